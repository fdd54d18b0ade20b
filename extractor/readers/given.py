"""Put another engine's lines of Han text on our glyph boxes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from rapidfuzz.distance import Levenshtein

from extractor.boxes import intersections, sides
from extractor.page import Readings
from extractor.readers.baseline import is_glyph

# Such engines give one reading and no usable probability. This is about how often they are right.
TRUST = 0.8


@dataclass(frozen=True)
class GivenLine:
    text: str
    box: tuple[float, float, float, float]


def read_given(
    lines: Sequence[GivenLine],
    boxes: np.ndarray,
    cells: np.ndarray,
    locate: Callable[[np.ndarray], Readings],
) -> Readings:
    """A reading for each box that lies in a line.

    Engines' own character boxes drift, so characters are dealt out in order. Where a line has more
    or fewer characters than boxes, what `locate` reads shows which belongs where.
    """
    candidates: list[dict[str, float]] = [{} for _ in boxes]
    if not lines or not len(boxes):
        return Readings.of(candidates)
    covered = intersections(boxes, np.array([line.box for line in lines]))
    covered /= np.maximum(sides(boxes).prod(1), 1e-9)[:, None]
    owner = np.where(covered.max(axis=1) > 0.45, covered.argmax(axis=1), -1)
    for number, line in enumerate(lines):
        members = np.flatnonzero(owner == number)
        text = [char for char in line.text if is_glyph(char)]
        pairs = list(enumerate(text))
        if len(text) != len(members):
            own = locate(cells[members]).characters[:, 0].tolist() if text else []
            pairs = [
                (block.src_start + step, text[block.dest_start + step])
                for block in Levenshtein.opcodes(own, text)
                if block.tag == "equal"
                for step in range(block.src_end - block.src_start)
            ]
        for index, char in pairs:
            candidates[members[index]] = {char: TRUST}
    return Readings.of(candidates)

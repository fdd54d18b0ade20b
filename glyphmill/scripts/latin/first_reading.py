"""What was seen in a page's ink before it met its text."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from align.glyphs import glyphs_of
from extractor.lines.finding import TextLine
from extractor.lines.read import MARGIN
from extractor.lines.shapes import width_of
from extractor.lines.sightings import Sightings
from extractor.page import Page, Readings
from extractor.readers.frames import Candidates
from extractor.upright import View


def letters_of(choice: str) -> list[str]:
    return glyphs_of(choice, "latin") if len(choice) > 1 else [choice]


def sightings_of(
    page: Page, readings: Readings, view: View, lines: Sequence[TextLine]
) -> list[Sightings]:
    """For each line, these readings of the page's glyphs, letter by letter."""
    margins = MARGIN * np.array([line.x_height for line in lines])[page.line]
    boxes = view.from_scan(page.boxes) + np.outer(margins, (1, 1, -1, -1))
    return [
        _by_letter(boxes[page.line == number], readings[page.line == number])
        for number in range(len(lines))
    ]


def _by_letter(boxes: np.ndarray, readings: Readings) -> Sightings:
    """A ligature's box is shared out by the widths of its letters."""
    parts, candidates = [], []
    for (x0, y0, x1, y1), texts, probabilities in zip(
        boxes, readings.characters.tolist(), readings.probabilities.tolist(), strict=True
    ):
        widths = np.cumsum([0, *map(width_of, letters_of(texts[0]))])
        edges = x0 + (x1 - x0) * widths / max(widths[-1], 1e-9)
        each: list[Candidates] = [defaultdict(float) for _ in edges[1:]]
        for text, probability in zip(texts, probabilities, strict=True):
            if text and len(letters := letters_of(text)) == len(each):
                for letter, seen in zip(letters, each, strict=True):
                    seen[letter] += probability
        parts += [(left, y0, right, y1) for left, right in pairwise(edges)]
        candidates += each
    return Sightings(np.array(parts).reshape(-1, 4), candidates)

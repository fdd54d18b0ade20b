"""Cut a page into registers and put all its glyphs in reading order."""

from dataclasses import dataclass

import numpy as np

from extractor.boxes import centres
from extractor.columns import Line, order_columns

# Verse is also set in bands, but reads on down the column. Its lines have at most seven glyphs.
SHORTEST_REGISTER = 9.5


@dataclass(frozen=True)
class Order:
    """Glyph indices in reading order, and for each its column, its line and whether it is a note."""

    glyphs: np.ndarray
    column: np.ndarray
    line: np.ndarray
    note: np.ndarray


def reading_order(boxes: np.ndarray, noteness: np.ndarray, size: float) -> Order:
    lines: list[tuple[int, Line]] = []
    for block in _registers(boxes, np.arange(len(boxes)), size):
        for column in order_columns(boxes[block], noteness[block], size):
            number = lines[-1][0] + 1 if lines else 0
            lines += [(number, Line(block[line.glyphs], line.note)) for line in column]
    lengths = [len(line.glyphs) for _, line in lines]
    return Order(
        np.concatenate([line.glyphs for _, line in lines]),
        np.repeat([number for number, _ in lines], lengths),
        np.repeat(np.arange(len(lines)), lengths),
        np.repeat([line.note for _, line in lines], lengths),
    )


def _registers(boxes: np.ndarray, block: np.ndarray, size: float) -> list[np.ndarray]:
    """Split at a gap that runs across the columns, top part first."""
    y = _first_gap(boxes[block], size)
    if y is None:
        return [block]
    upper = centres(boxes[block])[:, 1] < y
    return _registers(boxes, block[upper], size) + _registers(boxes, block[~upper], size)


def _first_gap(boxes: np.ndarray, size: float) -> float | None:
    step = size / 8
    top = boxes[:, 1].min()
    starts, ends = (((boxes[:, side] - top) / step).astype(int) for side in (1, 3))
    length = ends.max() + 2
    crossing = np.cumsum(
        np.bincount(starts, minlength=length) - np.bincount(ends, minlength=length)
    )
    usual = np.percentile(crossing, 80)
    if usual < 4:
        return None
    # A heading or a running title may cross the gap.
    edges = np.flatnonzero(np.diff(np.r_[True, crossing <= 0.13 * usual, True]))
    bands = edges.reshape(-1, 2) * step
    merged = [bands[0]]
    for band in bands[1:]:
        if band[0] - merged[-1][1] < 0.7 * size:
            merged[-1] = np.array([merged[-1][0], band[1]])
        else:
            merged.append(band)
    tall = [band for band in merged if band[1] - band[0] > SHORTEST_REGISTER * size]
    return float(top + (tall[0][1] + tall[1][0]) / 2) if len(tall) > 1 else None

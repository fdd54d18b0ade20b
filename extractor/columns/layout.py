"""Cut a sheet into pages and registers, and put all its glyphs in reading order."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from extractor.boxes import centres, sides
from extractor.columns.detect import SURE_SCORE, Detections
from extractor.columns.order import Line, chains, order_columns
from extractor.columns.rows import find_rows

# Verse is also set in bands, but reads on down the column. Its lines have at most seven glyphs.
SHORTEST_REGISTER = 9.5
# In glyph sizes: the narrowest gap between registers, and between the pages of a spread.
REGISTER_GAP, GUTTER = 0.6, 2.5
# Headings and running titles cross the gap between registers: up to this share of the columns.
CROSSING = 0.26
# Failing that, only a gap that almost nothing crosses counts: a few columns of prose then hold the
# bands of verse together. Where glyphs are set close, such a gap may be as narrow as this, plus
# so many times the space between glyphs.
FEW_CROSSING, NARROW_GAP, WIDER = 0.12, 0.1, 1.5
SMALLEST_PAGE = 40


@dataclass(frozen=True)
class Order:
    """Glyph indices in reading order, and the column, line and kind of each."""

    glyphs: np.ndarray
    column: np.ndarray
    line: np.ndarray
    note: np.ndarray


def reading_order(found: Detections, size: float, wanted: np.ndarray | None = None) -> Order:
    """Of the `wanted` glyphs. The others, such as Latin letters, only hold a row together."""
    boxes, row_of = found.boxes, np.full(len(found), -1)
    wanted = np.ones(len(found), bool) if wanted is None else wanted
    rows = [row[wanted[row]] for row in find_rows(boxes) if wanted[row].any()]
    for number, row in enumerate(rows):
        row_of[row] = number
    # Pieces of a rule pass for 一, so flat boxes say nothing about gaps.
    solid = (found.scores >= SURE_SCORE) & (sides(boxes)[:, 1] > 0.55 * sides(boxes)[:, 0])
    units: list[list[Line]] = []
    for block in _blocks(boxes, solid, np.flatnonzero(wanted), size):
        upright = block[row_of[block] < 0]
        columns = (
            order_columns(boxes[upright], found.noteness[upright], size) if len(upright) else []
        )
        own = sorted(
            (row for row in rows if row[0] in block), key=lambda row: _level(boxes[row], size)
        )
        middle = np.median(centres(boxes[upright])[:, 1]) if len(upright) else 0
        units += [[Line(row, False)] for row in own if boxes[row[0], 1] < middle]
        units += [[Line(upright[line.glyphs], line.note) for line in column] for column in columns]
        units += [[Line(row, False)] for row in own if boxes[row[0], 1] >= middle]
    lines = [(number, line) for number, unit in enumerate(units) for line in unit]
    lengths, glyphs = (
        [len(line.glyphs) for _, line in lines],
        np.concatenate([n.glyphs for _, n in lines]),
    )
    return Order(
        glyphs,
        np.repeat([number for number, _ in lines], lengths),
        np.repeat(np.arange(len(lines)), lengths),
        np.repeat([line.note for _, line in lines], lengths),
    )


def _level(row: np.ndarray, size: float) -> tuple[int, float]:
    return round(centres(row)[:, 1].mean() / size), -row[0, 0]


def _blocks(
    boxes: np.ndarray, solid: np.ndarray, block: np.ndarray, size: float
) -> list[np.ndarray]:
    """Split at the wider of a gap across the columns and a gutter between them, again and again."""
    own = boxes[block[solid[block]]]
    if len(own) < SMALLEST_PAGE:
        return [block]
    (across, y), (between, x) = _register_gap(own, size), _gutter(own, size)
    xs, ys = centres(boxes[block]).T
    if between > across:
        parts = [xs > x, xs <= x]
    elif across:
        # Registers need not start or end evenly, so cut where the fewest boxes are near.
        tried = y + np.linspace(-1, 1, 41) * (across / 2 + 2 * size)
        near = np.maximum(np.abs(ys - tried[:, None]) - sides(boxes[block])[:, 1] / 2, 0) / size
        y = tried[np.exp(-3 * near).sum(axis=1).argmin()]
        # A heading to the right of both registers comes first. A running title to the left is read
        # after the register beside which it starts.
        widths = sides(own)[:, 0] / np.median(sides(own)[:, 0])
        body = own[
            (np.abs(centres(own)[:, 1] - y) < across / 2 + 3 * size) & (np.abs(widths - 1) < 0.13)
        ]
        left, right = (body[:, 0].min(), body[:, 2].max()) if len(body) > 8 else (-np.inf, np.inf)
        inside = (xs >= left) & (xs <= right)
        parts = [xs > right, inside & (ys < y), inside & (ys >= y)]
        parts.insert(2 if (ys[xs < left] < y).any() else 3, xs < left)
    else:
        return [block]
    if any(part.all() for part in parts):
        return [block]
    return [
        each for part in parts if part.any() for each in _blocks(boxes, solid, block[part], size)
    ]


def _bands(
    spans: np.ndarray, size: float, share: float, least_gap: float
) -> tuple[np.ndarray, float]:
    """The stretches that more than a share of the usual number of spans cross, and that number."""
    step, origin = size / 8, spans.min()
    starts, ends = ((spans - origin) / step).astype(int).T
    length = ends.max() + 2
    crossing = np.cumsum(
        np.bincount(starts, minlength=length) - np.bincount(ends, minlength=length)
    )
    usual = float(np.percentile(crossing[crossing > 0], 80))
    bands = (
        np.flatnonzero(np.diff(np.r_[True, crossing <= share * usual, True])).reshape(-1, 2) * step
    )
    apart = bands[1:, 0] - bands[:-1, 1] >= least_gap * size
    return origin + np.stack([bands[np.r_[True, apart], 0], bands[np.r_[apart, True], 1]], 1), usual


def _register_gap(boxes: np.ndarray, size: float) -> tuple[float, float]:
    """The width and middle of the first gap between registers; a width of 0 if there is none."""
    narrow = min(NARROW_GAP + WIDER * _spacing(boxes) / size, REGISTER_GAP)
    for share, least_gap in (CROSSING, REGISTER_GAP), (FEW_CROSSING, narrow):
        bands, usual = _bands(boxes[:, [1, 3]], size, share, least_gap)
        tall = bands[np.diff(bands)[:, 0] > SHORTEST_REGISTER * size]
        if usual >= 4 and len(tall) >= 2:
            return tall[1, 0] - tall[0, 1], (tall[1, 0] + tall[0, 1]) / 2
    return 0, 0


def _spacing(boxes: np.ndarray) -> float:
    """The space between a glyph and the one below, as it mostly is."""
    lines = chains(boxes, np.zeros(len(boxes), bool))
    gaps = np.concatenate([boxes[line[1:], 1] - boxes[line[:-1], 3] for line in lines])
    return max(0.0, float(np.percentile(gaps, 60))) if len(gaps) else np.inf


def _gutter(boxes: np.ndarray, size: float) -> tuple[float, float]:
    """The same for the widest gap with a page's worth of glyphs on each side."""
    bands, _ = _bands(boxes[:, [0, 2]], size, 0, GUTTER)
    gaps = [(b[0] - a[1], (b[0] + a[1]) / 2) for a, b in pairwise(bands)]
    least = max(SMALLEST_PAGE, len(boxes) / 8)
    fitting = [gap for gap in gaps if least <= (boxes[:, 0] < gap[1]).sum() <= len(boxes) - least]
    return max(fitting, default=(0, 0))

"""Every run of a line's pieces that could be one glyph, with its measures and its look."""

from dataclasses import dataclass

import numpy as np

from extractor.lines.finding import TextLine
from extractor.lines.pieces import Pieces, find_pieces

# Lengths are in x-heights. Costs are in nats: one more makes a cut e times less likely.
MOST_PIECES, WIDEST_GLYPH, WIDEST_BREAK = 9, 3.4, 0.45
# Costs, each for an x-height: of cutting through ink, and of a gap inside a glyph.
CUT, INNER_GAP = 4.0, 8.0
# A look is the ink on a grid, whose rows lie between these heights above the baseline.
ROWS, COLUMNS, LOWEST, HIGHEST = 14, 8, -0.55, 1.75
# The grid is stretched to a glyph's width, but a stem is not stretched to look like a block.
NARROWEST_GRID = 0.8
# How much a difference in width counts beside one in the grid's ink.
WIDTH_WEIGHT = 3.0


@dataclass(frozen=True)
class Runs:
    """One row a run."""

    pieces: Pieces
    x_height: float
    starts: np.ndarray  # its first piece
    ends: np.ndarray  # one more than its last
    boxes: np.ndarray  # in the page's pixels
    measures: np.ndarray  # width, and top and bottom above the baseline
    looks: np.ndarray
    costs: np.ndarray  # of cutting it from the piece before, and of holding it together
    gaps: np.ndarray  # before it
    seams: np.ndarray  # between all of its ink and that before; -inf if they are joined
    breaks: np.ndarray  # the widest seam inside it

    def __len__(self) -> int:
        return len(self.starts)

    @staticmethod
    def of(line: TextLine) -> "Runs":
        pieces, unit = find_pieces(line), line.x_height
        members = np.arange(len(pieces))[:, None] + np.arange(MOST_PIECES)
        exists = members < len(pieces)
        members = members.clip(max=len(pieces) - 1)

        def over_runs(operation: np.ufunc, values: np.ndarray) -> np.ndarray:
            return operation.accumulate(values[members], axis=1)

        left, right = (
            over_runs(np.minimum, pieces.spans[:, 0]),
            over_runs(np.maximum, pieces.spans[:, 1]),
        )
        reach = np.maximum.accumulate(pieces.spans[:, 1])
        seams = (pieces.spans[:, 0] - np.r_[pieces.spans[:1, 0], reach[:-1]]) / unit
        seams[pieces.bridges > 0] = -np.inf
        # The seam before each piece of a run but its first.
        inner = seams[members]
        inner[:, 0] = -np.inf
        breaks = np.maximum.accumulate(inner, axis=1)
        holding = np.where(inner > -np.inf, 0.5 + INNER_GAP * inner.clip(0), 0).cumsum(axis=1)
        possible = exists & (right - left <= WIDEST_GLYPH * unit) & (breaks <= WIDEST_BREAK)
        possible[:, 0] = True
        starts, more = np.nonzero(possible)
        low, high = over_runs(np.minimum, pieces.boxes), over_runs(np.maximum, pieces.boxes)
        boxes = np.hstack([low[possible][:, :2], high[possible][:, 2:]])
        base = line.baseline[(boxes[:, 0] + boxes[:, 2]) // 2]
        left, right, ends = left[possible], right[possible], starts + more + 1
        cutting = np.where(pieces.bridges > 0, 0.3 + CUT * pieces.bridges, 0)
        return Runs(
            pieces=pieces,
            x_height=unit,
            starts=starts,
            ends=ends,
            boxes=boxes + np.array([line.left, line.top] * 2, float),
            measures=np.stack([right - left, base - boxes[:, 1], base - boxes[:, 3]], 1) / unit,
            looks=_looks(pieces, starts, ends, left, right, unit),
            costs=cutting[starts] + holding[possible],
            gaps=_gaps(pieces, unit)[starts],
            seams=seams[starts],
            breaks=breaks[possible],
        )


def _gaps(pieces: Pieces, unit: float) -> np.ndarray:
    """The white before each piece, where small letters stand: hoods and tails overhang spaces."""
    low = (pieces.heights > 0) & (pieces.heights < 1)
    left, right = pieces.spans[:, ::-1].T.copy()
    np.minimum.at(left, pieces.owners[low], pieces.columns[low])
    np.maximum.at(right, pieces.owners[low], pieces.columns[low] + 1)
    left, right = np.minimum(left, right), np.maximum(left, right)
    return (left - np.r_[left[:1], np.maximum.accumulate(right)[:-1]]) / unit


def _looks(
    pieces: Pieces,
    starts: np.ndarray,
    ends: np.ndarray,
    left: np.ndarray,
    right: np.ndarray,
    unit: float,
) -> np.ndarray:
    """Each run's own ink on a coarse grid, without that of neighbours that reach into its box."""
    widest = int(np.diff(pieces.spans).max(initial=1))
    row = ((pieces.heights - LOWEST) / (HIGHEST - LOWEST) * ROWS - 0.5).clip(0, ROWS - 1.001)
    column = pieces.columns - pieces.spans[pieces.owners, 0]
    cell = (pieces.owners * (widest + 2) + column + 1) * ROWS + row.astype(int)
    # A pixel is shared between two rows, so that a slight shift makes a slight difference.
    ink = np.bincount(
        np.r_[cell, cell + 1], np.r_[1 - row % 1, row % 1], len(pieces) * (widest + 2) * ROWS
    )
    # For each piece, its ink in each row to the left of each of its columns.
    before = ink.reshape(len(pieces), widest + 2, ROWS).cumsum(axis=1, dtype=np.float32)
    width = np.maximum(right - left, NARROWEST_GRID * unit)
    edges = (left + right)[:, None] / 2 + np.outer(width, np.linspace(-0.5, 0.5, COLUMNS + 1))
    total = np.zeros((len(starts), COLUMNS + 1, ROWS), np.float32)
    for step in range(MOST_PIECES):
        runs = np.flatnonzero(starts + step < ends)
        piece = starts[runs, None] + step
        at = (edges[runs] - pieces.spans[piece, 0]).clip(0, widest)
        whole, part = at.astype(int), (at % 1).astype(np.float32)[..., None]
        total[runs] += before[piece, whole] * (1 - part) + before[piece, whole + 1] * part
    area = width / COLUMNS * (HIGHEST - LOWEST) / ROWS * unit
    grid = np.diff(total, axis=1) / area[:, None, None]
    padded = np.pad(grid, ((0, 0), (1, 1), (0, 0)))
    grid = 0.6 * grid + 0.2 * (padded[:, 2:] + padded[:, :-2])
    widths = WIDTH_WEIGHT * np.log(width / unit)
    return np.column_stack([grid.reshape(len(starts), COLUMNS * ROWS), widths]).astype(np.float32)

"""Put one register's glyphs in reading order: columns from the right, notes right line first."""

from dataclasses import dataclass

import numpy as np

from extractor.boxes import centres, sides, spread_out

# Opening a column costs as much as this many glyphs a quarter of a glyph off their place.
COLUMN_COST = 3.0
# No column is wider than this many main glyphs.
WIDEST_COLUMN = 1.3


@dataclass(frozen=True)
class Line:
    """A stretch of main text, or one half of a double-line note."""

    glyphs: np.ndarray  # indices, from the top
    note: bool


def chains(boxes: np.ndarray, note: np.ndarray) -> list[np.ndarray]:
    """Glyphs of one kind that follow each other straight down."""
    (x, y), (width, height) = centres(boxes).T, sides(boxes).T
    size = np.empty(len(boxes))
    for kind in (note, ~note):
        size[kind] = np.median(width[kind]) if kind.any() else 0
    by_x = np.argsort(x)
    upper, lower = spread_out(*np.searchsorted(x[by_x], [x - 0.75 * size, x + 0.75 * size]))
    lower = by_x[lower]
    down = y[lower] > y[upper] + 0.25 * height[upper]
    upper, lower = upper[down], lower[down]
    # Of the glyphs below each, the nearest, which must be close, straight below and of its kind.
    distance, least = y[lower] + 2 * np.abs(x[lower] - x[upper]), np.full(len(x), np.inf)
    np.minimum.at(least, upper, distance)
    best = np.flatnonzero(distance == least[upper])
    upper, first = np.unique(upper[best], return_index=True)
    lower = lower[best[first]]
    close = boxes[lower, 1] - boxes[upper, 3] < 1.6 * size[upper]
    straight = np.abs(x[lower] - x[upper]) < 0.4 * size[upper]
    fits = close & straight & (note[lower] == note[upper])
    upper, lower = upper[fits], lower[fits]
    # Where two lead to one glyph, the lower of them takes it.
    order = np.argsort(-y[upper], kind="stable")
    lower, first = np.unique(lower[order], return_index=True)
    upper = upper[order[first]]
    below, above = np.full(len(x), -1), np.full(len(x), -1)
    below[upper], above[lower] = lower, upper
    found, following = [], below.tolist()
    for start in np.flatnonzero(above < 0).tolist():
        chain = [start]
        while following[chain[-1]] >= 0:
            chain.append(following[chain[-1]])
        found.append(np.array(chain))
    return found


def straightened(boxes: np.ndarray, note: np.ndarray) -> np.ndarray:
    """Boxes moved sideways until columns are vertical, even if they fan out as in a photograph."""
    x, y = centres(boxes).T
    long = [chain for chain in chains(boxes, note) if len(chain) >= 4]
    if len(long) < 3:
        return boxes
    across = (x - x.mean()) / max(np.ptp(x), 1)
    drop = np.concatenate([y[chain] - y[chain].mean() for chain in long])
    drift = np.concatenate([x[chain] - x[chain].mean() for chain in long])
    where = np.concatenate([across[chain] for chain in long])
    terms = np.stack([drop, drop * where], axis=1)
    damping = np.diag([1e-6, 0.002 * (drop**2).sum()])
    lean, fan = np.linalg.solve(terms.T @ terms + damping, terms.T @ drift)
    return boxes - np.outer((lean + fan * across) * (y - y.mean()), [1, 0, 1, 0])


def order_columns(boxes: np.ndarray, noteness: np.ndarray, size: float) -> list[list[Line]]:
    """The columns from the right, each as its lines in reading order."""
    boxes = straightened(boxes, noteness > 0.5)
    note = _settle_kinds(boxes, noteness)
    x = centres(boxes)[:, 0]
    runs, run_x = chains(boxes, note), np.empty_like(x)
    for run in runs:
        run_x[run] = x[run].mean()
    runs.sort(key=lambda run: -run_x[run[0]])
    width = float(np.median(sides(boxes)[~note, 0])) if (~note).mean() > 0.1 else size
    spread = _note_spread(boxes, note, width)
    groups = _group_runs(
        np.array([run_x[run[0]] for run in runs]) / width,
        np.array([len(run) for run in runs]),
        np.array([note[run[0]] for run in runs]) * spread / width,
    )
    columns = (np.concatenate(runs[start:end]) for start, end in groups)
    return [_lines(boxes, note, glyphs, run_x[glyphs], spread) for glyphs in columns]


def _settle_kinds(boxes: np.ndarray, noteness: np.ndarray) -> np.ndarray:
    """Where the detector hesitates, a glyph is of the kind of those straight above and below."""
    note = noteness > 0.5
    position, (width, height) = centres(boxes), sides(boxes).T
    usual = np.median(height)
    for index in np.flatnonzero(np.abs(noteness - 0.5) < 0.4):
        dx, dy = np.abs(position - position[index]).T
        size = max(width[index], height[index])
        # A small main glyph such as 曰 has its neighbours at the pitch of large ones.
        reach = 2.6 * max(size, usual)
        note[index] = noteness[(dx < 0.2 * size) & (dy < reach)].mean() > 0.5
    return note


def _note_spread(boxes: np.ndarray, note: np.ndarray, width: float) -> float:
    """How far each line of a note stands from the middle of its column."""
    x, y = centres(boxes[note]).T
    sample = np.s_[:: max(1, len(x) // 200), None]
    dx = np.abs(x - x[sample])
    beside = (np.abs(y - y[sample]) < 0.4 * width) & (dx > 0.25 * width)
    gaps = np.where(beside, dx, np.inf).min(axis=1, initial=np.inf)
    near = gaps[gaps < 1.1 * width]
    return float(np.median(near)) / 2 if len(near) else 0.3 * width


def _group_runs(x: np.ndarray, counts: np.ndarray, offsets: np.ndarray) -> list[tuple[int, int]]:
    """Cut runs sorted by falling x into columns, so that each lies `offset` from its column's middle."""
    weights = np.minimum(counts, 6)
    best, starts = np.zeros(len(x) + 1), np.zeros(len(x) + 1, int)
    shifts = np.linspace(-0.4, 1, 29)[:, None]
    for end, first in enumerate(np.searchsorted(-x, -(x + WIDEST_COLUMN)).tolist(), 1):
        middles = x[end - 1] + shifts
        span = slice(first, end)
        misfit = weights[span] * ((np.abs(x[span] - middles) - offsets[span]) / 0.25) ** 2
        costs = best[span] + np.cumsum(misfit[:, ::-1], axis=1).min(axis=0)[::-1] + COLUMN_COST
        best[end], starts[end] = costs.min(), first + costs.argmin()
    groups, end = [], len(x)
    while end:
        groups.append((int(starts[end]), end))
        end = groups[-1][0]
    return groups[::-1]


def _lines(
    boxes: np.ndarray, note: np.ndarray, glyphs: np.ndarray, line_x: np.ndarray, spread: float
) -> list[Line]:
    """Of one column's glyphs. `line_x` is the middle of each one's run."""
    x, y = centres(boxes[glyphs]).T
    height = sides(boxes[glyphs])[:, 1]
    # A glyph with another beside it is in a double line, whatever its size.
    beside = (np.abs(y[:, None] - y) < 0.4 * np.minimum(height[:, None], height)) & (
        np.abs(x[:, None] - x) > 1.2 * spread
    )
    double = note[glyphs] | beside.any(axis=1)
    order = np.argsort(y, kind="stable")
    lines = []
    for block in np.split(order, np.flatnonzero(np.diff(double[order])) + 1):
        is_note = bool(double[block[0]])
        halves = [block]
        if is_note and np.ptp(line_x[block]) > spread:
            right = line_x[block] > (line_x[block].min() + line_x[block].max()) / 2
            halves = [block[right], block[~right]]
        lines += [Line(glyphs[half], is_note) for half in halves]
    return lines

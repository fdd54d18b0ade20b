"""Put a page's lines in reading order, with marginal notes last and facing-page scraps left out."""

import numpy as np

from extractor.boxes import centres, sides

# A line in the margin is at most this share of the text's width.
NOTE_WIDTH = 0.4
# Scraps of the facing page run off the scan: most end within this many letter heights of its edge.
AT_EDGE = 1.0


def arrange(boxes: np.ndarray, size: float, width: int) -> tuple[np.ndarray, np.ndarray]:
    """From a box for each line, the indices of the text's lines in order, and those of notes."""
    x, y = centres(boxes).T
    lengths = sides(boxes)[:, 0]
    usual = np.sort(lengths)[np.searchsorted(np.sort(lengths).cumsum(), lengths.sum() / 2)]
    full = lengths >= 0.6 * usual
    short = lengths < NOTE_WIDTH * usual
    # Percentiles, so that one line joined to its note does not widen the text.
    left, right = np.percentile(boxes[full, 0], 15), np.percentile(boxes[full, 2], 85)
    margins = [
        short & (x < left) & (boxes[:, 2] < left + size),
        short & (x > right) & (boxes[:, 0] > right - size),
    ]
    from_edge = np.minimum(boxes[:, 0], width - boxes[:, 2])
    notes = [np.zeros(0, int)]
    for margin in map(np.flatnonzero, margins):
        if len(margin) and np.median(from_edge[margin]) > AT_EDGE * size:
            notes.append(margin[np.argsort(y[margin], kind="stable")])
    text = np.flatnonzero(~margins[0] & ~margins[1])
    return np.array(_in_order(boxes, text, size), int), np.concatenate(notes)


def _in_order(boxes: np.ndarray, lines: np.ndarray, size: float) -> list[int]:
    """Split at a gutter that no line crosses, else at the first line that would cross one."""
    y = centres(boxes)[:, 1]
    lines = lines[np.argsort(y[lines], kind="stable")]
    # A leaning gutter is no straight channel, so the ends of lines do not count.
    inset = np.minimum(1.5 * size, sides(boxes[lines])[:, 0] / 3)
    starts, ends = boxes[lines, 0] + inset, boxes[lines, 2] - inset
    splits = [(ends <= x, starts >= x) for x in np.unique(ends)] if len(lines) >= 4 else []
    for left, right in sorted(splits, key=lambda split: -(split[0] | split[1]).sum()):
        crossing = np.flatnonzero(~left & ~right)
        if min(left.sum(), right.sum()) < max(2, len(crossing) / 2):
            continue
        parts = [lines[left], lines[right]]
        if len(crossing):
            parts = np.split(lines, [crossing[0], crossing[0] + 1])
        elif not _side_by_side(y[lines[left]], y[lines[right]], size):
            continue
        return [line for part in parts for line in _in_order(boxes, part, size)]
    rows: list[list[int]] = []
    for line in lines.tolist():
        if not rows or y[line] - y[rows[-1][0]] > 0.7 * size:
            rows.append([])
        rows[-1].append(line)
    return [line for row in rows for line in sorted(row, key=lambda line: boxes[line, 0])]


def _side_by_side(left: np.ndarray, right: np.ndarray, size: float) -> bool:
    """Whether two groups of lines, given by their heights on the page, stand beside each other."""
    return bool(max(left[0], right[0]) < min(left[-1], right[-1]) + size)

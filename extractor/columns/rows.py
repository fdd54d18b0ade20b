"""Find the horizontal lines on a page of columns: headings, captions and running titles."""

from itertools import combinations

import cv2
import numpy as np

from extractor.boxes import centres, enclosing, sides

SHORTEST_ROW = 4
# In glyph sizes: the widest gap within a row, and how much more room it has above and below.
WIDEST_GAP, MORE_ROOM = 2.0, 0.45
# Glyphs this close above each other are in a column.
IN_COLUMN = 0.5
NEIGHBOURS = 24
# FLANN's single k-d tree, whose search is exact. SciPy's takes longer to import than to use.
EXACT_TREE: dict[str, bool | int | float | str] = {"algorithm": 4}


def find_rows(boxes: np.ndarray) -> list[np.ndarray]:
    """Each row's glyphs in reading order."""
    if len(boxes) < SHORTEST_ROW:
        return []
    position, extent = centres(boxes), sides(boxes)
    size = extent.max(axis=1)[:, None]
    near = _nearest(position)
    offset = position[near] - position[:, None]
    gaps = (np.abs(offset) - (extent[near] + extent[:, None]) / 2) / size[..., None]
    straight = np.abs(offset) < 0.25 * size[..., None]
    stacked = np.abs(offset[..., 0]) < 0.5 * size
    room = np.where(stacked, gaps[..., 1], np.inf).min(axis=1)
    # The heads of indented or raised columns also stand side by side, but each over its column.
    heads = (straight[..., 0] & (gaps[..., 1] < 3) & (room[near] < IN_COLUMN)).any(axis=1)
    alike = np.abs(np.log(size[near, 0] / size)) < 0.4
    left = np.where(straight[..., 1] & (offset[..., 0] < 0) & alike, gaps[..., 0], np.inf)
    following = np.where(
        left.min(axis=1) < WIDEST_GAP, near[np.arange(len(near)), left.argmin(1)], -1
    )
    free = room > 0.6 * IN_COLUMN
    rows = []
    from_right = np.argsort(-position[:, 0], kind="stable")
    for start in from_right[free[from_right]]:
        row = []
        while start >= 0 and free[start]:
            row.append(start)
            free[start], start = False, following[start]
        if len(row) >= SHORTEST_ROW and heads[row].mean() < 0.6:
            spacing = np.percentile(left.min(axis=1)[row[:-1]], 75)
            if np.median(room[row]) > spacing + MORE_ROOM or np.median(room[row]) > 1.2:
                rows.append(np.array(row))
    return [row[::-1] for row in rows] if _run_from_the_left(boxes, rows) else rows


def _nearest(position: np.ndarray) -> np.ndarray:
    """For each point the indices of the nearest others, the nearest first."""
    points = position.astype(np.float32)
    count = min(NEIGHBOURS, len(points))
    near, _ = cv2.flann.Index(points, EXACT_TREE).knnSearch(points, count, params={})
    return near[:, 1:]


def _run_from_the_left(boxes: np.ndarray, rows: list[np.ndarray]) -> bool:
    """Old rows run from the right, like columns. Those that do not are flush left and ragged right."""
    votes = 0
    for a, b in combinations([enclosing(boxes[row]) for row in rows], 2):
        left, top, right, _ = np.abs(a - b) / (a[3] - a[1])
        if top < 4:
            votes += int(left < 0.5 and right > 0.8) - int(right < 0.5 and left > 0.8)
    return votes > 0

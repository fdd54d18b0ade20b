"""Geometry of boxes, each a row of x0, y0, x1, y1."""

import numpy as np

CORNERS = ("x0", "y0", "x1", "y1")


def centres(boxes: np.ndarray) -> np.ndarray:
    return (boxes[:, :2] + boxes[:, 2:]) / 2


def sides(boxes: np.ndarray) -> np.ndarray:
    return boxes[:, 2:] - boxes[:, :2]


def intersections(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Common area (len(a), len(b))."""
    extent = np.minimum(a[:, None, 2:], b[:, 2:]) - np.maximum(a[:, None, :2], b[:, :2])
    return extent.clip(0).prod(-1)


def overlaps(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Intersection over union (len(a), len(b))."""
    common = intersections(a, b)
    return common / np.maximum(sides(a).prod(1)[:, None] + sides(b).prod(1) - common, 1e-9)


def enclosing(boxes: np.ndarray) -> np.ndarray:
    return np.concatenate([boxes[:, :2].min(0), boxes[:, 2:].max(0)])


def transformed(boxes: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """Boxes under an affine map (2, 3).

    The middles of the sides are mapped, not the corners: glyphs are round rather than square, and
    mapping corners would grow every box of a skewed page.
    """
    (x0, y0, x1, y1), (x, y) = boxes.T, centres(boxes).T
    points = np.array([(x0, y), (x1, y), (x, y0), (x, y1)]).transpose(2, 0, 1)
    mapped = points @ matrix[:, :2].T + matrix[:, 2]
    return np.concatenate([mapped.min(1), mapped.max(1)], axis=1)


def in_pixels(boxes: np.ndarray, width: int, height: int) -> np.ndarray:
    """Whole pixels inside the image, at least one each way."""
    low = np.clip(np.rint(boxes[:, :2]), 0, (width - 1, height - 1))
    high = np.clip(np.rint(boxes[:, 2:]), low + 1, (width, height))
    return np.concatenate([low, high], axis=1).astype(np.int32)


def spread_out(starts: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Every pair (i, j) with starts[i] <= j < ends[i], as two arrays, in order."""
    counts = np.maximum(ends - starts, 0)
    which = np.repeat(np.arange(len(starts)), counts)
    return which, np.arange(len(which)) + (starts - np.cumsum(counts) + counts)[which]

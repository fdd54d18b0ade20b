"""Set a page's own glyphs small and close, in place of some of its main text.

Counts and reading marks (十八, 二合) are often squeezed into the room of one glyph, and then found as
one. Their columns seldom align in full, so without such examples fine-tuning only learns to merge.
"""

from collections.abc import Iterator
from itertools import count

import cv2
import numpy as np

from extractor.boxes import in_pixels, sides
from extractor.cells import cut
from extractor.columns.detect import WORKING_SIZE
from train.synthetic.tiles import Tile
from train.synthetic.typeset import paste

# The share of main glyphs that give way.
CROWDED = 0.12
# Shrinking takes this much from the margin of a box.
MARGIN = np.array([-0.5, -0.5, 0.5, 0.5, 0])


def crowded(tile: Tile, rng: np.random.Generator) -> Tile:
    """A changed copy of a page at the detector's working size."""
    corners = in_pixels(tile.boxes[:, :4], *tile.ink.shape[::-1])
    main = (sides(corners).min(axis=1) > 1) & (tile.boxes[:, 4] == 0)
    if not main.any():
        return tile
    crops = cut(tile.ink, corners[main])
    # Numerals, the usual content, have little ink.
    chances = 1 / np.array([crop.sum() + 255.0 for crop in crops]) ** 2
    chances = 0.6 * chances / chances.sum() + 0.4 / len(crops)
    glyphs = (crops[rng.choice(len(crops), p=chances)] for _ in count())
    ink, kept, added = tile.ink.copy(), np.ones(len(corners), bool), []
    for index in np.flatnonzero(main & (rng.random(len(main)) < CROWDED)):
        x0, y0, x1, y1 = corners[index]
        if min(x1 - x0, y1 - y0) < 0.75 * WORKING_SIZE:
            continue
        ink[y0:y1, x0:x1], kept[index] = np.percentile(ink[y0:y1, x0:x1], 20), False
        added += _set(ink, corners[index], glyphs, rng)
    return Tile(ink, np.vstack([tile.boxes[kept], *added]).astype(np.float32))


def _set(
    ink: np.ndarray, room: np.ndarray, crops: Iterator[np.ndarray], rng: np.random.Generator
) -> list[np.ndarray]:
    """Fill the room with one line of small glyphs or two, and give their boxes."""
    x0, y0, x1, y1 = room
    boxes, double = [], rng.random() < 0.45
    width = rng.uniform(0.5, 0.62) if double else rng.uniform(0.55, 0.8)
    spread = width * WORKING_SIZE * rng.uniform(0.4, 0.5)
    for offset in (spread, -spread) if double else (rng.choice([0, spread / 2]),):
        rows = rng.choice([1, 2], p=[0.6, 0.4] if double else [0.1, 0.9])
        line = [next(crops) for _ in range(rows)]
        height = min(
            width * rng.uniform(0.8, 1.3), 1.12 * (y1 - y0) / sum(len(crop) for crop in line)
        )
        shapes = [_shrunk(crop, width, height) for crop in line]
        y = (y0 + y1 - sum(map(len, shapes))) // 2
        for shape in shapes:
            x = round((x0 + x1 - shape.shape[1]) / 2 + offset + rng.normal(0, 0.5))
            paste(ink, shape, x, y)
            boxes.append(np.array([x, y, x + shape.shape[1], y + len(shape), 1]) + MARGIN)
            y += len(shape) - rng.integers(2)
    return boxes


def _shrunk(crop: np.ndarray, width: float, height: float) -> np.ndarray:
    """Small glyphs are cut with the same knife, so their strokes stay almost as thick."""
    bold = cv2.dilate(crop, np.ones((2, 2)))
    size = max(1, round(crop.shape[1] * width)), max(1, round(len(crop) * height))
    return cv2.GaussianBlur(cv2.resize(bold, size, interpolation=cv2.INTER_AREA), (0, 0), 0.5)

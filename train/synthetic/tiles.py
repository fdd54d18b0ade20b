"""Training tiles for the glyph detector: generated pages as the detector will see them."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from extractor.clean import flatten
from train.synthetic.fonts import Font
from train.synthetic.typeset import random_sheet
from train.synthetic.wear import printed, scanned, soiled

SIDE = 320
# Glyphs are set at twice the size, so that thin strokes survive as grey.
OVERSAMPLING = 2
# Glyphs outside this range are shown without boxes. The detector then stays silent at a wrong
# scale, where it would take radicals for glyphs, and the search for a page's scale relies on that.
SMALLEST, LARGEST = 9, 64


@dataclass(frozen=True)
class Tile:
    ink: np.ndarray  # uint8 (SIDE, SIDE)
    boxes: np.ndarray  # float32 (n, 5): x0, y0, x1, y1, 1 for a note


def random_tile(fonts: Sequence[Font], rng: np.random.Generator) -> Tile:
    if rng.random() < 0.03:
        return _textless_tile(rng)
    ranges = [(22, 34), (13, 22), (34, 52), (75, 170), (4, 6)]
    size = rng.uniform(*ranges[rng.choice(5, p=[0.76, 0.09, 0.1, 0.045, 0.005])])
    side, drawn = SIDE * OVERSAMPLING, size * OVERSAMPLING
    sheet = random_sheet(side, drawn, fonts, rng)
    turn = cv2.getRotationMatrix2D((side / 2, side / 2), rng.normal(0, 1), 1)
    ink = soiled(printed(cv2.warpAffine(sheet.ink, turn, (side, side)), drawn, rng), drawn, rng)
    # Many scans have fewer pixels to a glyph than the detector works at.
    resolution = min(1, rng.uniform(11, 20) / size) if rng.random() < 0.55 and size < 52 else 1
    grey = scanned(ink, resolution / OVERSAMPLING, rng)
    grey = cv2.resize(grey, (SIDE, SIDE), interpolation=cv2.INTER_CUBIC)
    boxes = np.array(sheet.boxes if SMALLEST < size < LARGEST else [], np.float32).reshape(-1, 5)
    centres = (boxes[:, :2] + boxes[:, 2:4]) / 2
    moved = centres @ turn[:, :2].T + turn[:, 2] - centres
    boxes[:, :4] = (boxes[:, :4] + np.tile(moved, 2)) / OVERSAMPLING
    return Tile((flatten(grey) * 255).astype(np.uint8), boxes)


def _textless_tile(rng: np.random.Generator) -> Tile:
    """No text at all: paper, the edge of the book, dirt and the lines of a drawing."""
    ink = np.zeros((SIDE * OVERSAMPLING,) * 2, np.float32)
    for _ in range(rng.choice([0, 4, 60])):
        steps = np.cumsum(rng.normal(0, 3, (30, 2)), 0) + rng.normal(0, 6, 2)
        path = np.cumsum(steps, 0) + rng.uniform(0, len(ink), 2)
        cv2.polylines(ink, [path.astype(np.int32)], False, (1,), int(rng.integers(1, 6)))
    ink[: rng.integers(0, 200)] = rng.uniform(0, 1)
    grey = scanned(
        soiled(np.rot90(ink, int(rng.integers(4))).copy(), 56, rng), 1 / OVERSAMPLING, rng
    )
    return Tile((flatten(grey) * 255).astype(np.uint8), np.zeros((0, 5), np.float32))

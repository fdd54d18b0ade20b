"""Glyph crops in the one form that every reader, network and comparison takes."""

from collections.abc import Sequence

import cv2
import numpy as np

from extractor.boxes import in_pixels

SIDE = 32
# A crop at least this near to square is stretched to a square, which evens out squat and narrow
# faces. A flatter one keeps its shape, or 一 would become a black block and 曰 would become 日.
SQUARE_ENOUGH = 0.8


def cut(grey: np.ndarray, boxes: np.ndarray) -> list[np.ndarray]:
    height, width = grey.shape
    return [grey[y0:y1, x0:x1] for x0, y0, x1, y1 in in_pixels(boxes, width, height).tolist()]


def to_cells(crops: Sequence[np.ndarray]) -> np.ndarray:
    """Grey crops of any size to uint8 (n, SIDE, SIDE), with paper at 0 and ink at 255."""
    cells = np.zeros((len(crops), SIDE, SIDE), np.uint8)
    for cell, crop in zip(cells, crops, strict=True):
        height, width = crop.shape
        longest = max(height, width)
        rows, columns = (
            max(1, round(SIDE * min(1, side / longest / SQUARE_ENOUGH))) for side in (height, width)
        )
        shrink = cv2.INTER_AREA if longest > SIDE else cv2.INTER_CUBIC
        scaled = cv2.resize(crop, (columns, rows), interpolation=shrink)
        tones = np.sort(scaled, axis=None, kind="stable")
        ink, paper = int(tones[len(tones) // 50]), int(tones[len(tones) * 85 // 100])
        gain = 255 / max(paper - ink, 40)
        top, left = (SIDE - rows) // 2, (SIDE - columns) // 2
        stretched = cv2.addWeighted(scaled, -gain, scaled, 0, paper * gain)
        cell[top : top + rows, left : left + columns] = stretched
    return cells

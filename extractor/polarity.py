"""Tell dark print on light paper from light on dark: rubbings, negatives, gold on indigo."""

import cv2
import numpy as np

from extractor.clean import rescale

# The long side at which strokes are measured, and a window that is wider than they are there.
THUMBNAIL, WINDOW = 640, 21
# Tones this near to the ground (of 255) are grain.
GRAIN = 12
# Below the first lightness a page is dark on light, and above the second light on dark.
PLAINLY_DARK, PLAINLY_LIGHT = -0.3, 0.3
# Most pages show at half that side that they are darker than this, in a quarter of the time.
DARK_AT_A_GLANCE = -0.7


def stroke_lightness(pixels: np.ndarray) -> float:
    """From -1, where all thin marks are darker than their ground, to 1, where all are lighter.

    Strokes cover less than half of their surroundings, so the median there is the ground. The
    page's overall tone would mislead: books lie on black cloth, and rubbings on white mounts.
    """
    roughly = _lightness(pixels, THUMBNAIL // 2, WINDOW // 2 | 1)
    return roughly if roughly < DARK_AT_A_GLANCE else _lightness(pixels, THUMBNAIL, WINDOW)


def _lightness(pixels: np.ndarray, side: int, window: int) -> float:
    step = max(1, max(pixels.shape[:2]) // (2 * side))
    small = pixels[::step, ::step]
    small = rescale(small, min(1, side / max(small.shape[:2])))
    if small.ndim == 3:
        small = cv2.cvtColor(small, cv2.COLOR_RGB2GRAY)
    ground = cv2.medianBlur(small, window)
    lighter, darker = (
        cv2.norm(cv2.subtract(marks, np.full_like(marks, GRAIN)), cv2.NORM_L2SQR)
        for marks in (cv2.subtract(small, ground), cv2.subtract(ground, small))
    )
    return (lighter - darker) / (lighter + darker) if lighter + darker else -1.0

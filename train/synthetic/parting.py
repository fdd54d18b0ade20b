"""Set a glyph's parts apart, as brush hands do. Fonts always keep them close."""

import cv2
import numpy as np

# A glyph is parted where a cut crosses less ink than this, as a share of its size.
THIN_ENOUGH = 0.06


def parted(ink: np.ndarray, body: float, rng: np.random.Generator) -> np.ndarray:
    """The glyph with a gap at a seam, and its lighter side smaller. Unchanged if it has no seam.

    The 口 of 如 then looks much like a reader's circle, but belongs in the box.
    """
    if rng.random() < 0.2:
        return np.ascontiguousarray(_parted_across(ink.T, body, rng.uniform(0.02, 0.1), 1, rng).T)
    return _parted_across(ink, body, rng.uniform(0.05, 0.3), rng.uniform(0.6, 1), rng)


def _parted_across(
    ink: np.ndarray, body: float, gap: float, shrink: float, rng: np.random.Generator
) -> np.ndarray:
    height, width = ink.shape
    crossed = ink.sum(axis=0) / 255 / body
    first, last = round(0.28 * width), round(0.72 * width)
    if width < 0.5 * body or crossed[first:last].min() > THIN_ENOUGH:
        return ink
    seam = first + int(crossed[first:last].argmin())
    halves = [ink[:, :seam], ink[:, seam:]]
    lighter = int(halves[1].sum() < halves[0].sum())
    small = cv2.resize(halves[lighter], None, fx=shrink, fy=shrink, interpolation=cv2.INTER_AREA)
    above = round((height - len(small)) * rng.uniform(0.2, 0.9))
    halves[lighter] = np.pad(small, ((above, height - len(small) - above), (0, 0)))
    return np.hstack([halves[0], np.zeros((height, round(gap * body)), np.uint8), halves[1]])

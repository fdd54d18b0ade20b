"""Turn a scan into ink on even paper."""

import cv2
import numpy as np

# Wider than any stroke or frame at the working scale, so that closing leaves only paper.
PAPER_WINDOW = 40
# A blank page must not have its grain stretched into ink.
FAINTEST_INK = 0.3
# Stains and brown ink are a little redder than the paper; vermilion is far redder (of 255).
REDDER_THAN_PAPER = 22


def to_grey(pixels: np.ndarray, *, keep_red: bool = False, inverted: bool = False) -> np.ndarray:
    """Grey (H, W) from grey or RGB, with red seals and reading marks as pale as the paper.

    Each pixel is lifted in proportion to how red it is. Black ink reflects no red, so the text that
    lies under a seal stays dark. A page that is light on dark is `inverted` instead: there gold
    is as red as a seal, and a seal nearly as dark as the ground.
    """
    if inverted:
        return 255 - to_grey(pixels, keep_red=True)
    if pixels.ndim == 2:
        return pixels
    grey = cv2.cvtColor(pixels, cv2.COLOR_RGB2GRAY)
    if keep_red:
        return grey
    red = cv2.extractChannel(pixels, 0)
    redness = cv2.subtract(red, cv2.extractChannel(pixels, 1))
    sample = grey[::8, ::8]
    paper = float(np.percentile(sample, 85))
    tint = float(np.median(redness[::8, ::8][sample >= paper]))
    marked = redness > tint + REDDER_THAN_PAPER
    if marked.any():
        excess = redness[marked].astype(np.float32) - tint - REDDER_THAN_PAPER
        grey[marked] = np.maximum(grey[marked], np.minimum(grey[marked] + 2 * excess, paper))
    return grey


def rescale(pixels: np.ndarray, scale: float) -> np.ndarray:
    height, width = pixels.shape[:2]
    size = (max(1, round(width * scale)), max(1, round(height * scale)))
    return cv2.resize(pixels, size, interpolation=cv2.INTER_AREA if scale < 1 else cv2.INTER_CUBIC)


def flatten(grey: np.ndarray, *, window: int = PAPER_WINDOW) -> np.ndarray:
    """Ink as float32 (H, W): 0 for the local paper tone, 1 for the page's darkest strokes."""
    height, width = grey.shape
    small = cv2.resize(
        grey, (max(1, width // 4), max(1, height // 4)), interpolation=cv2.INTER_AREA
    )
    side = window // 4 | 1
    closed = cv2.morphologyEx(small, cv2.MORPH_CLOSE, np.ones((side, side), np.uint8))
    paper = cv2.resize(cv2.blur(closed, (side, side)), (width, height))
    # The floor keeps the grain of a dark table from being amplified.
    ink = cv2.subtract(paper, grey).astype(np.float32)
    ink /= np.maximum(paper, 80, out=paper)
    darkest = max(float(np.percentile(ink[::3, ::3], 99.5)), FAINTEST_INK)
    ink /= darkest
    return ink.clip(0, 1, out=ink)

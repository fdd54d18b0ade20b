"""A page's connected pieces of ink."""

from dataclasses import dataclass

import cv2
import numpy as np

from extractor.boxes import sides
from extractor.clean import flatten

INK = 0.5
# Even in the shadow of the fold, paper has this share of the page's brightness.
DARKEST_PAPER = 0.4
# Sharpening saves hairlines and opens the white between close letters. It leaves the blurred print
# of the other side of the leaf as faint as it was. Its radius is in letter heights.
SHARPENING, SHARPENING_RADIUS = 0.8, 0.1
# A rule or a reader's underlining is at most this thick and at least this long, in letter heights.
RULE_THICKNESS, RULE_LENGTH = 0.25, 4.0
# It shows along this share of that length. The serifs of a line of text do not.
RULE_SHARE = 0.88


@dataclass(frozen=True)
class Blots:
    ink: np.ndarray  # uint8
    labels: np.ndarray  # for each pixel its blot's index plus 1
    boxes: np.ndarray
    size: float  # the usual height of a letter

    @staticmethod
    def of(grey: np.ndarray) -> "Blots":
        ink = (255 * flatten(grey, window=max(40, min(grey.shape) // 20))).astype(np.uint8)
        ink[_off_paper(grey)] = 0
        size = _letter_height(label_blots(ink)[1][1:])
        blurred = cv2.GaussianBlur(ink, (0, 0), SHARPENING_RADIUS * size)
        ink = cv2.addWeighted(ink, 1 + SHARPENING, blurred, -SHARPENING, 0)
        ink[_rules(_inked(ink), size)] = 0
        labels, stats = label_blots(ink)
        corners = stats[1:, :2]
        return Blots(ink, labels, np.hstack([corners, corners + stats[1:, 2:4]]), size)

    @property
    def letters(self) -> np.ndarray:
        """The indices of the blots that could be one letter or several."""
        width, height = sides(self.boxes).T / self.size
        fits = (height > 0.5) & (height < 4) & (width > 0.12) & (width < 9) & (height < 7 * width)
        return np.flatnonzero(fits)


def label_blots(ink: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each pixel's blot, and each blot's left, top, width, height and area. Blot 0 is the paper."""
    return cv2.connectedComponentsWithStats(_inked(ink))[1:3]


def _off_paper(grey: np.ndarray) -> np.ndarray:
    """The dark table or cloth about a page, whose grain would pass for thousands of letters."""
    height, width = grey.shape
    size = max(1, width // 8), max(1, height // 8)
    small = cv2.resize(grey, size, interpolation=cv2.INTER_AREA)
    side = max(5, min(size) // 20) | 1
    ground = cv2.morphologyEx(small, cv2.MORPH_CLOSE, np.ones((side, side), np.uint8))
    dark = (ground < DARKEST_PAPER * np.percentile(ground, 90)).view(np.uint8)
    return cv2.resize(dark, (width, height), interpolation=cv2.INTER_NEAREST).view(bool)


def _inked(ink: np.ndarray) -> np.ndarray:
    return (ink > INK * 255).view(np.uint8)


def _letter_height(stats: np.ndarray) -> float:
    _, _, width, height, area = stats.T
    plausible = (height >= 6) & (width < 3 * height) & (height < 5 * width)
    # Weighted by height, so that a thousand specks do not outvote the letters.
    heights = np.sort(height[plausible & (area > 0.15 * width * height)])
    if not len(heights):
        return 10.0
    return float(heights[np.searchsorted(heights.cumsum(), heights.sum() / 2)])


def _rules(ink: np.ndarray, size: float) -> np.ndarray:
    """Long thin strokes along the lines, less the places where letters cross them."""

    def bar(height: float, width: float) -> np.ndarray:
        return np.ones((round(height) | 1, round(width) | 1), np.uint8)

    thin = ink - cv2.morphologyEx(ink, cv2.MORPH_OPEN, bar(max(3, RULE_THICKNESS * size), 1))
    # A line drawn by hand wavers.
    steadied = cv2.dilate(thin, bar(0.12 * size, 1))
    window = bar(1, RULE_LENGTH * size)
    long = (cv2.blur(255 * steadied, window.shape[::-1]) > RULE_SHARE * 255).view(np.uint8)
    return (cv2.dilate(long, bar(3, RULE_LENGTH * size)) & thin).view(bool)

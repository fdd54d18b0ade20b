"""Set a page upright, and map what is found on it back to the scan."""

from collections.abc import Callable
from dataclasses import dataclass

import cv2
import numpy as np

from extractor.boxes import centres, transformed
from extractor.cells import cut, to_cells
from extractor.columns.detect import Detections
from extractor.page import Readings

# The detector was trained to bear this much, and turning an image blurs it.
TOLERATED_SKEW = 1.5
MAX_SKEW = 15.0
# A sample that reads with this mean probability is upright, so other turns need not be tried.
READS_WELL = 0.8
# If no turn reads with this, the recogniser lacks the script, and its liking for a turn is chance.
READS_AT_ALL = 0.6
QUICK_SAMPLE, TURN_SAMPLE = 8, 20


@dataclass(frozen=True)
class View:
    """A scan after `turn` quarter turns and `skew` degrees, both anticlockwise."""

    grey: np.ndarray
    to_scan: np.ndarray  # (2, 3)

    @staticmethod
    def of(grey: np.ndarray, turn: int, skew: float) -> "View":
        height, width = grey.shape
        if not turn and not skew:
            return View(grey, np.eye(3)[:2])
        forward = cv2.getRotationMatrix2D((0, 0), 90 * turn + skew, 1)
        corners = np.array([(0, 0), (width, 0), (0, height), (width, height)]) @ forward[:, :2].T
        forward[:, 2] = -corners.min(0)
        if skew:
            # OpenCV counts from the middle of the first pixel, and boxes from its corner.
            pixels = forward.copy()
            pixels[:, 2] += forward[:, :2].sum(1) / 2 - 0.5
            size = np.ceil(np.ptp(corners, axis=0)).astype(int).tolist()
            paper = (float(np.median(grey[::8, ::8])),)
            turned = cv2.warpAffine(grey, pixels, size, flags=cv2.INTER_CUBIC, borderValue=paper)
        else:
            turned = np.ascontiguousarray(np.rot90(grey, turn))
        return View(turned, cv2.invertAffineTransform(forward))

    def in_scan(self, boxes: np.ndarray) -> np.ndarray:
        return transformed(boxes, self.to_scan)

    def from_scan(self, boxes: np.ndarray) -> np.ndarray:
        return transformed(boxes, cv2.invertAffineTransform(self.to_scan))


def clearest_cells(grey: np.ndarray, found: Detections) -> np.ndarray:
    clearest = np.argsort(-(found.scores - found.noteness), kind="stable")[:TURN_SAMPLE]
    return to_cells(cut(grey, found.boxes[clearest]))


def find_turn(cells: np.ndarray, read: Callable[[np.ndarray], Readings]) -> int:
    """The quarter turns after which a page's clearest glyphs read best.

    The recogniser also reads glyphs that lie one quarter turn anticlockwise, as it gets them in a
    column laid flat. So the right turn is the one that reads well together with the next.
    """

    def legibility(turn: int, count: int) -> float:
        turned = np.ascontiguousarray(np.rot90(cells[:count], turn, axes=(1, 2)))
        return float(read(turned).probabilities[:, 0].mean())

    if all(legibility(turn, QUICK_SAMPLE) >= READS_WELL for turn in (0, 1)):
        return 0
    each = np.array([legibility(turn, TURN_SAMPLE) for turn in range(4)])
    # Most pages are upright, so a turn has to be clearly better.
    pairs = (each + np.roll(each, -1)) / 2
    return int(np.argmax(pairs + (0.05, 0, 0, 0))) if pairs.max() >= READS_AT_ALL else 0


def find_skew(boxes: np.ndarray, size: float) -> float:
    """Degrees anticlockwise that stack the glyphs into the sharpest columns."""
    if len(boxes) < 12:
        return 0.0
    x, y = centres(boxes).T
    angles = np.arange(-MAX_SKEW, MAX_SKEW + 0.1, 0.25)
    sharpness = []
    for angle in np.radians(angles):
        across = (x * np.cos(angle) + y * np.sin(angle)) / (size / 10)
        profile = np.convolve(np.bincount((across - across.min()).astype(int)), [1, 2, 3, 2, 1])
        sharpness.append((profile**2).sum())
    best = float(angles[np.argmax(sharpness)])
    return best if abs(best) > TOLERATED_SKEW else 0.0

"""Find the lines of a page from its blots of ink."""

from dataclasses import dataclass

import cv2
import numpy as np

from extractor.boxes import centres, sides
from extractor.clean import flatten

INK = 0.5
# A line reaches this many x-heights above and below its baseline.
ASCENT, DESCENT = 1.85, 0.7
# A gap of this many letter heights ends a line. Justified text has wide spaces, but not this wide.
WIDEST_SPACE = 3.2
FEWEST_LETTERS = 2


@dataclass(frozen=True)
class TextLine:
    left: int
    top: int
    ink: np.ndarray  # uint8, with the parts of other lines removed
    baseline: np.ndarray  # a row of `ink` for each of its columns
    x_height: float


@dataclass(frozen=True)
class Blots:
    """A page's connected pieces of ink."""

    ink: np.ndarray
    labels: np.ndarray  # for each pixel its blot's index plus 1
    boxes: np.ndarray
    size: float  # the usual height of a letter

    @staticmethod
    def of(grey: np.ndarray) -> "Blots":
        ink = flatten(grey, window=max(40, min(grey.shape) // 20))
        _, labels, stats, _ = cv2.connectedComponentsWithStats((ink > INK).astype(np.uint8))
        x, y, width, height, area = stats[1:].T
        plausible = (height >= 6) & (width < 3 * height) & (height < 5 * width)
        # Weighted by height, so that a thousand specks do not outvote the letters.
        heights = np.sort(height[plausible & (area > 0.15 * width * height)])
        size = heights[np.searchsorted(heights.cumsum(), heights.sum() / 2)] if len(heights) else 10
        boxes = np.stack([x, y, x + width, y + height], axis=1)
        return Blots((ink * 255).astype(np.uint8), labels, boxes, float(size))

    @property
    def letters(self) -> np.ndarray:
        width, height = sides(self.boxes).T / self.size
        fits = (height > 0.5) & (height < 4) & (width > 0.12) & (width < 9) & (height < 7 * width)
        return self.boxes[fits]


def chain_letters(boxes: np.ndarray) -> list[np.ndarray]:
    """Letters that follow each other from left to right."""
    boxes = boxes[np.argsort(boxes[:, 0], kind="stable")]
    y, height = centres(boxes)[:, 1], sides(boxes)[:, 1]
    chains: list[list[int]] = []
    ends = np.zeros((len(boxes), 3))  # each chain's right edge, middle row and letter height
    for index, box in enumerate(boxes):
        right, middle, size = ends[: len(chains)].T
        off = np.abs(y[index] - middle) / np.maximum(
            size, min(height[index], 1.5 * size.max(initial=1))
        )
        gap = (box[0] - right) / np.maximum(size, 1)
        cost = np.where((off < 0.55) & (gap < WIDEST_SPACE), off + 0.05 * gap.clip(0), np.inf)
        chain = int(cost.argmin()) if np.isfinite(cost).any() else len(chains)
        chains += [[]] if chain == len(chains) else []
        chains[chain].append(index)
        recent = chains[chain][-6:]
        ends[chain] = max(ends[chain, 0], box[2]), y[recent].mean(), height[recent].mean()
    return [boxes[chain] for chain in chains if len(chain) >= FEWEST_LETTERS]


def find_lines(blots: Blots) -> list[TextLine]:
    """In reading order: down each column of text, and columns from the left."""
    chains = sorted(chain_letters(blots.letters), key=len, reverse=True)
    taken = np.zeros(len(blots.boxes) + 1, bool)
    lines = [line for chain in chains if (line := _line(blots, chain, taken))]
    return _in_order(lines)


def _line(blots: Blots, letters: np.ndarray, taken: np.ndarray) -> TextLine | None:
    x, bottoms = centres(letters)[:, 0], letters[:, 3]
    slope, level = 0.0, float(np.percentile(bottoms, 35))
    for tolerance in (0.5, 0.2, 0.12) if len(letters) >= 8 else ():
        sitting = np.abs(bottoms - slope * x - level) < tolerance * blots.size
        if len(np.unique(x[sitting])) >= 4:
            slope, level = np.polyfit(x[sitting], bottoms[sitting], 1)
    x_height = max(4.0, float(np.percentile(slope * x + level - letters[:, 1], 28)))
    reach = round(1.3 * x_height)  # for a stop or a hyphen
    left, right = (
        max(0, letters[0, 0] - reach),
        min(blots.ink.shape[1], letters[:, 2].max() + reach),
    )
    baseline = slope * np.arange(left, right) + level
    top, bottom = (
        max(0, int(baseline.min() - ASCENT * x_height)),
        int(baseline.max() + DESCENT * x_height) + 1,
    )
    labels = blots.labels[top:bottom, left:right]
    present = np.unique(labels[labels > 0])
    boxes = blots.boxes[present - 1]
    above = (slope * centres(boxes)[:, 0] + level - boxes[:, [1, 3]].T) / x_height
    middle = above.mean(axis=0)
    # A blot that joins letters of two lines belongs to both.
    shared = (
        (above[0] > 0.8)
        & (above[1] < 0.2)
        & (above[0] - above[1] > 2.8)
        & (above[0] - above[1] < 5.5)
    )
    own = (middle > -0.3) & (middle < 1.65) & (above[0] - above[1] <= 2.8) & ~taken[present]
    own &= (boxes[:, 0] >= left) & (boxes[:, 2] <= right)
    if own.sum() < max(FEWEST_LETTERS, len(letters) / 2):
        return None
    taken[present[own]] = True
    mask = cv2.dilate(np.isin(labels, present[own | shared]).astype(np.uint8), np.ones((3, 3)))
    return TextLine(
        int(left), top, blots.ink[top:bottom, left:right] * mask, baseline - top, x_height
    )


def _in_order(lines: list[TextLine]) -> list[TextLine]:
    """Split at a gutter that no line crosses, else below the last line that would cross one."""
    lines = sorted(lines, key=lambda line: line.top + line.baseline.mean())
    spans = np.array(
        [
            (line.left + line.x_height, line.left + len(line.baseline) - line.x_height)
            for line in lines
        ]
    )
    for x in np.unique(spans[:, 1]) if len(lines) >= 6 else ():
        left, right = spans[:, 1] <= x, spans[:, 0] >= x
        crossing = np.flatnonzero(~left & ~right)
        if min(left.sum(), right.sum()) < max(3, len(crossing)):
            continue
        parts = [np.flatnonzero(left), np.flatnonzero(right)]
        if len(crossing):
            parts = np.split(np.arange(len(lines)), [crossing[0], crossing[0] + 1])
        return [line for part in parts for line in _in_order([lines[index] for index in part])]
    rows: list[list[TextLine]] = []
    for line in lines:
        level = rows[-1][0].top + rows[-1][0].baseline.mean() if rows else -np.inf
        rows += [[]] if line.top + line.baseline.mean() - level > 0.7 * line.x_height else []
        rows[-1].append(line)
    return [line for row in rows for line in sorted(row, key=lambda line: line.left)]

"""Find the lines of a page from its blots of ink."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np

from extractor.boxes import centres, enclosing, sides
from extractor.lines.blots import Blots
from extractor.lines.gutters import Gutter, find_gutters
from extractor.lines.order import arrange

# A line reaches this many x-heights above and below its baseline.
ASCENT, DESCENT = 1.85, 0.7
CAPITAL_HEIGHT = 1.4
# A gap of this many letter heights ends a line. Justified text has wide spaces, but not this wide.
WIDEST_SPACE = 3.2
FEWEST_LETTERS = 2
# Verse may set each line's first letter apart, by up to this many letter heights.
INITIAL_GAP = 1.5
# A baseline bends once more for each of these numbers of blots on it.
BENDS = (6, 14, 24)


@dataclass(frozen=True)
class TextLine:
    left: int
    top: int
    ink: np.ndarray  # uint8, with the parts of other lines removed
    baseline: np.ndarray  # a row of `ink` for each of its columns
    x_height: float
    note: bool = False  # it stands in the margin

    def holding(self, letters: Sequence[str]) -> "TextLine":
        """The line once its letters are known. In one of capitals, theirs was the height measured."""
        if sum(map(str.isupper, letters)) > max(2, 0.8 * sum(map(str.isalpha, letters))):
            return replace(self, x_height=self.x_height / CAPITAL_HEIGHT)
        return self


def chain_letters(blots: Blots, gutters: Sequence[Gutter] = ()) -> list[np.ndarray]:
    """The indices of letters that follow each other from left to right, across no gutter."""
    letters = blots.letters
    letters = letters[np.argsort(blots.boxes[letters, 0], kind="stable")]
    boxes = blots.boxes[letters]
    (x, y), height = centres(boxes).T, sides(boxes)[:, 1]
    # For each letter, the nearest gutter to its left.
    fence = np.full(len(boxes), -np.inf)
    for gutter in gutters:
        passed = (y > gutter.top) & (y < gutter.bottom) & (x > gutter.x_at(y))
        fence = np.maximum(fence, np.where(passed, gutter.x_at(y), -np.inf))
    chains: list[list[int]] = []
    # Each chain's right edge, middle row, letter height, last letter's middle, and length.
    ends = np.zeros((len(boxes), 5))
    for index, box in enumerate(boxes):
        right, middle, size, last, length = ends[: len(chains)].T
        off = np.abs(y[index] - middle) / np.maximum(
            size, min(height[index], 1.5 * size.max(initial=1))
        )
        gap = (box[0] - right) / np.maximum(size, 1)
        unfenced = (last > fence[index]) | ((length == 1) & (gap < INITIAL_GAP))
        fits = (off < 0.55) & (gap < WIDEST_SPACE) & unfenced
        cost = np.where(fits, off + 0.05 * gap.clip(0), np.inf)
        chain = int(cost.argmin()) if fits.any() else len(chains)
        chains += [[]] if chain == len(chains) else []
        chains[chain].append(index)
        recent = chains[chain][-6:]
        reach = max(ends[chain, 0], box[2])
        ends[chain] = reach, y[recent].mean(), height[recent].mean(), x[index], len(chains[chain])
    return [letters[chain] for chain in chains if len(chain) >= FEWEST_LETTERS]


def find_lines(blots: Blots) -> list[TextLine]:
    """In reading order: down each column of text, columns from the left, then marginal notes."""
    gutters = find_gutters([blots.boxes[chain] for chain in chain_letters(blots)], blots.size)
    chains = sorted(chain_letters(blots, gutters), key=len, reverse=True)
    chained, taken = np.zeros((2, len(blots.boxes)), bool)
    for chain in chains:
        chained[chain] = True
    lines, boxes = [], []
    for chain in chains:
        if line := _line(blots, blots.boxes[chain], chained, taken):
            left, _, right, _ = enclosing(blots.boxes[chain])
            level = line.top + line.baseline.mean()
            lines.append(line)
            boxes.append((left, level - line.x_height, right, level))
    if not lines:
        return []
    text, notes = arrange(np.array(boxes), blots.size, blots.ink.shape[1])
    return [lines[index] for index in text] + [replace(lines[index], note=True) for index in notes]


def _baseline(letters: np.ndarray, size: float, columns: np.ndarray) -> np.ndarray:
    """The row that letters sit on at each of these columns. It may curve, as a page does."""
    x, bottoms = centres(letters)[:, 0], letters[:, 3].astype(float)
    curve = np.polynomial.Polynomial([np.percentile(bottoms, 35)])
    for tolerance, most_bends in ((0.45, 1), (0.25, 1), (0.2, 2), (0.15, 3), (0.12, 3)):
        # Descenders hang below the line, so a letter above it is the likelier to be sitting.
        below = (bottoms - curve(x)) / size
        sitting = (below < tolerance) & (below > -1.5 * tolerance)
        bends = min(most_bends, int(np.searchsorted(BENDS, len(np.unique(x[sitting])), "right")))
        if bends:
            curve = np.polynomial.Polynomial.fit(x[sitting], bottoms[sitting], bends)
    return curve(columns.clip(x.min(), x.max()))


def _x_height(blots: Blots, letters: np.ndarray, baseline: np.ndarray) -> float:
    """Where the ink thins out above the baseline, which is given for every column of the page."""
    tops = baseline[centres(letters)[:, 0].astype(int)] - letters[:, 1]
    # Touching letters make tall blots, so this is too high if anything.
    most = max(4.0, float(np.percentile(tops, 28)))
    columns = np.arange(letters[0, 0], letters[:, 2].max())
    heights = np.arange(int(most) + 2)
    rows = np.rint(baseline[columns] - 1 - heights[:, None]).astype(int)
    profile = blots.ink[rows.clip(0, len(blots.ink) - 1), columns].mean(axis=1)
    dense = np.flatnonzero(profile >= 0.6 * np.median(profile[: int(0.7 * most)]))
    return float(np.clip(dense[-1] + 1, max(4.0, 0.65 * most), most))


def _line(
    blots: Blots, letters: np.ndarray, chained: np.ndarray, taken: np.ndarray
) -> TextLine | None:
    """The line through a chain of letters, with the blots near it that no longer line has taken."""
    baseline = _baseline(letters, blots.size, np.arange(blots.ink.shape[1]))
    x_height = _x_height(blots, letters, baseline)
    first, last = letters[0, 0], letters[:, 2].max()
    reach = round(1.3 * x_height)  # for a stop or a hyphen
    left, right = max(0, first - reach), min(blots.ink.shape[1], last + reach)
    top = max(0, int(baseline[left:right].min() - ASCENT * x_height))
    bottom = int(baseline[left:right].max() + DESCENT * x_height) + 1
    labels = blots.labels[top:bottom, left:right]
    present = np.unique(labels[labels > 0]) - 1
    boxes = blots.boxes[present]
    x = centres(boxes)[:, 0]
    high, low = (baseline[x.astype(int)] - boxes[:, [1, 3]].T) / x_height
    middle, tall = (high + low) / 2, high - low > 2.8
    # What lies beyond the line's ends in another chain is across a gutter.
    ours = ~chained[present] | ((x >= first) & (x <= last))
    # A blot that joins letters of two lines belongs to both.
    shared = ours & tall & (high > 0.8) & (low < 0.2) & (high - low < 5.5)
    own = ours & ~tall & (middle > -0.3) & (middle < 1.75) & ~taken[present]
    own &= (boxes[:, 0] >= left) & (boxes[:, 2] <= right)
    if own.sum() < max(FEWEST_LETTERS, len(letters) / 2):
        return None
    taken[present[own]] = True
    mask = cv2.dilate(np.isin(labels, present[own | shared] + 1).astype(np.uint8), np.ones((3, 3)))
    ink = blots.ink[top:bottom, left:right] * mask
    return TextLine(int(left), top, ink, baseline[left:right] - top, x_height)

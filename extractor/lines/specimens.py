"""How each letter looks on a page, learned from a first cut of it, to guide the next."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from extractor.boxes import overlaps
from extractor.lines.runs import Runs
from extractor.lines.shapes import BUILDS, misfit

# Enough of a letter to hold its several forms, and those of a second fount.
MOST_SPECIMENS = 40
# The cost of a look that is e times as far from a letter's nearest specimen as is usual.
STRICTNESS = 3.5
# No look costs less than the first. One that matches no specimen may be another form of the
# letter, and then costs its guessed shape and the second, or less while specimens are few.
BEST_COST, NEW_FORM = -1.0, 4.5
# A page with fewer specimens that have a fellow cannot show how alike they usually are.
FEWEST_SPECIMENS = 20
# Clean renderings are all alike, and would make any speck look like another letter.
LEAST_USUAL_DISTANCE = 0.3
# A glyph's size is compared with that of the nearest form that has this share of its label's
# glyphs, if there are this many. Boxes are first grown by this many x-heights, for the sake of stops.
RAREST_FORM, FEWEST_SIZES, SIZE_SLACK = 0.15, 4, 0.08
# The overlaps of two boxes at which one is no glyph of the other's kind, and is one beyond doubt.
ODD_SIZE, USUAL_SIZE = 0.3, 0.8


class Specimens:
    def __init__(self, found: Iterable[tuple[str, int, np.ndarray]] = ()) -> None:
        """From glyphs that were surely cut: each one's label, line and look."""
        by_label = defaultdict(list)
        for label, line, look in found:
            by_label[label].append((line, look))
        kept = [rows[:: -(-len(rows) // MOST_SPECIMENS)] for rows in by_label.values()]
        self._labels = {label: index for index, label in enumerate(by_label)}
        self._firsts = np.cumsum([0, *map(len, kept)])[:-1]
        self._lines = np.array([line for rows in kept for line, _ in rows], int)
        self._looks = np.array([look for rows in kept for _, look in rows], np.float32)
        nearest = [
            self._distances(self._looks[own], self._lines[own], own).min(axis=1)
            for own in np.split(np.arange(len(self._lines)), self._firsts[1:])
            if len(own)
        ]
        distances = np.concatenate([np.zeros(0), *nearest])
        distances = distances[np.isfinite(distances)]
        if len(distances) < FEWEST_SPECIMENS:
            self._labels = {}
        else:
            self._usual = max(float(np.median(distances)), LEAST_USUAL_DISTANCE)

    def _distances(
        self, looks: np.ndarray, lines: np.ndarray, which: np.ndarray | slice
    ) -> np.ndarray:
        """Squared, (specimens, looks). A line's own specimens would only confirm its last cut."""
        theirs = self._looks[which]
        squares = (theirs**2).sum(axis=1)[:, None] + (looks**2).sum(axis=1) - 2 * theirs @ looks.T
        return np.where(self._lines[which, None] == lines, np.float32(np.inf), squares)

    def costs(
        self, labels: Iterable[str], runs: Runs, line: int
    ) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """What each run of a line costs as each of these labels, and as whatever it is most like."""
        costs = {label: misfit(label, runs.measures) for label in labels}
        anything = np.min([misfit(label, runs.measures) for label in BUILDS], axis=0) + 0.5
        if not self._labels:
            return costs, anything
        distances = self._distances(runs.looks, np.array([line]), slice(None))
        nearest = np.minimum.reduceat(distances, self._firsts).clip(1e-6)
        like = (STRICTNESS * np.log(nearest / self._usual)).clip(BEST_COST)
        counts = np.add.reduceat(self._lines != line, self._firsts)
        for label, guessed in costs.items():
            if (index := self._labels.get(label)) is not None:
                new_form = min(NEW_FORM, 1.3 * np.log1p(counts[index]))
                costs[label] = np.minimum(like[index], guessed + new_form)
        return costs, np.minimum(like.min(axis=0), anything + NEW_FORM / 2)


def usual_in_size(labels: Sequence[str], measures: np.ndarray) -> np.ndarray:
    """From 0 to 1: how well each glyph's width, top and bottom suit others of its label.

    A glyph that has lost a half, or gained a blot, may still look like another that has too.
    """
    usual, names = np.ones(len(labels)), np.array(labels, str)
    for label in set(labels) - {""}:
        own = np.flatnonzero(names == label)
        if len(own) >= FEWEST_SIZES:
            width, top, bottom = (measures[own] + (2 * SIZE_SLACK, SIZE_SLACK, -SIZE_SLACK)).T
            boxes = np.column_stack([-width / 2, bottom, width / 2, top])
            fits = np.sort(overlaps(boxes, boxes), axis=1)
            fit = fits[:, -1 - max(1, round(RAREST_FORM * len(own)))]
            usual[own] = np.interp(fit, (ODD_SIZE, USUAL_SIZE), (0, 1))
    return usual

"""How wide and tall each letter is: a rough guess, refined from the page itself."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

# Width, top and bottom in x-heights, each with its spread. They allow for roman and black letter.
GUESSES = {
    "acenouvxs": ((0.8, 0.18), (1.0, 0.15), (0.0, 0.15)),
    "r": ((0.65, 0.15), (1.0, 0.12), (0.0, 0.12)),
    "mw": ((1.3, 0.25), (1.0, 0.12), (0.0, 0.12)),
    "bdk": ((0.85, 0.2), (1.42, 0.2), (0.0, 0.12)),
    "hß": ((0.85, 0.2), (1.45, 0.2), (-0.15, 0.25)),
    "gpqy": ((0.85, 0.2), (1.0, 0.15), (-0.4, 0.2)),
    "z": ((0.7, 0.2), (1.0, 0.15), (-0.2, 0.25)),
    "il": ((0.42, 0.13), (1.42, 0.2), (0.0, 0.12)),
    "t": ((0.5, 0.14), (1.25, 0.2), (0.0, 0.12)),
    "fjſ": ((0.58, 0.18), (1.45, 0.2), (-0.2, 0.25)),
    ".": ((0.28, 0.12), (0.28, 0.15), (0.0, 0.12)),
    ",„": ((0.35, 0.2), (0.3, 0.2), (-0.3, 0.2)),
    ":;": ((0.3, 0.14), (0.9, 0.2), (-0.1, 0.2)),
    "-¬⸗=‐": ((0.45, 0.2), (0.7, 0.25), (0.25, 0.25)),
    "—–": ((1.8, 0.8), (0.55, 0.2), (0.4, 0.2)),
    "'\"’‘“”*": ((0.5, 0.3), (1.45, 0.25), (0.85, 0.3)),
    "()[]!?/": ((0.55, 0.25), (1.45, 0.25), (-0.2, 0.25)),
    "0123456789": ((0.8, 0.2), (1.2, 0.3), (-0.1, 0.25)),
}
CAPITAL = ((1.35, 0.4), (1.45, 0.25), (-0.05, 0.22))
ANYTHING = ((0.9, 0.5), (1.2, 0.45), (0.0, 0.35))
BY_LETTER = {letter: shape for letters, shape in GUESSES.items() for letter in letters}
# No letter's measures are taken to be steadier than this, and the guess counts as this many.
LEAST_SPREAD, GUESS_WEIGHT = 0.075, 2


def _guess(label: str) -> tuple[np.ndarray, np.ndarray]:
    shapes = []
    for char in unicodedata.normalize("NFD", label):
        if not unicodedata.combining(char):
            shapes.append(np.array(BY_LETTER.get(char, CAPITAL if char.isupper() else ANYTHING)))
        elif shapes and unicodedata.combining(char) == 230:  # a mark above
            shapes[-1][1] = max(shapes[-1][1, 0], 1.45), 0.25
    each = np.array(shapes or [np.array(ANYTHING)])
    mean = np.array([each[:, 0, 0].sum(), each[:, 1, 0].max(), each[:, 2, 0].min()])
    return mean, each[:, :, 1].max(axis=0) * (len(each) ** 0.5, 1, 1)


class Shapes:
    def __init__(self, measured: Iterable[tuple[str, np.ndarray]] = ()) -> None:
        by_label = defaultdict(list)
        for label, measures in measured:
            by_label[label].append(measures)
        self._known: dict[str, tuple[np.ndarray, np.ndarray]] = {}
        for label, rows in by_label.items():
            median = np.median(rows, axis=0)
            # The upper quartile, because a text may write s for both the round and the long one.
            spread = np.maximum(np.percentile(np.abs(rows - median), 80, axis=0), LEAST_SPREAD)
            share, (mean, usual) = len(rows) / (len(rows) + GUESS_WEIGHT), _guess(label)
            self._known[label] = mean + share * (median - mean), usual + share * (spread - usual)

    def misfit(self, label: str, measures: np.ndarray) -> np.ndarray:
        """A cost for each row of width, top and bottom. It grows slowly, as blots do not fit at all."""
        if label not in self._known:
            self._known[label] = _guess(label)
        mean, spread = self._known[label]
        return 1.5 * np.log1p(((measures - mean) / spread) ** 2 / 3).sum(axis=-1)

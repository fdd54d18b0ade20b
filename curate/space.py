"""One style's space, in which the ways that prints of one character vary count little."""

from collections.abc import Iterable

import numpy as np

from curate.features import LENGTH

# Added to every direction's variance, as a share of the mean variance.
SHRINKAGE = 1.0
# The mean of a few classes would lie too near each of them, so this many flat ones join it.
FLAT_CLASSES = 5
# Most classes are small. A product for each would spend its time fetching the same large matrices.
ROWS_AT_ONCE = 1024


class Space:
    def __init__(self, classes: Iterable[np.ndarray], dimensions: int = LENGTH) -> None:
        """`classes` gives the features of some crops of each label."""
        centres: list[np.ndarray] = []
        sizes, scatter = [], np.zeros((LENGTH, LENGTH))
        spreads, waiting = [np.zeros((0, LENGTH), np.float32)], 0
        for features in classes:
            centres.append(features.mean(axis=0, dtype=np.float32))
            sizes.append(len(features))
            if len(features) > 1:
                spread = features - centres[-1]
                # A stray or a rare form must not teach that its difference counts little.
                lengths = np.linalg.norm(spread, axis=1, keepdims=True) + 1e-6
                spread *= np.minimum(1, np.median(lengths) / lengths)
                spreads.append(spread)
                if (waiting := waiting + len(spread)) >= ROWS_AT_ONCE:
                    scatter += _scatter(spreads)
                    spreads, waiting = spreads[:1], 0
        scatter += _scatter(spreads)
        stacked = np.array(centres, np.float32).reshape(-1, LENGTH)
        flat = stacked.sum() / max(stacked.size, 1)
        self._mean = (stacked.sum(axis=0) + FLAT_CLASSES * flat) / (len(stacked) + FLAT_CLASSES)
        variances, axes = np.linalg.eigh(scatter)
        floor = variances.mean() * (SHRINKAGE + LENGTH / (sum(sizes) - len(sizes) + 1)) + 1e-6
        self._whitening = (axes / np.sqrt(variances.clip(0) + floor)).astype(np.float32)
        if dimensions < LENGTH:
            apart = self.whitened(stacked)
            # Where the classes are too few to fill the dimensions, the crops' own variety does.
            between = apart.T @ apart + np.diag(variances / (variances.clip(0) + floor)) * 1e-3
            widest = np.linalg.eigh(between)[1][:, -dimensions:]
            self._whitening = (self._whitening @ widest).astype(np.float32)
        self.sizes, self.means = np.array(sizes, int), self.whitened(stacked)

    def whitened(self, features: np.ndarray) -> np.ndarray:
        return (features.astype(np.float32) - self._mean) @ self._whitening

    def points(self, features: np.ndarray) -> np.ndarray:
        return unit(self.whitened(features))


def _scatter(spreads: list[np.ndarray]) -> np.ndarray:
    joined = np.concatenate(spreads)
    return joined.T @ joined


def unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.maximum(np.sqrt(np.vecdot(vectors, vectors)), 1e-9)[:, None]

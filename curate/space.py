"""One style's space, in which the ways that prints of one character vary count little."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from curate.features import LENGTH

# Added to every direction's variance, as a share of the mean variance.
SHRINKAGE = 1.0
# The mean of a few classes would lie too near each of them, so this many flat ones join it.
FLAT_CLASSES = 5
# Most classes are small. A product for each would spend its time fetching the same large matrices.
ROWS_AT_ONCE = 1024


@dataclass(frozen=True)
class Spread:
    """How the crops of some classes vary. Those of other classes can be added."""

    centres: np.ndarray  # (classes, LENGTH)
    sizes: np.ndarray
    scatter: np.ndarray  # (LENGTH, LENGTH), about each crop's own centre

    @staticmethod
    def of(classes: Iterable[np.ndarray]) -> "Spread":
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
        stacked = np.array(centres, np.float32).reshape(-1, LENGTH)
        return Spread(stacked, np.array(sizes, int), scatter + _scatter(spreads))

    @staticmethod
    def joined(parts: Iterable["Spread"]) -> "Spread":
        centres, sizes, scatter = [], [], np.zeros((LENGTH, LENGTH))
        for part in parts:
            centres.append(part.centres)
            sizes.append(part.sizes)
            scatter += part.scatter
        return Spread(np.concatenate(centres), np.concatenate(sizes), scatter)


@dataclass(frozen=True)
class Space:
    mean: np.ndarray
    whitening: np.ndarray  # (LENGTH, dimensions)

    @staticmethod
    def fitted(spread: Spread, dimensions: int = LENGTH) -> "Space":
        centres, repeats = spread.centres, (spread.sizes - 1).sum()
        flat = centres.sum() / max(centres.size, 1)
        mean = (centres.sum(axis=0) + FLAT_CLASSES * flat) / (len(centres) + FLAT_CLASSES)
        variances, axes = np.linalg.eigh(spread.scatter)
        floor = variances.mean() * (SHRINKAGE + LENGTH / (repeats + 1)) + 1e-6
        space = Space(mean, (axes / np.sqrt(variances.clip(0) + floor)).astype(np.float32))
        if dimensions == LENGTH:
            return space
        apart = space.whitened(centres)
        # Where the classes are too few to fill the dimensions, the crops' own variety does.
        between = apart.T @ apart + np.diag(variances / (variances.clip(0) + floor)) * 1e-3
        widest = np.linalg.eigh(between)[1][:, -dimensions:]
        return Space(mean, (space.whitening @ widest).astype(np.float32))

    def whitened(self, features: np.ndarray) -> np.ndarray:
        return (features.astype(np.float32) - self.mean) @ self.whitening

    def points(self, features: np.ndarray) -> np.ndarray:
        return unit(self.whitened(features))


def _scatter(spreads: list[np.ndarray]) -> np.ndarray:
    joined = np.concatenate(spreads)
    return joined.T @ joined


def unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.maximum(np.sqrt(np.vecdot(vectors, vectors)), 1e-9)[:, None]

"""How fonts draw each character: a witness that owes nothing to the text or to the baseline.

The descriptions are shipped, so that every machine judges alike whatever fonts it has.
`python -m train.prototypes` makes them.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import BinaryIO

import numpy as np

from curate.features import LENGTH
from curate.space import unit

SHIPPED = Path(__file__).parent / "data" / "typefaces.npz"
# A label is judged with a map that was fitted without it, so that it cannot vouch for itself.
FOLDS = 4
# The pull towards fonts as they are, in units of the crops' whole variance.
DAMPING = 2.0


@dataclass(frozen=True)
class Typefaces:
    codes: np.ndarray  # uint32 code points, ascending
    shapes: np.ndarray  # int8 (len(codes), dimensions)
    everyday: np.ndarray  # bool: among the characters that a label has to beat
    mean: np.ndarray  # (LENGTH,)
    basis: np.ndarray  # (LENGTH, dimensions): from features, less the mean, to shapes

    def save(self, file: BinaryIO) -> None:
        np.savez_compressed(
            file,
            codes=self.codes,
            shapes=self.shapes,
            everyday=self.everyday,
            mean=self.mean,
            basis=self.basis,
        )

    def rows(self, codes: np.ndarray) -> np.ndarray:
        """Each code's row, or -1 where the fonts lack it."""
        # With keys of another type, all the codes would be converted at each search.
        rows = np.minimum(self.codes.searchsorted(codes.astype(np.uint32)), len(self.codes) - 1)
        return np.where(self.codes[rows] == codes, rows, -1)

    def directions(self, rows: np.ndarray) -> np.ndarray:
        return unit(self.shapes[rows].astype(np.float32))

    @cached_property
    def field(self) -> np.ndarray:
        """The everyday characters' directions, as columns."""
        return np.ascontiguousarray(self.directions(np.flatnonzero(self.everyday)).T)


@cache
def shipped_typefaces() -> Typefaces:
    with np.load(SHIPPED) as stored:
        return Typefaces(**stored)


@dataclass(frozen=True)
class StyleMap:
    """From one style's crops to the fonts' shapes, learned from how the two differ in other labels."""

    weights: np.ndarray  # (FOLDS, LENGTH, dimensions)
    offsets: np.ndarray  # (FOLDS, dimensions)

    @staticmethod
    def fitted(fonts: Typefaces, classes: Iterable[tuple[int, np.ndarray]]) -> "StyleMap":
        """`classes` gives each label's code and the features of a few of its crops."""
        parts: list[list[tuple[np.ndarray, np.ndarray, np.ndarray]]] = [[] for _ in range(FOLDS)]
        for code, features in classes:
            if (row := int(fonts.rows(np.array(code)))) >= 0:
                weights = np.full(len(features), len(features) ** -0.5, np.float32)
                parts[code % FOLDS].append((features, np.full(len(features), row), weights))
        moments = np.array([_moments(fonts, part) for part in parts])
        maps = [_fitted(fonts, moments.sum(axis=0) - own) for own in moments]
        return StyleMap(*map(np.array, zip(*maps, strict=True)))

    def directions(self, features: np.ndarray, labels: np.ndarray) -> np.ndarray:
        """Where crops fall among the fonts' shapes, when each is to be compared with its label."""
        points = np.empty((len(features), self.offsets.shape[1]), np.float32)
        for fold, (weights, offset) in enumerate(zip(self.weights, self.offsets, strict=True)):
            own = labels % FOLDS == fold
            points[own] = features[own].astype(np.float32) @ weights + offset
        return unit(points)


def _moments(fonts: Typefaces, part: list[tuple[np.ndarray, np.ndarray, np.ndarray]]) -> np.ndarray:
    """Weighted products of (1, features) with (1, features, what the basis misses of the shape)."""
    if not part:
        return np.zeros((1 + LENGTH, 1 + LENGTH + fonts.basis.shape[1]))
    features, rows, weights = (np.concatenate(column) for column in zip(*part, strict=True))
    given = np.c_[np.ones(len(rows), np.float32), features - fonts.mean]
    missed = fonts.shapes[rows] - given[:, 1:] @ fonts.basis
    return (given.T * weights) @ np.c_[given, missed].astype(np.float64)


def _fitted(fonts: Typefaces, moments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Ridge regression. With few labels it stays near the fonts' own basis."""
    count = moments[0, 0] + 1
    means = moments[0, 1:] / count
    products = moments[1:, 1:] - count * np.outer(means[:LENGTH], means)
    scatter = products[:, :LENGTH]
    damping = DAMPING * np.trace(scatter) / count + 1
    change = np.linalg.solve(scatter + damping * np.eye(LENGTH), products[:, LENGTH:])
    weights = fonts.basis + change
    offset = means[LENGTH:] - means[:LENGTH] @ change - fonts.mean @ weights
    return weights.astype(np.float32), offset.astype(np.float32)

"""How much a crop looks like the other crops of its label, and like those of any other label.

Each crop meets a bounded sample of its class and one centre of every class, so time grows with
the number of crops, not with its square.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from curate.features import LENGTH

# Crops of a class that the others are compared with. A form used once in fifty times has several.
EXEMPLARS = 256
# A crop is compared with its nearest exemplars only, so each printed form is typical of itself.
NEAREST = 6
# Added to every direction's variance, as a share of the mean variance.
SHRINKAGE = 1.0
# The mean of a few classes would lie too near each of them, so this many flat ones join it.
FLAT_CLASSES = 5


@dataclass(frozen=True)
class Crops:
    numbers: np.ndarray  # identify them, so that none is compared with itself
    features: np.ndarray  # uint8 (n, LENGTH)


@dataclass(frozen=True)
class Comparison:
    """One entry a crop. Similarities are cosines."""

    own: np.ndarray  # to the nearest other crops of the label; 0 if there are none
    others: np.ndarray  # how many other crops of the label there were
    rival: np.ndarray  # to the centre of the nearest other class


class Likeness:
    """One style's space, in which the ways that prints of one character vary count little."""

    def __init__(
        self,
        classes: Iterable[tuple[str, np.ndarray]],
        kin: Callable[[str], Collection[str]] = lambda label: (),
    ) -> None:
        """`classes` gives each label's exemplars; `kin` the labels that may rightly look like one."""
        self._kin = kin
        self._index: dict[str, int] = {}
        centres: list[np.ndarray] = []
        sizes, scatter = [], np.zeros((LENGTH, LENGTH))
        for label, features in classes:
            self._index[label] = len(centres)
            centres.append(features.mean(axis=0, dtype=np.float32))
            sizes.append(len(features))
            if len(features) > 1:
                spread = features - centres[-1]
                # A stray or a rare form must not teach that its difference counts little.
                lengths = np.linalg.norm(spread, axis=1, keepdims=True) + 1e-6
                spread *= np.minimum(1, np.median(lengths) / lengths)
                scatter += spread.T @ spread
        stacked = np.array(centres, np.float32).reshape(-1, LENGTH)
        flat = stacked.sum() / max(stacked.size, 1)
        self._mean = (stacked.sum(axis=0) + FLAT_CLASSES * flat) / (len(stacked) + FLAT_CLASSES)
        variances, axes = np.linalg.eigh(scatter)
        floor = variances.mean() * (SHRINKAGE + LENGTH / (sum(sizes) - len(sizes) + 1)) + 1e-6
        self._whitening = (axes / np.sqrt(variances.clip(0) + floor)).astype(np.float32)
        self._sizes, self._sums = np.array(sizes), self._whitened(stacked) * np.c_[sizes]
        self._centres = self.embed(stacked)

    def _whitened(self, features: np.ndarray) -> np.ndarray:
        return (features.astype(np.float32) - self._mean) @ self._whitening

    def embed(self, features: np.ndarray) -> np.ndarray:
        return unit(self._whitened(features))

    def compare(
        self, label: str, exemplars: Crops, crops: Crops, homes: Sequence[str] = ()
    ) -> Comparison:
        """`homes` names the class that each crop was counted in, if that is not `label`."""
        whitened, known = self._whitened(crops.features), self.embed(exemplars.features)
        points, other = unit(whitened), crops.numbers[:, None] != exemplars.numbers
        own = np.zeros(len(points), np.float32)
        if len(known):
            cosines = np.where(other, points @ known.T, -2)
            least = np.sort(cosines, axis=1)[:, -NEAREST:][:, :1]
            # Nearer exemplars weigh more, so that two crops of a rare form vouch for each other.
            weights = np.exp(5 * cosines) * (other & (cosines >= least))
            own = (points * unit(weights @ known)).sum(axis=1)
        to_centres = points @ self._centres.T
        if homes:
            home = [self._index[name] for name in homes]
            without = (points * unit(self._sums[home] - whitened)).sum(axis=1)
            to_centres[np.arange(len(home)), home] = without * (self._sizes[home] > 1)
        to_centres[:, [self._index[k] for k in {label, *self._kin(label)} if k in self._index]] = 0
        return Comparison(own, other.sum(axis=1), to_centres.max(axis=1, initial=0))


def unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-9)

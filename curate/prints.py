"""Which volumes share a print style, told by the characters that they share.

Two volumes are one style if a character varies about as much between them as within each. That
needs no third volume to compare with, so a run of one style is not split.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import squareform

from curate.features import LENGTH
from curate.space import Space, Spread

# With fewer shared characters, or fewer repeats within a volume, there is too little to judge.
FEWEST_SHARED, FEWEST_REPEATS = 10, 5
# Volumes of one print are about this similar or more, and those of two prints less.
SAME_STYLE = 0.82
# A space that is fitted on fewer repeats than this makes just those look alike, and so would part
# the volumes. It is then fitted on the variation between volumes too.
WELL_FITTED = 2 * LENGTH
# One character's features (crops, LENGTH), by the index of their volume.
Character = Mapping[int, np.ndarray]


@dataclass(frozen=True)
class Kinship:
    """Each array has a row and a column for every volume."""

    shared: np.ndarray  # how many characters both have
    # The variation within them over that between them: 1 for one style, and more where both show
    # the very same glyphs. NaN on the diagonal, and where there is too little to judge.
    similarity: np.ndarray

    def nearest(self) -> np.ndarray:
        """Each volume's most similar one, or -1."""
        known = ~np.isnan(self.similarity)
        return np.where(known.any(axis=1), np.where(known, self.similarity, 0).argmax(axis=1), -1)

    def groups(self) -> np.ndarray:
        """From 1 for the largest; 0 for a volume that could be compared with none."""
        judged, groups = self.nearest() >= 0, np.zeros(len(self.shared), int)
        if judged.any():
            similarity = self.similarity[np.ix_(judged, judged)]
            # A pair with too little in common speaks neither for a group nor against it.
            distances = 1 - np.nan_to_num(similarity, nan=SAME_STYLE - 1e-3).clip(max=1)
            tree = linkage(squareform(distances, checks=False), "average")
            found = fcluster(tree, 1 - SAME_STYLE, "distance")
            by_size = np.argsort(-np.bincount(found)[1:], kind="stable")
            groups[judged] = 1 + np.argsort(by_size)[found - 1]
        return groups


def compare_volumes(characters: Callable[[], Iterable[Character]], volumes: int) -> Kinship:
    """`characters` is gone through again and again. Only one character's crops are held at a time."""
    spread = Spread.of(crops for character in characters() for crops in character.values())
    if (spread.sizes - 1).sum() < WELL_FITTED:
        spread = Spread.of(np.concatenate(list(character.values())) for character in characters())
    space = Space.fitted(spread)
    shared, between = np.zeros((2, volumes, volumes))
    within, repeats = np.zeros((2, volumes))
    for character in characters():
        own, crops = list(character), list(map(space.whitened, character.values()))
        means = np.array([points.mean(axis=0) for points in crops])
        spreads = np.array([points.var(axis=0).sum() for points in crops])
        counts = np.array(list(map(len, crops)))
        within[own] += spreads * counts
        repeats[own] += counts - 1
        # The mean squared distance from a crop of one volume to a crop of the other.
        squares = (means**2).sum(axis=1) + spreads
        between[np.ix_(own, own)] += squares + squares[:, None] - 2 * means @ means.T
        shared[np.ix_(own, own)] += 1
    variation, enough = within / np.maximum(repeats, 1), repeats >= FEWEST_REPEATS
    similarity = (variation + variation[:, None]) * shared / np.maximum(between, 1e-9)
    judged = (shared >= FEWEST_SHARED) & enough & enough[:, None] & ~np.eye(volumes, dtype=bool)
    return Kinship(shared.astype(int), np.where(judged, similarity, np.nan))

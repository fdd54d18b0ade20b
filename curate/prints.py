"""Which volumes share a print style, told by the characters that they share.

Two volumes are one style if a character varies about as much between them as within each. That
needs no third volume to compare with, so a run of one style is not split.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from itertools import chain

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
Characters = Callable[[], Iterable[Character]]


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


def compare_volumes(characters: Characters, volumes: int, notes: Characters = tuple) -> Kinship:
    """Those of main text and of notes are gone through again and again, one character at a time."""

    def both() -> Iterable[Character]:
        return chain(characters(), notes())

    spread = Spread.of(crops for character in both() for crops in character.values())
    if (spread.sizes - 1).sum() < WELL_FITTED:
        spread = Spread.of(np.concatenate(list(character.values())) for character in both())
    space = Space.fitted(spread)
    kinds = [_Tally.of(kind(), space, volumes) for kind in (characters, notes)]
    shared, repeats = np.sum([k.shared for k in kinds], 0), np.sum([k.repeats for k in kinds], 0)
    overall = sum(kind.within for kind in kinds) / np.maximum(repeats, 1)
    expected = np.zeros((volumes, volumes))
    for kind in kinds:
        # Notes vary more than main text, and must not excuse a difference in it. Where a kind has
        # few repeats, the volume's other glyphs stand in.
        variation = (kind.within + FEWEST_REPEATS * overall) / (kind.repeats + FEWEST_REPEATS)
        expected += (variation + variation[:, None]) * kind.shared
    similarity = expected / np.maximum(sum(kind.between for kind in kinds), 1e-9)
    enough = repeats >= FEWEST_REPEATS
    judged = (shared >= FEWEST_SHARED) & enough & enough[:, None] & ~np.eye(volumes, dtype=bool)
    return Kinship(shared.astype(int), np.where(judged, similarity, np.nan))


@dataclass(frozen=True)
class _Tally:
    """Sums over some characters: two for each pair of volumes, and two for each volume."""

    shared: np.ndarray
    between: np.ndarray  # the mean squared distance from a crop of one to a crop of the other
    repeats: np.ndarray
    within: np.ndarray  # each crop's squared distance from its character's mean

    @staticmethod
    def of(characters: Iterable[Character], space: Space, volumes: int) -> "_Tally":
        tally = _Tally(*np.zeros((2, volumes, volumes)), *np.zeros((2, volumes)))
        for character in characters:
            own, crops = list(character), list(map(space.whitened, character.values()))
            means = np.array([points.mean(axis=0) for points in crops])
            spreads = np.array([points.var(axis=0).sum() for points in crops])
            counts = np.array(list(map(len, crops)))
            tally.within[own] += spreads * counts
            tally.repeats[own] += counts - 1
            squares = (means**2).sum(axis=1) + spreads
            tally.between[np.ix_(own, own)] += squares + squares[:, None] - 2 * means @ means.T
            tally.shared[np.ix_(own, own)] += 1
        return tally

"""Typicality, and the printed forms within one label."""

import numpy as np

from curate.likeness import Comparison, unit

# The reader's opinion counts as this many other crops, so it decides only in the smallest classes.
READER_WEIGHT = 1.0
# Groups of crops whose centres are less alike than this are different printed forms.
SAME_FORM = 0.6
SMALLEST_FORM, MOST_FORMS = 3, 6


def typicality(comparison: Comparison, support: np.ndarray) -> np.ndarray:
    """From 0 to 1. `support` is the reader's probability for each crop's label."""
    # The mean of few crops is noisy, which lowers the cosine of even a perfect one.
    own = comparison.own * (1 + 0.25 / np.maximum(comparison.others, 1))
    by_class = squash(6 * (own - comparison.rival) + 4 * (own - 0.5))
    alone = (0.15 + 0.85 * np.sqrt(support)) * squash(6 * (0.75 - comparison.rival))
    share = comparison.others / (comparison.others + READER_WEIGHT)
    return share * by_class + (1 - share) * alone


def squash(values: np.ndarray) -> np.ndarray:
    return 1 / (1 + np.exp(-values))


def form_centres(points: np.ndarray) -> np.ndarray:
    """One centre for each printed form among a class's embedded exemplars, commonest first."""
    if len(points) < 2 * SMALLEST_FORM:
        return unit(points.mean(axis=0, keepdims=True))
    # Importing it takes half a second, which the main process can do without.
    from scipy.cluster.hierarchy import fcluster, linkage

    numbers = fcluster(linkage(points, "ward"), MOST_FORMS, "maxclust")
    groups = [points[numbers == number] for number in np.unique(numbers)]
    while len(groups) > 1:
        groups.sort(key=len)
        sizes = np.array([len(group) for group in groups])
        centres = unit(np.array([group.mean(axis=0) for group in groups]))
        # As above, small groups would seem further apart than they are.
        alike = centres @ centres.T * (1 + 0.5 / sizes + 0.5 / sizes[:, None])
        np.fill_diagonal(alike, -9)
        a, b = divmod(int(alike.argmax()), len(groups))
        if sizes[0] < SMALLEST_FORM:
            a, b = 0, int(alike[0].argmax())
        elif alike[a, b] < SAME_FORM:
            break
        merged = np.concatenate([groups[a], groups[b]])
        groups = [group for index, group in enumerate(groups) if index not in (a, b)] + [merged]
    return unit(np.array([group.mean(axis=0) for group in sorted(groups, key=len)[::-1]]))

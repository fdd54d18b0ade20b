"""Whether a page's labels fit its crops, told with no reader: glyphs of one label look alike."""

from collections.abc import Sequence

import numpy as np

# The likeness of labels that recur must be this many standard errors above chance. Pairs that share
# a crop are not independent, so the bar is high.
BEYOND_CHANCE = 5.0
# More glyphs add nothing, and every pair is compared.
MOST_GLYPHS = 1500


def labels_recur_alike(labels: Sequence[str], features: np.ndarray) -> bool:
    """`features` is (len(labels), n). A text that is not the page's pairs its crops at random."""
    names = np.array(labels[:MOST_GLYPHS], str)
    same = (names[:, None] == names) & ~np.eye(len(names), dtype=bool)
    recurring = same.any(axis=1)
    if not recurring.any():
        return False
    points = features[:MOST_GLYPHS] - features[:MOST_GLYPHS].mean(axis=0, dtype=np.float32)
    points /= np.maximum(np.linalg.norm(points, axis=1, keepdims=True), 1e-6)
    likeness = points[recurring] @ points.T
    # Each pair's rank among the crop's likenesses to all: by chance even from 0 to 1.
    ranks = likeness.argsort(axis=1).argsort(axis=1) / max(len(names) - 2, 1)
    own = same[recurring]
    mean_rank = ((ranks * own).sum(axis=1) / own.sum(axis=1)).mean()
    pairs = recurring.sum() / 2
    return bool((mean_rank - 0.5) * np.sqrt(12 * pairs) >= BEYOND_CHANCE)

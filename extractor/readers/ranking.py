"""Find each glyph's best few among thousands of classes."""

import numpy as np

from extractor.page import CANDIDATES, Readings

# Classes are ranked in groups of this many, which is several times quicker than all at once.
GROUP = 16


def likeliest(posteriors: np.ndarray, classes: np.ndarray) -> Readings:
    """As `Readings.top`. The best classes all lie in the groups whose own best are highest."""
    groups = len(classes) // GROUP
    if groups <= CANDIDATES:
        return Readings.top(posteriors, classes)
    peaks = posteriors[:, : groups * GROUP].reshape(-1, GROUP, groups).max(axis=1)
    best = np.argpartition(peaks, -CANDIDATES, axis=1)[:, -CANDIDATES:]
    members = best[:, None] + groups * np.arange(GROUP)[:, None]
    ungrouped = np.tile(np.arange(groups * GROUP, len(classes)), (len(best), 1))
    among = np.hstack([members.reshape(-1, GROUP * CANDIDATES), ungrouped])
    rows = np.arange(len(best))[:, None]
    values = posteriors[rows, among]
    first = np.argpartition(values, -CANDIDATES, axis=1)[:, -CANDIDATES:]
    order = np.argsort(-values[rows, first], axis=1, kind="stable")
    chosen = among[rows, first[rows, order]]
    return Readings(classes[chosen], posteriors[rows, chosen])

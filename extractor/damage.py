"""Find where the stone of a rubbing has flaked away. Such a place prints as the strokes do."""

from collections.abc import Sequence

import cv2
import numpy as np

# Crops are reduced to this side, which evens out the grain of the stone and keeps the strokes.
SIDE = 16
# The percentiles of a crop's tones that lie in its strokes and in its ground.
STROKE, GROUND = 8, 70
# A glyph has sunk once its ground has gone this far from the page's ground to the page's strokes.
SUNK = 0.5


def sunk_in_damage(crops: Sequence[np.ndarray]) -> np.ndarray:
    """For each of a page's dark-on-light crops, whether its ground is nearly as dark as ink."""
    small = [cv2.resize(crop, (SIDE, SIDE), interpolation=cv2.INTER_AREA) for crop in crops]
    stroke, ground = np.percentile(small, [STROKE, GROUND], axis=(1, 2))
    # Most of a stone may be damaged, so its ground is taken from its better part.
    sound = np.percentile(ground, 60)
    return sound - ground > SUNK * (sound - np.median(stroke))

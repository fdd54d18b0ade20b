"""Fit the fusion on validation crops, and score the readers on test crops."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from extractor.page import Readings
from extractor.readers.fusion import NEVER, Fusion, side_by_side

Same = Callable[[str, str], bool]
# Four numbers cannot be fitted on fewer crops than this.
FEWEST_TO_FIT = 150
# The model may answer alone above the first of these at which the baseline would put right no more
# than this share of crops.
SURE_LEVELS, LOSS_ALLOWED = (0.8, 0.9, 0.95, 0.98), 0.002


def _is_right(characters: np.ndarray, labels: Sequence[str], same: Same) -> np.ndarray:
    rows = zip(characters.tolist(), labels, strict=True)
    return np.array([[same(candidate, label) for candidate in row] for row, label in rows], bool)


def accuracy(readings: Readings, labels: Sequence[str], same: Same) -> dict[str, float]:
    right = _is_right(readings.characters[:, :5], labels, same)
    return {
        "top1": round(float(right[:, 0].mean()), 4),
        "top5": round(float(right.any(1).mean()), 4),
    }


def fit_fusion(model: Readings, baseline: Readings, labels: Sequence[str], same: Same) -> Fusion:
    """The fusion that gives the labels the highest likelihood."""
    if len(labels) < FEWEST_TO_FIT:
        return Fusion()
    characters, by_model, by_baseline = side_by_side(model, baseline)
    right, used = _is_right(characters, labels, same), characters != ""

    def likelihood(fusion: Fusion) -> float:
        fused = fusion.combine(by_model, by_baseline) * used
        return float(np.log((fused * right).sum(axis=1) / fused.sum(axis=1) + 1e-3).mean())

    floors = (1e-4, 1e-3, 1e-2)
    grid = product((0.2, 0.4, 0.6, 0.8, 1.0, 1.2), (0.2, 0.4, 0.6, 0.8, 1.0), floors, floors)
    fusion = max((Fusion(*values) for values in grid), key=likelihood)
    fused = (fusion.combine(by_model, by_baseline) * used).argmax(axis=1)
    put_right = right[np.arange(len(right)), fused] & ~right[:, 0]
    losses = {level: (put_right & (by_model[:, 0] >= level)).mean() for level in SURE_LEVELS}
    return replace(
        fusion, sure=min((n for n in losses if losses[n] <= LOSS_ALLOWED), default=NEVER)
    )

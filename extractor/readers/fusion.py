"""Join a style model's reading with the baseline's."""

from dataclasses import dataclass

import numpy as np

from extractor.page import Readings

NEVER = 2.0


@dataclass(frozen=True)
class Fusion:
    """A weighted product of both readers' probabilities, fitted on validation pages.

    Each has a floor, so that neither can veto a character it does not know.
    """

    # The defaults are for a model with too few validation crops, and lean on the baseline.
    model_weight: float = 0.4
    baseline_weight: float = 1.0
    model_floor: float = 1e-2
    baseline_floor: float = 1e-4
    # The baseline is a dozen times slower, and is not asked where the model is this sure.
    sure: float = NEVER

    def fuse(self, model: Readings, baseline: Readings) -> Readings:
        characters, by_model, by_baseline = side_by_side(model, baseline)
        fused = self.combine(by_model, by_baseline) * (characters != "")
        fused /= np.maximum(fused.sum(axis=1, keepdims=True), 1e-30)
        # Where neither reader sees a character, the doubt must survive.
        fused *= (
            np.maximum(by_model[:, :1], by_baseline.sum(axis=1, keepdims=True) ** 2).clip(max=0.5)
            * 2
        )
        best = np.argsort(-fused, axis=1, kind="stable")[:, : model.characters.shape[1]]
        return Readings(np.take_along_axis(characters, best, 1), np.take_along_axis(fused, best, 1))

    def combine(self, by_model: np.ndarray, by_baseline: np.ndarray) -> np.ndarray:
        return (by_model + self.model_floor) ** self.model_weight * (
            by_baseline + self.baseline_floor
        ) ** self.baseline_weight


def side_by_side(a: Readings, b: Readings) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Both readers' candidates (n, 2k) with repeats blanked, and each reader's probabilities."""
    equal = a.characters[:, :, None] == b.characters[:, None, :]
    repeated = equal.any(axis=1)
    return (
        np.hstack([a.characters, np.where(repeated, "", b.characters)]),
        np.hstack([a.probabilities, np.zeros_like(b.probabilities)]),
        np.hstack([(equal * b.probabilities[:, None]).sum(axis=2), b.probabilities * ~repeated]),
    )

"""Join a style model's reading with the baseline's."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from extractor.page import Readings

NEVER = 2.0
# In the order of `Fusion.terms`.
WEIGHTS = (
    "model_weight",
    "baseline_weight",
    "rare_model_weight",
    "rare_baseline_weight",
    "rare_odds",
)


@dataclass(frozen=True)
class Fusion:
    """A weighted product of both readers' probabilities, fitted on validation pages.

    Each has a floor, so that neither can veto a character it does not know. The weights shift
    with a candidate's rarity: 1 if the model had no crop of it, and towards 0 with many.
    """

    # The defaults are for a model with too few validation crops, and lean on the baseline.
    model_weight: float = 0.4
    baseline_weight: float = 1.0
    model_floor: float = 1e-2
    baseline_floor: float = 1e-4
    # The baseline is a dozen times slower, and is not asked where the model is this sure.
    sure: float = NEVER
    # What is added to the weights, and to the log of the odds, at a rarity of 1. Format 1 has none.
    rare_model_weight: float = 0.0
    rare_baseline_weight: float = 0.0
    rare_odds: float = 0.0
    class_sizes: Mapping[str, int] = field(default_factory=dict, repr=False)

    @property
    def weights(self) -> list[float]:
        return [getattr(self, name) for name in WEIGHTS]

    def with_weights(self, weights: np.ndarray) -> "Fusion":
        return replace(self, **dict(zip(WEIGHTS, weights.tolist(), strict=True)))

    def fuse(self, model: Readings, baseline: Readings) -> Readings:
        characters, by_model, by_baseline = side_by_side(model, baseline)
        fused = np.exp(self.terms(characters, by_model, by_baseline) @ np.array(self.weights, "f"))
        fused *= characters != ""
        fused /= np.maximum(fused.sum(axis=1, keepdims=True), 1e-30)
        # Where neither reader sees a character, the doubt must survive.
        fused *= (
            np.maximum(by_model[:, :1], by_baseline.sum(axis=1, keepdims=True) ** 2).clip(max=0.5)
            * 2
        )
        best = np.argsort(-fused, axis=1, kind="stable")[:, : model.characters.shape[1]]
        return Readings(np.take_along_axis(characters, best, 1), np.take_along_axis(fused, best, 1))

    def terms(
        self, characters: np.ndarray, by_model: np.ndarray, by_baseline: np.ndarray
    ) -> np.ndarray:
        """(n, candidates, weights): their weighted sum is the log of a candidate's odds."""
        sizes = [self.class_sizes.get(char, 0) for char in characters.ravel().tolist()]
        rarity = (1 + np.array(sizes, np.float32).reshape(characters.shape)) ** -0.5
        model = np.log1p(by_model / self.model_floor)
        baseline = np.log1p(by_baseline / self.baseline_floor)
        return np.stack([model, baseline, rarity * model, rarity * baseline, rarity], axis=2)


def side_by_side(a: Readings, b: Readings) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Both readers' candidates (n, 2k) with repeats blanked, and each reader's probabilities."""
    equal = a.characters[:, :, None] == b.characters[:, None, :]
    repeated = equal.any(axis=1)
    return (
        np.hstack([a.characters, np.where(repeated, "", b.characters)]),
        np.hstack([a.probabilities, np.zeros_like(b.probabilities)]),
        np.hstack([(equal * b.probabilities[:, None]).sum(axis=2), b.probabilities * ~repeated]),
    )

"""Fit, on validation crops, how much a class's frequency and each reader's opinion should count."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize
from scipy.special import softmax

from extractor.page import Readings
from extractor.readers.fusion import NEVER, Fusion, side_by_side

Same = Callable[[str, str], bool]
# Five numbers cannot be fitted on fewer crops than this, about a page.
FEWEST_TO_FIT = 80
# A crop whose character was held out of training counts this many times. Validation pages are from
# the works that were trained on, and have fewer new characters than the pages that users will read.
NEW_CHARACTER_WEIGHT = 3
# Pages also hold characters that are no class at all, but validation labels never do. So while the
# fusion is fitted, one in this many of the classes without a crop is taken from the model.
FORGOTTEN_EVERY = 3
# The chance of a label that no candidate gives, as when it is wrong.
UNEXPLAINED = 1e-3
# The share of the text that is supposed for a character that the library lacks.
UNLISTED_SHARE = 6e-6
# A crop's nearest classes. Frequency cannot raise any further one to the top.
RIVALS = 40
# Of the logit, and of each column of `frequencies`, for want of validation crops.
USUAL_PRIOR = (1.0, 0.5, 0.0, -1.0, 0.0)
# Where fitting starts. See `Fusion.terms`.
FITTED_FROM = Fusion(0.6, 0.5, model_floor=3e-4, baseline_floor=1e-3)
# The model may answer alone above the first of these at which the baseline would put right no more
# than this share of crops, with one more counted against it: a few crops prove nothing.
SURE_LEVELS, LOSS_ALLOWED = (0.8, 0.9, 0.95, 0.98), 0.002


@dataclass(frozen=True)
class Truth:
    """The labels of held-out crops."""

    labels: Sequence[str]
    sizes: np.ndarray  # the training crops of each label, with its variants'
    same: Same

    def is_right(self, candidates: np.ndarray) -> np.ndarray:
        rows = zip(candidates.tolist(), self.labels, strict=True)
        return np.array([[self.same(char, label) for char in row] for row, label in rows], bool)

    @property
    def weights(self) -> np.ndarray:
        return np.where(self.sizes > 0, 1, NEW_CHARACTER_WEIGHT)


def frequencies(shares: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """(classes, 4): what a class's share of the library and its number of crops say of its odds."""
    return np.c_[np.log(shares + UNLISTED_SHARE), np.log1p(sizes), sizes == 0, 1 / (1 + sizes)]


def fit_prior(
    logits: np.ndarray, classes: np.ndarray, frequency: np.ndarray, truth: Truth
) -> np.ndarray:
    """The weights of the logits (crops, classes) and of each column of `frequency`."""
    if len(logits) < FEWEST_TO_FIT:
        return np.array(USUAL_PRIOR)
    count = min(RIVALS, len(classes))
    rivals = np.argpartition(logits, -count, axis=1)[:, -count:]
    terms = np.dstack([np.take_along_axis(logits, rivals, 1), frequency[rivals]])
    return _likeliest(terms, classes[rivals], truth, USUAL_PRIOR)


def forgetful(posteriors: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """A model's posteriors if it lacked some of the classes that have no crop."""
    kept = posteriors * ((sizes > 0) | (np.arange(len(sizes)) % FORGOTTEN_EVERY > 0))
    return kept / np.maximum(kept.sum(axis=1, keepdims=True), 1e-30)


def fit_fusion(
    model: Readings, baseline: Readings, truth: Truth, class_sizes: Mapping[str, int]
) -> Fusion:
    """The fusion that gives the labels the highest likelihood."""
    if len(model) < FEWEST_TO_FIT:
        return Fusion()
    fusion = replace(FITTED_FROM, class_sizes=class_sizes)
    characters, by_model, by_baseline = side_by_side(model, baseline)
    terms = fusion.terms(characters, by_model, by_baseline)
    fusion = fusion.with_weights(_likeliest(terms, characters, truth, fusion.weights).round(3))
    right, alone = (
        truth.is_right(r.characters[:, :1])[:, 0] for r in (fusion.fuse(model, baseline), model)
    )
    put_right = by_model[right & ~alone, 0]
    losses = {level: ((put_right >= level).sum() + 1) / len(model) for level in SURE_LEVELS}
    return replace(
        fusion, sure=min((n for n in losses if losses[n] <= LOSS_ALLOWED), default=NEVER)
    )


def _likeliest(
    terms: np.ndarray, candidates: np.ndarray, truth: Truth, usual: Sequence[float]
) -> np.ndarray:
    """Weights of the terms (crops, candidates, terms) in a softmax, held gently to the `usual`."""
    right, unused = truth.is_right(candidates), np.where(candidates == "", -np.inf, 0)

    def cost(weights: np.ndarray) -> tuple[float, np.ndarray]:
        chances, away = softmax(terms @ weights + unused, axis=1), weights - usual
        total = (chances * right).sum(axis=1, keepdims=True)
        pull = truth.weights[:, None] * chances * (right - total) / (total + UNEXPLAINED)
        value = away @ away - truth.weights @ np.log(total[:, 0] + UNEXPLAINED)
        return value, 2 * away - np.tensordot(pull, terms)

    return minimize(cost, np.array(usual), jac=True).x

"""Decide which glyphs go into the dataset. Every array has one entry a glyph."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

KEPT, DIFFERENT, DOUBTFUL = "", "editions differ", "low confidence"
REJECTED, BEYOND_TOP = "rejected in review", "beyond top N"
# The print differs from the text where the label is this unlikely and another reading this likely.
UNLIKELY_LABEL, LIKELY_READING = 0.5, 0.4
# The collation lists a legible other character wherever the label is less likely than this. In a
# box that scores below the second number, it is more likely a part of the glyph or of its neighbour.
SUSPECT_LABEL, WELL_BOXED = 0.9, 0.5


@dataclass(frozen=True)
class Verdicts:
    labels: np.ndarray  # object: str, or None
    confidence: np.ndarray  # NaN where the alignment gave no label
    accepted: np.ndarray  # by confidence alone, before any review
    reviewed: np.ndarray
    reasons: np.ndarray  # object: why it is left out, or KEPT


@dataclass(frozen=True)
class Settled:
    """What a reviewer's decision about a form makes of a crop that nobody looked at."""

    label: str | None  # None if it is left out
    printed: str | None  # the variant of that label which it shows
    confidence: float

    def reason(self, min_confidence: float) -> str:
        if self.label is None:
            return REJECTED
        return KEPT if self.confidence >= min_confidence else DOUBTFUL


def editions_differ(label_right: np.ndarray, legible: np.ndarray) -> np.ndarray:
    """`legible` is the probability of the likeliest other character, should the label be wrong."""
    return (label_right < UNLIKELY_LABEL) & (legible >= LIKELY_READING)


def judge(
    labels: np.ndarray,
    refusals: np.ndarray,
    confidence: np.ndarray,
    differs: np.ndarray,
    min_confidence: float,
) -> Verdicts:
    """`refusals` holds the alignment's reasons, and "" where it gave a label."""
    accepted = (refusals == "") & (confidence >= min_confidence)
    reasons = np.where(accepted, KEPT, np.where(differs, DIFFERENT, DOUBTFUL)).astype(object)
    return Verdicts(
        labels=labels,
        confidence=confidence,
        accepted=accepted,
        reviewed=np.zeros(len(labels), bool),
        reasons=np.where(refusals == "", reasons, refusals),
    )


def after_settling(
    verdicts: Verdicts, settled: Mapping[int, Settled], min_confidence: float
) -> Verdicts:
    """`settled` holds what decisions about forms make of some indices."""
    labels, confidence = verdicts.labels.copy(), verdicts.confidence.copy()
    reasons = verdicts.reasons.copy()
    for index, one in settled.items():
        labels[index], confidence[index] = one.label or labels[index], one.confidence
        reasons[index] = one.reason(min_confidence)
    return Verdicts(labels, confidence, verdicts.accepted, verdicts.reviewed, reasons)


def after_review(verdicts: Verdicts, edits: Mapping[int, str | None]) -> Verdicts:
    """`edits` holds a reviewer's label for some indices, or None for a rejection."""
    labels, confidence = verdicts.labels.copy(), verdicts.confidence.copy()
    reviewed, reasons = verdicts.reviewed.copy(), verdicts.reasons.copy()
    for index, label in edits.items():
        reviewed[index] = True
        if label is None:
            confidence[index], reasons[index] = 0, REJECTED
        else:
            labels[index], confidence[index], reasons[index] = label, 1, KEPT
    return Verdicts(labels, confidence, verdicts.accepted, reviewed, reasons)


def ranks_of(typicality: np.ndarray) -> np.ndarray:
    """Within one class, from 1 for the most typical. Of equals the earlier comes first."""
    ranks = np.empty(len(typicality), int)
    ranks[np.argsort(-typicality, kind="stable")] = np.arange(1, len(typicality) + 1)
    return ranks

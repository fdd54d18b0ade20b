"""The precision of a run's labels, as measured by the verdicts on its random sample."""

from collections.abc import Mapping
from math import sqrt
from typing import Any

from glyphmill.store.ledger import Ledger
from glyphmill.store.sample import sampled

Z_95 = 1.96


def measure(ledger: Ledger, verdicts: Mapping[int, str | None]) -> dict[str, Any]:
    """Precision before review, from the random order up to its first glyph without a verdict.

    Verdicts further on were given to glyphs that someone chose, and would bias it.
    """
    judged = right = 0
    for number, label in sampled(ledger):
        if number is not None and number not in verdicts:
            break
        judged += 1
        right += number is not None and verdicts[number] == label
    low, high = wilson_interval(right, judged)
    precision = right / judged if judged else None
    return {"judged": judged, "right": right, "precision": precision, "low": low, "high": high}


def wilson_interval(right: int, total: int) -> tuple[float, float]:
    if not total:
        return 0.0, 1.0
    middle = (right + Z_95**2 / 2) / (total + Z_95**2)
    half = Z_95 * sqrt(right * (total - right) / total + Z_95**2 / 4) / (total + Z_95**2)
    return max(0.0, middle - half), min(1.0, middle + half)


def precision_in_words(measured: Mapping[str, Any]) -> str:
    return (
        f"Measured precision before review: {measured['precision']:.1%}, with a 95% interval of"
        f" {measured['low']:.1%} to {measured['high']:.1%}"
        f" ({measured['right']:,} right of {measured['judged']:,} labels judged in random order)"
    )

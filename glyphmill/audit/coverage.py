"""How well a dataset covers its characters."""

from align.variants import known_variants, matching_key
from glyphmill.store.counts import class_sizes
from glyphmill.store.ledger import Ledger

# The fewest crops of a class in each band.
BANDS = {"1": 1, "2–4": 2, "5–19": 5, "20–99": 20, "100+": 100}


def missing_characters(ledger: Ledger, style: str) -> dict[str, int]:
    """Of the library's commonest characters, those with no crop under any variant, with their ranks."""
    have, variants = set(map(matching_key, class_sizes(ledger, style))), known_variants()
    ranked = enumerate(ledger.fact("common_characters"), 1)
    return {label: rank for rank, label in ranked if not have & variants.forms(label)}


def classes_by_size(ledger: Ledger, style: str) -> dict[str, int]:
    counts = dict.fromkeys(BANDS, 0)
    for size in class_sizes(ledger, style).values():
        counts[next(band for band in reversed(BANDS) if size >= BANDS[band])] += 1
    return counts

"""Count what one part adds to a run's totals, and add the parts up."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from glyphmill.store.arrow import rows_of
from glyphmill.store.claims import label_counts
from glyphmill.store.parts import Part

# The lower edges of the bins of confidence. Finer towards 1, where nearly all labels lie.
THRESHOLDS = (0, 0.1, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99, 0.995, 0.998)
# The key of a count, then the count.
Tally = list[list[Any]]


def tally(part: Part) -> Tally:
    """Once it has its verdicts. Each key starts with the name of a total, and the style."""
    glyphs = part.glyphs(
        "page_number", "label", "refusal", "confidence", "variant", "reading", "agrees"
    )
    verdicts = part.verdicts("reason", "accepted", "confidence")
    accepted = verdicts.filter(verdicts["accepted"])["confidence"]
    labelled = glyphs.filter(pc.field("refusal") == "")
    confidence = labelled["confidence"].to_numpy()
    bins = np.searchsorted(THRESHOLDS, confidence, "right") - 1
    counts: list[tuple] = [
        ("accepted", len(accepted)),
        ("accepted_right", pc.sum(accepted, min_count=0).as_py()),
        *(("reasons", *entry) for entry in label_counts(verdicts["reason"]).items()),
        *(("bins", *entry) for entry in enumerate(np.bincount(bins).tolist())),
        *(("bins_right", *entry) for entry in enumerate(np.bincount(bins, confidence).tolist())),
    ]
    named = pc.field("variant").is_valid()
    only_read = pc.field("agrees") & (pc.field("label") != pc.field("reading")) & ~named
    counts += _pairs("printed", glyphs.filter(named), "variant")
    counts += _pairs("listed", labelled.filter(only_read), "reading")
    return [[name, part.style, *rest] for name, *rest in counts]


def _pairs(source: str, glyphs: pa.Table, column: str) -> Iterable[tuple]:
    groups = glyphs.group_by(["label", column], use_threads=False)
    counted = groups.aggregate([("page_number", "count"), ("page_number", "count_distinct")])
    for label, other, count, pages in rows_of(counted):
        yield "pairs", label, other, source, count
        yield "pair_pages", label, other, source, pages


def added(tallies: Iterable[Tally]) -> Tally:
    totals: Counter[tuple] = Counter()
    for own in tallies:
        for *key, count in own:
            totals[tuple(key)] += count
    return [[*key, count] for key, count in totals.items()]

"""What a review looks up across pages.

Each answer comes from a list that a stage wrote, and for pages mended since from the catalogue.
"""

import heapq
import json
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from curate.features import LENGTH
from glyphmill.store.arrow import first_of_each, read_table, rows_of
from glyphmill.store.index import LENDERS, lenders_of
from glyphmill.store.ledger import SELECTED, Ledger
from glyphmill.store.parts import PAGE_BITS
from glyphmill.store.records import Verdict

# The glyphs of a class that are met in a search for its other forms.
MOST_MET = 2048
# Takes a JSON list of pages.
ON_PAGES = f"number >> {PAGE_BITS} IN (SELECT value FROM json_each(?))"


def _listed(ledger: Ledger, style: str, label: str) -> pa.Table:
    """The `number`, `rank` and `form` of a class's kept glyphs, by rank."""
    for own in ledger.read("classes", "style = ? AND label = ?", style, label):
        return read_table(ledger.stage(SELECTED) / own.file).slice(own.start, own.rows)
    return pa.table(dict.fromkeys(["number", "rank", "form"], pa.array([], pa.int64())))


def ranked(ledger: Ledger, style: str, label: str, ranks: range) -> list[int]:
    """The numbers of the kept glyphs of a class that have these ranks, in their order."""
    listed = _listed(ledger, style, label).slice(ranks.start - 1, len(ranks))
    found = list(rows_of(ledger.untouched(listed).select(["rank", "number"])))
    found += ((v.rank, v.number) for v in _touched(ledger, style, label) if (v.rank or 0) in ranks)
    return [number for _, number in sorted(found)]


def _touched(ledger: Ledger, style: str, label: str) -> Iterator[Verdict]:
    """The class's kept glyphs on touched pages."""
    if not (pages := ledger.touched_pages()):
        return iter(())
    condition = f"style = ? AND label = ? AND reason = '' AND {ON_PAGES}"
    return ledger.read("verdicts", condition, style, label, json.dumps(pages))


def other_forms(ledger: Ledger, style: str, label: str, form: int | None, most: int) -> list[int]:
    """Some kept glyphs of a class that are not of this form. Of a large class only a part is met."""
    listed = _listed(ledger, style, label)
    met = listed.take(
        np.random.default_rng(0).choice(len(listed), min(len(listed), MOST_MET), False)
    )
    met = ledger.untouched(met)
    numbers = met.filter(pc.not_equal(met["form"], form or 0))["number"][:most].to_pylist()
    numbers += (one.number for one in _touched(ledger, style, label) if one.form != (form or 0))
    return numbers[:most]


def nearest_to_threshold(ledger: Ledger, *, below: bool) -> Iterator[int]:
    """The numbers of labelled glyphs on one side of --min-confidence, the nearest first."""
    threshold = ledger.fact("selection")["min_confidence"]
    listed = ledger.listing("below.arrow" if below else "above.arrow")
    touched = [
        (abs(glyph.confidence - threshold), glyph.number)
        for page in ledger.touched_pages()
        for glyph in ledger.glyphs(page)
        if not glyph.refusal
        and glyph.confidence is not None
        and (glyph.confidence < threshold) == below
    ]
    return (number for _, number in heapq.merge(rows_of(listed) if listed else (), sorted(touched)))


def features_of(ledger: Ledger, numbers: Sequence[int]) -> np.ndarray:
    features = b"".join(crop.features for crop in ledger.crops(numbers, "features"))
    return np.frombuffer(features, np.uint8).reshape(-1, LENGTH)


def sure_samples(ledger: Ledger, style: str, most: int) -> Iterator[tuple[str, np.ndarray]]:
    """Each label with the features of a few crops that surely show it."""
    lenders = lenders_of(ledger, style)
    sure = first_of_each(lenders.filter(lenders["sure"]), ["label"], "draw", most)
    features, start = features_of(ledger, sure["number"].to_pylist()), 0
    for label, count in rows_of(pa.table(sure["label"].value_counts().flatten(), ["label", "n"])):
        yield label, features[start : start + count]
        start += count


def usual_confidence(ledger: Ledger, style: str, labels: list[str]) -> dict[tuple[str, str], float]:
    """Of the extracted glyphs that have one of the labels, by that and what the baseline read."""
    lenders = lenders_of(ledger, style)
    lenders = lenders.filter(pc.is_in(lenders["label"], pa.array(labels, pa.string())))
    first = first_of_each(lenders, ["label"], "draw", LENDERS)
    means = first.group_by(["label", "ocr"], use_threads=False).aggregate([("confidence", "mean")])
    return {(label, ocr): mean for label, ocr, mean in rows_of(means)}

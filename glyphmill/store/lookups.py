"""What a review looks up across pages.

Each answer comes from a list that a stage wrote, and for pages mended since from the catalogue.
"""

import heapq
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from curate.features import LENGTH
from glyphmill.store.arrow import first_of_each, read_table, rows_of
from glyphmill.store.index import LENDERS, lenders_of
from glyphmill.store.ledger import SELECTED, Ledger
from glyphmill.store.parts import MENDED, page_with
from glyphmill.store.records import Entry

# The glyphs of a class that are met in a search for its other forms.
MOST_MET = 2048


def untouched(table: pa.Table, pages: Sequence[int]) -> pa.Table:
    """Its rows but for those of these pages, and of any that were mended when it was written."""
    numbers = table["number"].to_numpy()
    return table.filter(~np.isin(page_with(numbers), pages) & (numbers & MENDED == 0))


def _listed(ledger: Ledger, style: str, label: str) -> pa.Table:
    """The `number`, `rank` and `form` of a class's kept glyphs, by rank."""
    for own in ledger.read("classes", "style = ? AND label = ?", style, label):
        return read_table(ledger.stage(SELECTED) / own.file).slice(own.start, own.rows)
    return pa.table(dict.fromkeys(["number", "rank", "form"], pa.array([], pa.int64())))


def ranked(ledger: Ledger, style: str, label: str, ranks: range) -> list[int]:
    """The numbers of the kept glyphs of a class that have these ranks, in their order."""
    listed = _listed(ledger, style, label).slice(ranks.start - 1, len(ranks))
    found = list(rows_of(untouched(listed, ledger.touched_pages()).select(["rank", "number"])))
    found += ledger.sql.execute(
        "SELECT rank, number FROM verdicts"
        " WHERE style = ? AND label = ? AND reason = '' AND rank >= ? AND rank < ?",
        (style, label, ranks.start, ranks.stop),
    )
    return [number for _, number in sorted(found)]


def other_forms(ledger: Ledger, style: str, label: str, form: int | None, most: int) -> list[int]:
    """Some kept glyphs of a class that are not of this form. Of a large class only a part is met."""
    listed = _listed(ledger, style, label)
    met = listed.take(
        np.random.default_rng(0).choice(len(listed), min(len(listed), MOST_MET), False)
    )
    met = untouched(met, ledger.touched_pages())
    numbers = met.filter(pc.not_equal(met["form"], form or 0))["number"][:most].to_pylist()
    mended = ledger.read(
        "verdicts",
        "style = ? AND label = ? AND reason = '' AND form IS NOT ?",
        style,
        label,
        form or 0,
    )
    return [*numbers, *(verdict.number for verdict in mended)][:most]


def nearest_to_threshold(ledger: Ledger, *, below: bool) -> Iterator[int]:
    """The numbers of labelled glyphs on one side of --min-confidence, the nearest first."""
    threshold, pages = ledger.fact("selection")["min_confidence"], ledger.touched_pages()
    path = ledger.stage(SELECTED) / f"{'below' if below else 'above'}.arrow"
    listed = rows_of(untouched(read_table(path), pages)) if path.exists() else ()
    mended = ledger.sql.execute(
        "SELECT abs(confidence - ?1), number FROM glyphs WHERE refusal = '' AND (confidence < ?1) = ?2",
        (threshold, below),
    ).fetchall()
    for entry in _restored(ledger):
        confidence = entry.glyph.confidence or 0.0
        if not entry.glyph.refusal and (confidence < threshold) == below:
            mended.append((abs(confidence - threshold), entry.glyph.number))
    return (number for _, number in heapq.merge(listed, sorted(mended)))


def _restored(ledger: Ledger) -> list[Entry]:
    pages = (page for page in ledger.touched_pages() if not ledger.is_mended(page))
    return [entry for page in pages for entry in ledger.entries(page)]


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

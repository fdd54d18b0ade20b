"""Steady differences: the glyphs that have one label, and seem to show one other character."""

from collections.abc import Iterable
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

from curate.verdicts import LIKELY_READING, REJECTED, SUSPECT_LABEL, WELL_BOXED
from glyphmill.store.ledger import Ledger
from glyphmill.store.parts import page_with
from glyphmill.store.records import Entry, Glyph, Verdict
from glyphmill.store.schema import schema_of, table_of_rows

# One place may be a slip of either edition. From this many on it is a habit.
FEWEST_PLACES = 2
GLYPH_FIELDS = (
    "number",
    "id",
    "style",
    "label",
    "seen",
    "refusal",
    "label_right",
    "legible",
    "box_score",
)
VERDICT_FIELDS = ("reviewed", "settled", "reason", "printed")
SUSPECTS = "suspects.arrow"


@dataclass(frozen=True)
class Steady:
    style: str
    transcribed: str  # the label that the text gives
    printed: str
    count: int
    pages: int
    confidence: float  # the mean over its places, that the print has `printed` there
    numbers: list[int]  # its glyphs, the surest first
    ids: list[str]


def suspects(glyphs: pa.Table, verdicts: pa.Table) -> pa.Table:
    """Those that seem to show another character, unless a review found them to show a third."""
    field = pc.field
    both = pa.table([*glyphs.columns, *verdicts.columns], [*GLYPH_FIELDS, *VERDICT_FIELDS])
    decided = (field("reviewed") | field("settled")) & (field("reason") != REJECTED)
    found = both.filter(
        (field("refusal") == "")
        & (field("label_right") < SUSPECT_LABEL)
        & (field("legible") >= LIKELY_READING)
        & (field("box_score") >= WELL_BOXED)
        & ~(decided & (field("printed") != field("seen")))
    )
    sure = pc.multiply(pc.subtract(1, found["label_right"]), found["legible"])
    return found.select(GLYPH_FIELDS[:5]).append_column("sure", sure)


def steady_among(found: pa.Table) -> list[Steady]:
    """From suspects. The largest first."""
    found = found.sort_by([("sure", "descending"), ("number", "ascending")])
    groups = found.group_by(["style", "label", "seen"], use_threads=False).aggregate(
        [("number", "count"), ("sure", "mean"), ("number", "list"), ("id", "list")]
    )
    groups = groups.filter(pc.field("number_count") >= FEWEST_PLACES)
    order = [
        ("number_count", "descending"),
        *((n, "ascending") for n in ("style", "label", "seen")),
    ]
    return [
        Steady(
            style=row["style"],
            transcribed=row["label"],
            printed=row["seen"],
            count=row["number_count"],
            pages=len(set(map(page_with, row["number_list"]))),
            confidence=row["sure_mean"],
            numbers=row["number_list"],
            ids=row["id_list"],
        )
        for row in groups.sort_by(order).to_pylist()
    ]


def steady_differences(ledger: Ledger) -> list[Steady]:
    found = [_suspects_among(ledger.entries(page)) for page in ledger.touched_pages()]
    if listed := ledger.listing(SUSPECTS):
        found.append(listed)
    return steady_among(pa.concat_tables(found)) if found else []


def _suspects_among(entries: Iterable[Entry]) -> pa.Table:
    entries = [entry for entry in entries if entry.glyph.seen]
    glyphs = [[getattr(entry.glyph, name) for name in GLYPH_FIELDS] for entry in entries]
    verdicts = [[getattr(entry.verdict, name) for name in VERDICT_FIELDS] for entry in entries]
    return suspects(
        table_of_rows(schema_of(Glyph, *GLYPH_FIELDS), glyphs),
        table_of_rows(schema_of(Verdict, *VERDICT_FIELDS), verdicts),
    )

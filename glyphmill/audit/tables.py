"""The audit's facts as Parquet tables. The report shows the same rows."""

from collections.abc import Callable, Iterable
from contextlib import closing
from itertools import islice
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from align.columns import UNREAD_BELOW
from curate.shards import GROUP_ROWS, TableWriter
from glyphmill.audit.collation import STEADY_COLUMNS, differences
from glyphmill.audit.coverage import missing_characters
from glyphmill.audit.summary import summarise
from glyphmill.errors import GlyphmillError
from glyphmill.store import counts, tables
from glyphmill.store.audit_files import AuditFiles
from glyphmill.store.folder import RunFolder
from glyphmill.store.ledger import Ledger
from glyphmill.store.schema import table_of_rows
from glyphmill.store.steady import steady_differences
from glyphmill.store.tables import Parts, declared

# Finer towards 1, where nearly all labels lie.
THRESHOLDS = (0, 0.1, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99, 0.995, 0.998)
FUNNEL = declared("unit outcome count", unit=pa.string(), outcome=pa.string())
MISSING = declared("style label rank")
CONFIDENCE = declared(
    "style threshold count rows yield expected_precision",
    rows=pa.int64(),
    **dict.fromkeys(["threshold", "yield", "expected_precision"], pa.float64()),
)
COLLATION = declared(
    "id image style volume page frame x0 y0 x1 y1 kind difference transcribed printed"
    " probability before after work text_offset count confidence",
    **dict.fromkeys(["difference", "before", "after"], pa.string()),
)
STEADY = declared(f"{STEADY_COLUMNS} image ids", ids=pa.list_(pa.string()))


def _funnel(ledger: Ledger) -> Parts:
    summary = summarise(ledger)
    for unit, kept in ("pages", "placed"), ("glyphs", "kept"):
        outcomes = summary[unit]["refused"] | {kept: summary[unit][kept]}
        yield table_of_rows(FUNNEL, [(unit, *entry) for entry in outcomes.items()])


def _missing(ledger: Ledger) -> Parts:
    for style in ledger.styles():
        lacking = missing_characters(ledger, style)
        yield table_of_rows(MISSING, [(style, *entry) for entry in lacking.items()])


def _confidence(ledger: Ledger) -> Parts:
    """Each bin's labels before review, and what a --min-confidence at its lower edge would give."""
    for style, glyphs in counts.glyphs_on_placed_pages(ledger).items():
        bins, rows = counts.confidence_bins(ledger, style, THRESHOLDS), []
        for index, threshold in enumerate(THRESHOLDS):
            kept = sum(labels.count for labels in bins[index:])
            right = sum(labels.expected_right for labels in bins[index:])
            precision = right / kept if kept else None
            rows.append(
                (style, threshold, bins[index].count, kept, kept / max(glyphs, 1), precision)
            )
        yield table_of_rows(CONFIDENCE, rows)


def _collation(ledger: Ledger) -> Parts:
    rows = (tuple(one.cells(COLLATION.names).values()) for one in differences(ledger))
    while part := list(islice(rows, GROUP_ROWS)):
        yield table_of_rows(COLLATION, part)


def _steady(ledger: Ledger) -> Parts:
    """The image is the surest crop. The ids lead to all of them in the collation."""
    for one in steady_differences(ledger):
        ids = [ledger.entry(number).glyph.id for number in one.numbers]
        facts = [getattr(one, name) for name in STEADY_COLUMNS.split()]
        yield table_of_rows(STEADY, [(*facts, ledger.png(one.numbers[0]), ids)])


TABLES: dict[str, tuple[pa.Schema, Callable[[Ledger], Parts]]] = {
    "funnel": (FUNNEL, _funnel),
    "volumes": (tables.VOLUMES, tables.volumes),
    "pages": (tables.PAGES, tables.pages),
    "columns": (tables.COLUMNS, lambda ledger: tables.columns(ledger, UNREAD_BELOW)),
    "rejected": (tables.REJECTED, tables.rejected),
    "classes": (tables.CLASSES, tables.classes),
    "missing": (MISSING, _missing),
    "confidence": (CONFIDENCE, _confidence),
    "collation": (COLLATION, _collation),
    "steady": (STEADY, _steady),
    "variants": (tables.VARIANTS, tables.variant_pairs),
}


def rows_of(ledger: Ledger, table: str) -> Iterable[dict[str, Any]]:
    """As JSON would have them."""
    return (row for part in TABLES[table][1](ledger) for row in part.to_pylist())


def write_tables(ledger: Ledger, run: RunFolder) -> None:
    files = AuditFiles(run)
    for name, (schema, parts) in TABLES.items():
        with (
            files.replacing(run.table(name)) as partial,
            closing(TableWriter(partial, schema)) as writer,
        ):
            for part in parts(ledger):
                writer.write(part)


def read_table(run: RunFolder, name: str) -> pa.Table:
    remedies = dict.fromkeys(TABLES, "curate the run") | {"styles": "find the run's styles"}
    if name not in remedies:
        raise GlyphmillError(f"no table {name!r}; there are {', '.join(remedies)}")
    path = run.table(name)
    try:
        with path.open("rb") as file:
            return pq.read_table(file)
    except (FileNotFoundError, pa.ArrowException) as error:
        raise GlyphmillError(f"{path}: missing or damaged: {remedies[name]} to write it") from error

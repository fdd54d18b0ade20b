"""The audit's facts as Parquet tables. The report shows the same rows."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from curate.shards import GROUP_ROWS, TableWriter
from glyphmill.audit.collation import COLLATION, STEADY_COLUMNS, differences
from glyphmill.audit.coverage import missing_characters
from glyphmill.audit.summary import summarise
from glyphmill.errors import GlyphmillError
from glyphmill.store import counts, tables
from glyphmill.store.audit_files import AuditFiles
from glyphmill.store.folder import RunFolder
from glyphmill.store.ledger import Ledger
from glyphmill.store.parts import in_batches
from glyphmill.store.schema import table_of_rows
from glyphmill.store.steady import steady_differences
from glyphmill.store.tables import Chunks, declared
from glyphmill.store.tallies import THRESHOLDS
from glyphmill.system.disk import link_or_copy

FUNNEL = declared("unit outcome count", unit=pa.string(), outcome=pa.string())
MISSING = declared("style label rank")
CONFIDENCE = declared(
    "style threshold count rows yield expected_precision",
    rows=pa.int64(),
    **dict.fromkeys(["threshold", "yield", "expected_precision"], pa.float64()),
)
STEADY = declared(f"{STEADY_COLUMNS} image ids", ids=pa.list_(pa.string()))


def _funnel(ledger: Ledger) -> Chunks:
    summary = summarise(ledger)
    for unit, kept in ("pages", "placed"), ("glyphs", "kept"):
        outcomes = summary[unit]["refused"] | {kept: summary[unit][kept]}
        yield table_of_rows(FUNNEL, [(unit, *entry) for entry in outcomes.items()])


def _missing(ledger: Ledger) -> Chunks:
    for style in ledger.styles():
        lacking = missing_characters(ledger, style)
        yield table_of_rows(MISSING, [(style, *entry) for entry in lacking.items()])


def _confidence(ledger: Ledger) -> Chunks:
    """Each bin's labels before review, and what a --min-confidence at its lower edge would give."""
    for style, glyphs in counts.glyphs_on_placed_pages(ledger).items():
        bins, rows = counts.confidence_bins(ledger, style), []
        for index, threshold in enumerate(THRESHOLDS):
            kept = sum(labels.count for labels in bins[index:])
            right = sum(labels.expected_right for labels in bins[index:])
            precision = right / kept if kept else None
            rows.append(
                (style, threshold, bins[index].count, kept, kept / max(glyphs, 1), precision)
            )
        yield table_of_rows(CONFIDENCE, rows)


def _collation(ledger: Ledger) -> Chunks:
    return (found.drop_columns("number") for found in differences(ledger))


def _steady(ledger: Ledger) -> Chunks:
    """The image is the surest crop. The ids lead to all of them in the collation."""
    for some in in_batches(steady_differences(ledger), GROUP_ROWS):
        pngs = ledger.pngs([one.numbers[0] for one in some])
        facts = ([getattr(one, name) for name in STEADY_COLUMNS.split()] for one in some)
        rows = [(*own, png, one.ids) for own, png, one in zip(facts, pngs, some, strict=True)]
        yield table_of_rows(STEADY, rows)


# Workers write those that have no function here.
TABLES: dict[str, tuple[pa.Schema, Callable[[Ledger], Chunks] | None]] = {
    "funnel": (FUNNEL, _funnel),
    "volumes": (tables.VOLUMES, tables.volumes),
    "pages": (tables.PAGES, tables.pages),
    "columns": (tables.COLUMNS, None),
    "rejected": (tables.REJECTED, None),
    "classes": (tables.CLASSES, tables.classes),
    "missing": (MISSING, _missing),
    "confidence": (CONFIDENCE, _confidence),
    "collation": (COLLATION, _collation),
    "steady": (STEADY, _steady),
    "variants": (tables.VARIANTS, tables.variant_pairs),
}
# These change only with the dataset.
LARGE_TABLES = ("columns", "rejected", "collation", "steady")


def rows_of(ledger: Ledger, table: str) -> Iterable[dict[str, Any]]:
    """As JSON would have them."""
    parts = TABLES[table][1]
    assert parts
    return (row for part in parts(ledger) for row in part.to_pylist())


def write_tables(ledger: Ledger, run: RunFolder, written: Mapping[str, Path] | None) -> None:
    """`written` holds the workers' tables. Without it, all LARGE_TABLES are up to date."""
    files = AuditFiles(run)
    for name, (schema, parts) in TABLES.items():
        if written is None and name in LARGE_TABLES:
            continue
        with files.replacing(run.table(name)) as partial:
            if parts:
                with closing(TableWriter(partial, schema)) as writer:
                    for part in parts(ledger):
                        writer.write(part)
            elif written:
                link_or_copy(written[name], partial)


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

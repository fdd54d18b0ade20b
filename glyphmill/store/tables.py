"""Rows of the dataset and the audit as Arrow tables, from one part or from the catalogue."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from curate.shards import IMAGE, SCHEMA, with_images
from glyphmill.store.counts import tallied
from glyphmill.store.ledger import Ledger
from glyphmill.store.parts import Part
from glyphmill.store.records import ClassRecord, Glyph, LearnedPair, PageRecord, Verdict, Volume
from glyphmill.store.schema import conformed, names_of, quoted, schema_of, table_of_rows

Chunks = Iterator[pa.Table]
# The most rows of the catalogue that are in memory as one table.
CHUNK_ROWS = 2048


def declared(names: str, **own: pa.DataType) -> pa.Schema:
    """A schema whose columns have the types of the records' fields, but for its `own`."""
    types = {"image": IMAGE}
    for record in (ClassRecord, Volume, LearnedPair, PageRecord, Glyph, Verdict):
        types |= {field.name: field.type for field in schema_of(record)}
    return with_images({name: (types | own)[name] for name in names.split()})


VOLUMES = declared("volume style title pages placed work score runner_up runner_up_score reason")
PAGES = declared(
    "style volume page frame scan_hash page_id width height verdict turn skew inverted"
    " glyph_size glyphs kept work score text_start text_end reason detail",
    kept=pa.int64(),
)
COLUMNS = declared(
    "style volume page frame column glyphs kept score work text_start text_end reason",
    kept=pa.int64(),
)
REJECTED = declared(
    "id image style volume page frame x0 y0 x1 y1 column position kind label transcribed ocr"
    " work text_offset confidence reason"
)
CLASSES = declared("style label rows forms corrected reviewed mean_confidence", reviewed=pa.int64())
VARIANTS = declared("style transcribed printed count pages source", source=pa.string())
# What a glyph's row repeats of its page.
OF_PAGES = schema_of(PageRecord, "volume", "page", "frame", "scan_hash", "page_id", "inverted")
PageColumns = Mapping[str, Sequence[Any]]


def page_columns(ledger: Ledger, part: Part) -> PageColumns:
    """OF_PAGES, for the pages of a part."""
    pages = ledger.pages_numbered(part.pages)
    return {name: [getattr(page, name) for page in pages] for name in OF_PAGES.names}


def on_pages(part: Part, pages: PageColumns, page_numbers: Any) -> pa.Table:
    """OF_PAGES, for each of some pages of a part."""
    table = table_of_rows(OF_PAGES, list(zip(*(pages[n] for n in OF_PAGES.names), strict=True)))
    return table.take(np.searchsorted(part.pages, page_numbers))


def _rows(part: Part, pages: PageColumns, schema: pa.Schema, *, kept: bool) -> list[pa.Table]:
    """The verdicts, glyphs and pages of the glyphs that are kept, or of the others."""
    numbers = part.numbers[pc.equal(part.verdicts("reason")["reason"], "").to_numpy() == kept]
    verdicts, glyphs = ([n for n in names_of(r) if n in schema.names] for r in (Verdict, Glyph))
    found = part.glyphs("page_number", "png", *glyphs, numbers=numbers)
    own_pages = on_pages(part, pages, found["page_number"].to_numpy())
    return [part.verdicts(*verdicts, numbers=numbers), found, own_pages]


def dataset_rows(part: Part, pages: PageColumns) -> pa.Table:
    return conformed(SCHEMA, *_rows(part, pages, SCHEMA, kept=True))


def rejected(part: Part, pages: PageColumns) -> pa.Table:
    verdicts, glyphs, own_pages = _rows(part, pages, REJECTED, kept=False)
    return conformed(REJECTED, glyphs, verdicts, own_pages)


def columns(part: Part, pages: PageColumns, least_support: float) -> pa.Table:
    """A column's score is the share of its glyphs whose label has that support."""
    glyphs = part.glyphs("style", "page_number", "column", "support", "work", "text_offset")
    reasons, keys = part.verdicts("reason")["reason"], ["style", "page_number", "column"]
    more = {
        "reason": reasons,
        "kept": pc.equal(reasons, ""),
        "read": pc.greater_equal(glyphs["support"].fill_null(0), least_support).cast(pa.int8()),
        "of_errors": pc.equal(reasons, "column of errors"),
    }
    glyphs = pa.table([*glyphs.columns, *more.values()], [*glyphs.column_names, *more])
    sums = [("kept", "count"), ("kept", "sum"), ("read", "mean"), ("of_errors", "any")]
    sums += [("work", "max"), ("text_offset", "min"), ("text_offset", "max"), ("reason", "max")]
    found = glyphs.group_by(keys, use_threads=False).aggregate(sums)
    found = found.sort_by([(key, "ascending") for key in keys])
    refused = pc.if_else(found["of_errors_any"], "column of errors", found["reason_max"])
    named = {
        "glyphs": found["kept_count"],
        "kept": found["kept_sum"],
        "score": found["read_mean"],
        "work": found["work_max"],
        "text_start": found["text_offset_min"],
        "text_end": found["text_offset_max"],
        "reason": pc.if_else(pc.greater(found["kept_sum"], 0), "", refused),
    }
    return conformed(COLUMNS, named, found, on_pages(part, pages, found["page_number"].to_numpy()))


def _query(ledger: Ledger, schema: pa.Schema, query: str) -> Chunks:
    rows = ledger.sql.execute(f"SELECT {quoted(schema.names)} FROM ({query})")
    while part := rows.fetchmany(CHUNK_ROWS):
        yield table_of_rows(schema, part)


def pages_in_dataset(ledger: Ledger, style: str) -> list[str]:
    """The identity of each page that has a kept glyph."""
    query = "SELECT page_id FROM yields JOIN pages USING (number) WHERE style = ? ORDER BY number"
    return [page_id for (page_id,) in ledger.sql.execute(query, (style,))]


def volumes(ledger: Ledger) -> Chunks:
    return _query(ledger, VOLUMES, "SELECT * FROM volumes")


def pages(ledger: Ledger) -> Chunks:
    query = "SELECT pages.*, coalesce(kept, 0) kept FROM pages LEFT JOIN yields USING (number)"
    return _query(ledger, PAGES, f"{query} ORDER BY number")


def classes(ledger: Ledger) -> Chunks:
    return _query(ledger, CLASSES, "SELECT * FROM classes ORDER BY style, rows DESC, label")


def variant_pairs(ledger: Ledger) -> Chunks:
    """The listed variants that crops surely show, then those that they were only read as."""
    on_pages = tallied(ledger, "pair_pages")
    rows = [(*vars(pair).values(), "learned") for pair in ledger.read("learned")]
    for key, count in sorted(tallied(ledger, "pairs").items()):
        rows.append((*key[:3], count, on_pages[key], key[3]))
    yield table_of_rows(VARIANTS, sorted(rows, key=lambda row: (row[5], row[3]), reverse=True))

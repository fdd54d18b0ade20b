"""Rows of the dataset and the audit, drawn from the ledger as Arrow tables in bounded parts."""

from collections.abc import Iterator, Sequence

import pyarrow as pa

from curate.shards import IMAGE, SCHEMA, with_images
from glyphmill.store.ledger import Ledger, in_parts, quoted
from glyphmill.store.records import Glyph, LearnedPair, PageRecord, Verdict, Volume
from glyphmill.store.schema import names_of, schema_of

Parts = Iterator[pa.Table]
GLYPHS = "glyphs g CROSS JOIN verdicts v USING (number) JOIN pages p ON p.number = page_number"
CROPS = "LEFT JOIN crops c ON c.number = g.number"
KEPT_ON_PAGE = """SELECT {} FROM glyphs CROSS JOIN verdicts v USING (number)
    WHERE page_number = p.number AND v.reason = ''"""


def declared(names: str, **own: pa.DataType) -> pa.Schema:
    """A schema whose columns have the types of the records' fields, but for its `own`."""
    types = {"image": IMAGE}
    for record in (Volume, LearnedPair, PageRecord, Glyph, Verdict):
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
CLASSES = declared(
    "style label rows forms corrected reviewed mean_confidence",
    **dict.fromkeys(["rows", "forms", "corrected", "reviewed"], pa.int64()),
    mean_confidence=pa.float64(),
)
VARIANTS = declared("style transcribed printed count pages source", source=pa.string())


def _query(ledger: Ledger, schema: pa.Schema, query: str) -> Parts:
    return in_parts(schema, ledger.sql.execute(f"SELECT {quoted(schema.names)} FROM ({query})"))


def _glyph_columns(schema: pa.Schema, sources: Sequence[tuple[str, type]]) -> str:
    """Each column from the first of the sources that has it."""
    found = {"image": "c.png"}
    for alias, record in reversed(sources):
        found |= {name: f'{alias}."{name}"' for name in names_of(record)}
    return ", ".join(found[name] for name in schema.names)


def pages_in_dataset(ledger: Ledger, style: str) -> Iterator[tuple[int, str]]:
    """The number and identity of each page that has a kept glyph."""
    return ledger.sql.execute(
        "SELECT number, page_id FROM pages p"
        f" WHERE style = ? AND EXISTS ({KEPT_ON_PAGE.format(1)}) ORDER BY number",
        (style,),
    )


def dataset_rows(ledger: Ledger, page_number: int) -> Parts:
    columns = _glyph_columns(SCHEMA, [("v", Verdict), ("g", Glyph), ("p", PageRecord)])
    rows = ledger.sql.execute(
        f"SELECT {columns} FROM {GLYPHS} {CROPS} WHERE page_number = ? AND v.reason = ''"
        " ORDER BY g.number",
        (page_number,),
    )
    return in_parts(SCHEMA, rows)


def rejected(ledger: Ledger) -> Parts:
    columns = _glyph_columns(REJECTED, [("g", Glyph), ("v", Verdict), ("p", PageRecord)])
    query = f"SELECT {columns} FROM {GLYPHS} {CROPS} WHERE v.reason != '' ORDER BY g.number"
    return in_parts(REJECTED, ledger.sql.execute(query))


def volumes(ledger: Ledger) -> Parts:
    return _query(ledger, VOLUMES, "SELECT * FROM volumes")


def pages(ledger: Ledger) -> Parts:
    kept = KEPT_ON_PAGE.format("count(*)")
    return _query(ledger, PAGES, f"SELECT *, ({kept}) kept FROM pages p ORDER BY number")


def columns(ledger: Ledger, least_support: float) -> Parts:
    """A column's score is the share of its glyphs whose label has that support."""
    return _query(
        ledger,
        COLUMNS,
        f"""SELECT g.style, volume, page, frame, "column", count(*) glyphs, sum(v.reason = '') kept,
            avg(coalesce(support, 0) >= {least_support}) score, max(g.work) work,
            min(text_offset) text_start, max(text_offset) text_end,
            iif(max(v.reason = ''), '', coalesce(
                max(iif(v.reason = 'column of errors', v.reason, NULL)), max(v.reason))) reason
        FROM {GLYPHS} GROUP BY page_number, "column" """,
    )


def classes(ledger: Ledger) -> Parts:
    rows = ledger.sql.execute(
        """SELECT v.style, v.label, count(*) rows, count(DISTINCT form), sum(v.label != ocr),
            sum(reviewed), avg(v.confidence)
        FROM verdicts v JOIN glyphs USING (number) WHERE reason = ''
        GROUP BY v.style, v.label ORDER BY v.style, rows DESC, v.label"""
    )
    return in_parts(CLASSES, rows)


def variant_pairs(ledger: Ledger) -> Parts:
    """The listed variants that crops surely show, then those that they were only read as."""
    rows = ledger.sql.execute(
        """SELECT style, transcribed, printed, count, pages, 'learned' source FROM learned UNION ALL
        SELECT style, label, variant, count(*), count(DISTINCT page_number), 'printed' FROM glyphs
        WHERE variant IS NOT NULL GROUP BY style, label, variant UNION ALL
        SELECT style, label, reading, count(*), count(DISTINCT page_number), 'listed' FROM glyphs
        WHERE refusal = '' AND agrees AND label != reading AND variant IS NULL
        GROUP BY style, label, reading
        ORDER BY source DESC, count DESC"""
    )
    return in_parts(VARIANTS, rows)

"""The audit's facts as Parquet tables. The report shows the same rows."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

import pyarrow as pa

from align.columns import UNREAD_BELOW
from curate.shards import IMAGE, TableWriter, with_images
from glyphmill.audit import collation
from glyphmill.audit.coverage import missing_characters
from glyphmill.audit.summary import summarise
from glyphmill.store.ledger import Ledger
from glyphmill.system.disk import replacing

Row = dict[str, Any]
INTEGERS = """frame width height turn glyphs kept text_start text_end text_offset pages placed count
    column position x0 y0 x1 y1 rows forms reviewed corrected found rank"""
FLOATS = """score runner_up_score skew glyph_size confidence probability mean_confidence threshold
    expected_precision yield"""
# Finer towards 1, where nearly all labels lie.
THRESHOLDS = (0, 0.1, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99, 0.995, 0.998)
GLYPHS = "glyphs g CROSS JOIN verdicts v USING (number) JOIN pages p ON p.number = page_number"
KEPT_ON_PAGE = """(SELECT count(*) FROM glyphs CROSS JOIN verdicts v USING (number)
    WHERE page_number = p.number AND v.reason = '')"""


def _query(sql: str) -> Callable[[Ledger], Iterator[Row]]:
    return lambda ledger: map(dict, ledger.execute(sql))


def _funnel(ledger: Ledger) -> Iterator[Row]:
    summary = summarise(ledger)
    for unit, kept in ("pages", "placed"), ("glyphs", "kept"):
        for outcome, count in (summary[unit]["refused"] | {kept: summary[unit][kept]}).items():
            yield {"unit": unit, "outcome": outcome, "count": count}


def _confidence(ledger: Ledger) -> Iterator[Row]:
    """Each bin's labels before review, and what a --min-confidence at its lower edge would give."""
    found = ledger.execute(
        "SELECT style, sum(glyphs) FROM pages WHERE reason = '' GROUP BY style"
    ).fetchall()
    edges = " + ".join(f"(confidence >= {threshold})" for threshold in THRESHOLDS[1:])
    for style, glyphs in found:
        bins = ledger.execute(
            f"SELECT {edges} bin, count(*), sum(confidence) FROM glyphs"
            " WHERE style = ? AND refusal = '' GROUP BY bin",
            (style,),
        ).fetchall()
        for index, threshold in enumerate(THRESHOLDS):
            rows, right = (sum(row[part] for row in bins if row[0] >= index) for part in (1, 2))
            yield {
                "style": style,
                "threshold": threshold,
                "count": sum(row[1] for row in bins if row[0] == index),
                "rows": rows,
                "yield": rows / max(glyphs, 1),
                "expected_precision": right / rows if rows else None,
            }


TABLES: dict[str, tuple[str, Callable[[Ledger], Iterable[Row]]]] = {
    "funnel": ("unit outcome count", _funnel),
    "volumes": (
        "volume style title pages placed work score runner_up runner_up_score reason",
        _query("SELECT * FROM volumes"),
    ),
    "pages": (
        "style volume page frame scan_hash width height verdict turn skew glyph_size glyphs kept"
        " work score text_start text_end reason detail",
        _query(f"SELECT *, {KEPT_ON_PAGE} kept FROM pages p ORDER BY number"),
    ),
    "columns": (
        "style volume page frame column glyphs kept score work text_start text_end reason",
        _query(
            f"""SELECT g.style, volume, page, frame, "column", count(*) glyphs, sum(v.reason = '') kept,
                avg(coalesce(support, 0) >= {UNREAD_BELOW}) score, max(g.work) work,
                min(text_offset) text_start, max(text_offset) text_end,
                iif(max(v.reason = ''), '', coalesce(
                    max(iif(v.reason = 'column of errors', v.reason, NULL)), max(v.reason))) reason
            FROM {GLYPHS} GROUP BY page_number, "column" """
        ),
    ),
    "rejected": (
        "id image style volume page frame x0 y0 x1 y1 column position kind label transcribed ocr"
        " work text_offset confidence reason",
        _query(
            f"""SELECT g.*, volume, page, frame, v.reason, png FROM {GLYPHS}
            LEFT JOIN crops c ON c.number = g.number WHERE v.reason != '' ORDER BY g.number"""
        ),
    ),
    "classes": (
        "style label rows forms corrected reviewed mean_confidence",
        _query(
            """SELECT v.style, v.label, count(*) rows, count(DISTINCT form) forms, sum(reviewed) reviewed,
                sum(v.label != ocr) corrected, avg(v.confidence) mean_confidence
            FROM verdicts v JOIN glyphs USING (number) WHERE reason = ''
            GROUP BY v.style, v.label ORDER BY v.style, rows DESC, v.label"""
        ),
    ),
    "missing": ("style label rank", missing_characters),
    "confidence": ("style threshold count rows yield expected_precision", _confidence),
    "collation": (
        "id image style volume page frame x0 y0 x1 y1 kind difference transcribed printed"
        " probability before after work text_offset",
        collation.differences,
    ),
    "variants": ("style transcribed printed count pages source", collation.variant_pairs),
}


def rows_of(ledger: Ledger, table: str) -> Iterable[Row]:
    return TABLES[table][1](ledger)


def write_tables(ledger: Ledger, folder: Path) -> None:
    types = {"image": IMAGE} | dict.fromkeys(INTEGERS.split(), pa.int64())
    types |= dict.fromkeys(FLOATS.split(), pa.float64())
    for name, (columns, rows) in TABLES.items():
        schema = with_images({column: types.get(column, pa.string()) for column in columns.split()})
        with (
            replacing(folder / f"{name}.parquet") as partial,
            closing(TableWriter(partial, schema)) as writer,
        ):
            for row in rows(ledger):
                writer.write(row | {"image": {"bytes": row["png"]} if row.get("png") else None})

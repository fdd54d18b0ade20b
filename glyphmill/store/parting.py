"""Move the glyphs of a ledger of format 1 or 2 out of its SQLite file, into parts.

Labels keep their confidence. Verdicts follow from the corrections, and are worked out again.
"""

import sqlite3
import uuid
from pathlib import Path

import pyarrow as pa

from glyphmill.store.arrow import write_table
from glyphmill.store.parts import SCHEMA, first_number, in_parts, part_path
from glyphmill.store.records import TABLES
from glyphmill.store.schema import names_of, quoted, table_of_rows

OF_MENDED = ("glyphs", "crops", "verdicts", "lineages")
EARLIER_INDEXES = "glyphs_by_page glyphs_by_class glyphs_by_confidence verdicts_by_class"


def move_glyphs_to_parts(database: sqlite3.Connection, folder: Path) -> None:
    mended = {number for (number,) in database.execute("SELECT number FROM mendings")}

    def extracted(page: int, columns: str) -> sqlite3.Cursor:
        table = "original_glyphs" if page in mended else "glyphs"
        return database.execute(
            f"SELECT {columns} FROM {table} LEFT JOIN crops USING (number)"
            " WHERE page_number = ? ORDER BY number",
            (page,),
        )

    pages = database.execute("SELECT number, style FROM pages ORDER BY number").fetchall()
    sized = (
        (n, style, extracted(n, "count(*), total(length(png))").fetchone()) for n, style in pages
    )
    with_glyphs = (page for page in sized if page[2][0])
    for part in in_parts(with_glyphs, size=lambda page: page[2], style=lambda page: page[1]):
        name, tables, start = f"{uuid.uuid4().hex}.arrow", [], 0
        for page, _, (length, _) in part:
            tables.append(table_of_rows(SCHEMA, extracted(page, quoted(SCHEMA.names)).fetchall()))
            database.execute("INSERT INTO places VALUES (?, ?, ?, ?)", (page, name, start, length))
            start += length
        write_table(part_path(folder, name), pa.concat_tables(tables))
    database.execute(
        "INSERT INTO yields SELECT page_number, count(*) FROM glyphs JOIN verdicts USING (number)"
        " WHERE reason = '' GROUP BY page_number"
    )
    _keep_only_mended(database, mended)
    for index in EARLIER_INDEXES.split():
        database.execute(f"DROP INDEX IF EXISTS {index}")
    database.execute("DROP TABLE IF EXISTS original_glyphs")
    database.execute("DELETE FROM sample")


def _keep_only_mended(database: sqlite3.Connection, pages: set[int]) -> None:
    """Their glyphs stay in the catalogue, under today's numbers."""
    renumbered: dict[int | None, int | None] = {None: None}
    rows: dict[str, list[dict]] = {table: [] for table in OF_MENDED}
    for page in pages:
        on_page = f"SELECT number FROM {{}} WHERE page_number = {page} ORDER BY number"
        for table, mended in ("original_glyphs", False), ("glyphs", True):
            numbers = database.execute(on_page.format(table))
            first = first_number(page, mended=mended)
            renumbered |= {old: new for new, (old,) in enumerate(numbers, first)}
        for table, own in rows.items():
            names = names_of(TABLES[table])
            query = (
                f"SELECT {quoted(names)} FROM {table} WHERE number IN ({on_page.format('glyphs')})"
            )
            own += (dict(zip(names, row, strict=True)) for row in database.execute(query))
    for table, own in rows.items():
        database.execute(f"DELETE FROM {table}")
        for row in own:
            row |= {name: renumbered[row[name]] for name in {"number", "source"} & row.keys()}
            marks = ", ".join("?" * len(row))
            database.execute(
                f"INSERT INTO {table} ({quoted(row)}) VALUES ({marks})", [*row.values()]
            )

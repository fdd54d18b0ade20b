"""Bring a ledger to today's format, whether it is empty or an earlier release wrote it.

A table or column that the records have and the ledger lacks is added, and filled with its field's
default. A change that needs more than that is a function in `STEPS`.
"""

import sqlite3
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from curate.splits import page_id_of
from glyphmill.store.parting import move_glyphs_to_parts
from glyphmill.store.records import TABLES
from glyphmill.store.schema import Column, columns_of

LEDGER_FORMAT = 3
INDEXES = {
    "pages_by_hash": "pages (scan_hash)",
    "pages_by_id": "pages (page_id)",
    "pages_by_name": "pages (volume, page)",
    "volumes_by_name": "volumes (volume, style)",
    "places_by_part": "places (part)",
    "classes_by_label": "classes (style, label)",
    "glyphs_by_id": "glyphs (id)",
    "lineages_by_source": "lineages (source)",
}


def _to_format_2(database: sqlite3.Connection, parts: Path) -> None:
    """Pages keep the identity from which their splits and folds were drawn.

    Labels keep their confidence, and the reader's first choice stands for what the print shows.
    """
    database.create_function("page_id_of", 2, page_id_of)
    database.execute("UPDATE pages SET page_id = page_id_of(scan_hash, frame)")
    database.execute(
        "UPDATE glyphs SET label_right = confidence, seen = iif(agrees, NULL, reading),"
        " legible = iif(agrees, 0, probability) WHERE refusal = ''"
    )
    database.execute("UPDATE verdicts SET printed = label")


# By the format that each leads to. It runs once the new tables and columns are there.
STEPS: dict[int, Callable[[sqlite3.Connection, Path], None]] = {
    2: _to_format_2,
    3: move_glyphs_to_parts,
}


def format_of(database: sqlite3.Connection) -> int:
    return database.execute("PRAGMA user_version").fetchone()[0]


def create_tables(database: sqlite3.Connection) -> None:
    database.execute("CREATE TABLE facts (name TEXT PRIMARY KEY, value TEXT)")
    _add_lacking(database)
    database.execute(f"PRAGMA user_version = {LEDGER_FORMAT}")


def is_current(database: sqlite3.Connection) -> bool:
    return format_of(database) == LEDGER_FORMAT and not any(_lacking(database, t) for t in TABLES)


def migrate(database: sqlite3.Connection, parts: Path) -> None:
    """All or nothing. A ledger that is up to date is not written to."""
    if is_current(database):
        return
    with database:
        database.execute("BEGIN IMMEDIATE")
        _add_lacking(database)
        for version in sorted(STEPS):
            if version > format_of(database):
                STEPS[version](database, parts)
        database.execute(f"PRAGMA user_version = {LEDGER_FORMAT}")
    # Only to give back the room of what has moved out.
    with suppress(sqlite3.OperationalError):
        database.execute("VACUUM")


def _lacking(database: sqlite3.Connection, table: str) -> list[Column]:
    stored = {row[1] for row in database.execute(f"PRAGMA table_info({table})")}
    return [column for column in columns_of(TABLES[table]) if column.name not in stored]


def _add_lacking(database: sqlite3.Connection) -> None:
    for table, record in TABLES.items():
        declarations = ", ".join(column.declaration for column in columns_of(record))
        database.execute(f"CREATE TABLE IF NOT EXISTS {table} ({declarations})")
        for column in _lacking(database, table):
            (default,) = database.execute("SELECT quote(?)", (column.default,)).fetchone()
            database.execute(f"ALTER TABLE {table} ADD {column.declaration} DEFAULT {default}")
    for name, columns in INDEXES.items():
        database.execute(f"CREATE INDEX IF NOT EXISTS {name} ON {columns}")

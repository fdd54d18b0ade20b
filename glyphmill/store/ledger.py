"""The ledger: every page and glyph of a run with its evidence, in one SQLite file.

Datasets, audits and exports are all made from it, so none of them reads a page again, and all of
them work from disk a class or a page at a time.
"""

import json
import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from glyphmill.errors import GlyphmillError

LEDGER_FORMAT = 1
SCHEMA = f"""
PRAGMA user_version = {LEDGER_FORMAT};
CREATE TABLE facts (name TEXT PRIMARY KEY, value TEXT);
CREATE TABLE volumes (
    volume TEXT, style TEXT, title TEXT, pages INTEGER, placed INTEGER, scans_hash TEXT,
    work TEXT, score REAL, runner_up TEXT, runner_up_score REAL, reason TEXT
);
CREATE TABLE pages (
    number INTEGER PRIMARY KEY, style TEXT, volume TEXT, page TEXT, frame INTEGER, path BLOB,
    scan_hash TEXT, width INTEGER, height INTEGER, verdict TEXT, turn INTEGER, skew REAL,
    glyph_size REAL, keep_red INTEGER, glyphs INTEGER,
    work TEXT, score REAL, text_start INTEGER, text_end INTEGER, reason TEXT, detail TEXT,
    search_text TEXT
);
CREATE TABLE glyphs (
    number INTEGER PRIMARY KEY, page_number INTEGER, style TEXT, id TEXT,
    x0 INTEGER, y0 INTEGER, x1 INTEGER, y1 INTEGER,
    "column" INTEGER, position INTEGER, line INTEGER, kind TEXT, spaced INTEGER,
    label TEXT, transcribed TEXT, ocr TEXT, work TEXT, text_offset INTEGER,
    skipped TEXT,      -- text passed over just before this glyph
    reading TEXT,      -- the reader's first choice
    probability REAL,  -- of that choice
    agrees INTEGER,    -- that choice is the label or a variant of it
    support REAL,      -- the reader's probability for the label and its variants
    against REAL,      -- and for its best other character
    certainty REAL,    -- of the glyph's place in the text
    box_score REAL,
    refusal TEXT,      -- why the alignment gave no label; '' if it gave one
    confidence REAL
);
CREATE TABLE crops (number INTEGER PRIMARY KEY, features BLOB, png BLOB);
-- Glyphs with a label known to be wrong, on which confidence is calibrated.
CREATE TABLE decoys (number INTEGER PRIMARY KEY, style TEXT, label TEXT, support REAL, against REAL);
CREATE TABLE learned (style TEXT, transcribed TEXT, printed TEXT, count INTEGER, pages INTEGER);
-- What follows from the selection and the corrections. Rewritten whenever they change.
CREATE TABLE verdicts (
    number INTEGER PRIMARY KEY, style TEXT, id TEXT, label TEXT, confidence REAL,
    accepted INTEGER,  -- by confidence alone, before any review
    reviewed INTEGER,
    reason TEXT,       -- why it is not in the dataset; '' if it is
    typicality REAL, form INTEGER, rank INTEGER
);
CREATE INDEX verdicts_by_class ON verdicts (style, label, id) WHERE reason = '';
CREATE INDEX verdicts_by_id ON verdicts (id) WHERE accepted;
"""
INDEXES = """
CREATE INDEX glyphs_by_page ON glyphs (page_number);
CREATE INDEX glyphs_by_id ON glyphs (id);
CREATE INDEX glyphs_by_class ON glyphs (style, label, id) WHERE refusal = '';
CREATE INDEX glyphs_by_confidence ON glyphs (confidence) WHERE refusal = '';
CREATE INDEX pages_by_hash ON pages (scan_hash);
CREATE INDEX pages_by_name ON pages (volume, page);
"""
# 48 MB. Classes are spread over the whole file, and SQLite's default is 2 MB.
CACHE = "PRAGMA cache_size = -48000;"
Ledger = sqlite3.Connection


@contextmanager
def new_ledger(path: Path) -> Iterator[Ledger]:
    """It needs no journal: it is thrown away unless it is finished."""
    with closing(sqlite3.connect(path)) as ledger:
        ledger.row_factory = sqlite3.Row
        ledger.executescript(
            f"PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; {CACHE} {SCHEMA}"
        )
        yield ledger
        ledger.commit()


@contextmanager
def open_ledger(path: Path) -> Iterator[Ledger]:
    if not path.is_file():
        raise GlyphmillError(f"{path}: missing: this run has no finished `glyphmill extract`")
    with closing(sqlite3.connect(path, timeout=60)) as ledger:
        ledger.row_factory = sqlite3.Row
        try:
            version = ledger.execute("PRAGMA user_version").fetchone()[0]
            if version > LEDGER_FORMAT:
                raise GlyphmillError(f"{path}: ledger format {version} is newer: upgrade glyphmill")
            fact(ledger, "identity")
        except sqlite3.DatabaseError as error:
            raise GlyphmillError(f"{path}: cannot be read ({error}): extract again") from error
        yield ledger


def insert(ledger: Ledger, table: str, rows: list[dict[str, Any]]) -> None:
    if rows:
        names, marks = ", ".join(f'"{name}"' for name in rows[0]), ", ".join("?" * len(rows[0]))
        values = (tuple(row.values()) for row in rows)
        ledger.executemany(f"INSERT INTO {table} ({names}) VALUES ({marks})", values)


def set_fact(ledger: Ledger, name: str, value: Any) -> None:
    ledger.execute("REPLACE INTO facts VALUES (?, ?)", (name, json.dumps(value, default=str)))


def fact(ledger: Ledger, name: str) -> Any:
    row = ledger.execute("SELECT value FROM facts WHERE name = ?", (name,)).fetchone()
    return json.loads(row[0]) if row else None


def verdicts_state(ledger: Ledger) -> dict[str, Any]:
    """Changes whenever the verdicts may have."""
    return {name: fact(ledger, name) for name in ("identity", "selection", "corrections")}


def styles(ledger: Ledger) -> list[str]:
    return [row[0] for row in ledger.execute("SELECT DISTINCT style FROM volumes ORDER BY style")]


def scan_path(page: sqlite3.Row) -> Path:
    return Path(os.fsdecode(page["path"]))

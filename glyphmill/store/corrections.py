"""Reviewers' edits: a log that only grows, kept apart from everything a rerun rewrites."""

import json
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import groupby

import numpy as np

from curate.splits import page_id_of
from extractor.boxes import overlaps
from glyphmill.errors import GlyphmillError
from glyphmill.store.folder import RunFolder
from glyphmill.store.ledger import Ledger
from glyphmill.store.records import Glyph, PageRecord

CORRECTIONS_FORMAT = 2
SCHEMA = f"""
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS edits (
    number INTEGER PRIMARY KEY, time TEXT, name TEXT,
    action TEXT,    -- accept, relabel, reject or undo
    undoes INTEGER
);
CREATE TABLE IF NOT EXISTS targets (
    edit INTEGER, scan_hash TEXT, volume TEXT, page TEXT, frame INTEGER,
    width INTEGER, height INTEGER, x0 INTEGER, y0 INTEGER, x1 INTEGER, y1 INTEGER,
    reading TEXT, was TEXT, label TEXT,  -- label is NULL for a rejection
    page_id TEXT  -- NULL in an edit that format 1 logged
);
CREATE INDEX IF NOT EXISTS targets_by_edit ON targets (edit);
CREATE INDEX IF NOT EXISTS edits_by_undone ON edits (undoes);
PRAGMA user_version = {CORRECTIONS_FORMAT};
COMMIT;
"""
PAGE = ("scan_hash", "volume", "page", "frame", "width", "height")
# An edit follows its glyph to the new box that overlaps the old one at least this much.
SAME_GLYPH = 0.5


@dataclass(frozen=True)
class Target:
    """One glyph of an edit."""

    page: PageRecord
    glyph: Glyph
    was: str | None
    label: str | None  # None for a rejection


@dataclass(frozen=True)
class Edit:
    """An entry of the log, with one of the glyphs that it changed."""

    number: int
    time: str
    name: str
    action: str
    undoes: int | None
    glyphs: int
    page: str | None
    was: str | None
    label: str | None
    undone: bool


@dataclass(frozen=True)
class Applied:
    """The edits in force, by the ledger's glyph numbers."""

    labels: dict[int, str | None]  # None for a rejection
    unmatched: int  # edits whose glyph this ledger lacks
    revision: int


class Corrections:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def revision(self) -> int:
        return self._database.execute("SELECT coalesce(max(number), 0) FROM edits").fetchone()[0]

    def add(self, name: str, action: str, targets: Sequence[Target]) -> int:
        """Log one edit of several glyphs. It is on the disk when this returns."""
        rows = [
            (
                *(getattr(t.page, key) for key in PAGE),
                *t.glyph.box,
                *(t.glyph.reading, t.was, t.label),
                t.page.page_id if t.page.page_hash else None,
            )
            for t in targets
        ]
        with self._database:
            edit = self._log(name, action, None)
            self._database.executemany(
                f"INSERT INTO targets VALUES (?{', ?' * len(rows[0])})",
                [(edit, *row) for row in rows],
            )
        return edit

    def undo(self, name: str, edit: int | None = None) -> int | None:
        """Undo an edit, by default this name's latest; None if there is nothing to undo."""
        with self._database:
            self._database.execute("BEGIN IMMEDIATE")
            (found,) = self._database.execute(
                "SELECT max(number) FROM edits e WHERE action != 'undo'"
                " AND iif(:edit IS NULL, name = :name, number = :edit)"
                " AND NOT EXISTS (SELECT 1 FROM edits WHERE undoes = e.number)",
                {"edit": edit, "name": name},
            ).fetchone()
            if found is not None:
                self._log(name, "undo", found)
        return found

    def _log(self, name: str, action: str, undoes: int | None) -> int:
        now = datetime.now(UTC).isoformat(timespec="seconds")
        row = self._database.execute(
            "INSERT INTO edits VALUES (NULL, ?, ?, ?, ?)", (now, name, action, undoes)
        )
        return int(row.lastrowid or 0)

    def history(self, most: int = -1) -> list[Edit]:
        """Edits from the latest, each with a glyph that it changed."""
        rows = self._database.execute(
            "SELECT e.*, count(t.edit) glyphs, t.page, t.was, t.label,"
            " EXISTS (SELECT 1 FROM edits WHERE undoes = e.number) undone FROM edits e"
            " LEFT JOIN targets t ON t.edit = e.number GROUP BY e.number ORDER BY e.number DESC LIMIT ?",
            (most,),
        )
        return [Edit(**row) for row in rows]

    def apply(self, ledger: Ledger) -> Applied:
        revision = self.revision()
        rows = self._database.execute(
            "SELECT * FROM targets WHERE edit <= ?1 AND edit NOT IN"
            " (SELECT undoes FROM edits WHERE undoes IS NOT NULL AND number <= ?1)"
            f" ORDER BY {', '.join(PAGE)}",
            (revision,),
        )
        matched, unmatched = [], 0
        for _, group in groupby(rows, lambda row: [row[key] for key in PAGE]):
            targets = list(group)
            for target, number in zip(targets, _find(ledger, targets), strict=True):
                unmatched += number is None
                matched += [] if number is None else [(target["edit"], number, target["label"])]
        matched.sort(key=lambda entry: entry[0])
        return Applied({number: label for _, number, label in matched}, unmatched, revision)


def _find(ledger: Ledger, targets: list[sqlite3.Row]) -> list[int | None]:
    """The glyphs for one page's edits."""
    page = _page_of(ledger, targets[0])
    glyphs = ledger.glyphs(page.number, cropped=True) if page else []
    if not page or not glyphs:
        return [None] * len(targets)
    old = _boxes_on(page, targets)
    numbers: list[int | None] = []
    for target, fits in zip(targets, overlaps(old, np.array([g.box for g in glyphs])), strict=True):
        glyph = glyphs[fits.argmax()]
        found = fits.max() >= SAME_GLYPH and _may_be(page, glyph, target)
        numbers.append(glyph.number if found else None)
    return numbers


def _page_id(target: sqlite3.Row) -> str:
    return target["page_id"] or page_id_of(target["scan_hash"], target["frame"])


def _boxes_on(page: PageRecord, targets: list[sqlite3.Row]) -> np.ndarray:
    """Format 1 read some pages at another size, and a PDF's with their margins."""
    boxes = np.array([(t["x0"], t["y0"], t["x1"], t["y1"]) for t in targets], float)
    size = targets[0]["width"], targets[0]["height"]
    if size == (page.width, page.height):
        return boxes
    shares = boxes.reshape(-1, 2, 2) / size
    if page.window and not targets[0]["page_id"]:
        start, end = np.reshape(json.loads(page.window), (2, 2))
        shares = (shares - start) / (end - start)
    return (shares * (page.width, page.height)).reshape(-1, 4)


def _page_of(ledger: Ledger, target: sqlite3.Row) -> PageRecord | None:
    """A page is known by its content, else by its name and size."""
    same = ledger.pages_with_id(_page_id(target))
    same = same or ledger.pages_of_scan(target["scan_hash"], target["frame"])
    named = ledger.pages_named(target["volume"], target["page"], target["frame"])
    both = [page for page in same if page in named]
    sized = [p for p in named if (p.width, p.height) == (target["width"], target["height"])]
    return next(iter(both + same + sized), None)


def _may_be(page: PageRecord, glyph: Glyph, target: sqlite3.Row) -> bool:
    """Another page can take a file's name, and on a ruled page its boxes fall in the same places."""
    known = {target["reading"], target["was"], target["label"]} - {None, ""}
    place = page.scan_hash, page.frame
    same = page.page_id == _page_id(target) or place == (target["scan_hash"], target["frame"])
    return same or bool(known & {glyph.label, glyph.reading})


def _upgrade(database: sqlite3.Connection) -> None:
    with database:
        database.execute("BEGIN IMMEDIATE")
        if database.execute("PRAGMA user_version").fetchone()[0] < 2:
            database.execute("ALTER TABLE targets ADD page_id TEXT")
        database.execute(f"PRAGMA user_version = {CORRECTIONS_FORMAT}")


@contextmanager
def open_corrections(run: RunFolder, *, create: bool = False) -> Iterator[Corrections]:
    """Without `create`, a run that has no corrections gets none written."""
    path = run.corrections
    with closing(sqlite3.connect(path if create or path.exists() else ":memory:", 30)) as database:
        database.row_factory = sqlite3.Row
        try:
            version = database.execute("PRAGMA user_version").fetchone()[0]
            if version > CORRECTIONS_FORMAT:
                raise GlyphmillError(f"{path}: format {version} is newer: upgrade glyphmill")
            database.execute("PRAGMA synchronous = EXTRA")
            if not version:
                database.executescript(SCHEMA)
            elif version < CORRECTIONS_FORMAT:
                _upgrade(database)
        except sqlite3.DatabaseError as error:
            raise GlyphmillError(f"{path}: the corrections cannot be read ({error})") from error
        yield Corrections(database)

"""Reviewers' edits: a log that only grows, kept apart from everything a rerun rewrites.

An edit's number only orders it within one log. Its uid is the same in every copy of the log, so
two logs are joined by taking the edits that either has, in the order of their times.
"""

import hashlib
import json
import sqlite3
import uuid
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, Generic, TypeVar

from glyphmill.errors import GlyphmillError
from glyphmill.store.edits import Decision, Mark, PageKey, Step, Target
from glyphmill.store.folder import RunFolder
from glyphmill.store.ledger import open_ledger
from glyphmill.store.records import PageRecord

T = TypeVar("T")
CORRECTIONS_FORMAT = 2
PAGE = ", ".join(PageKey._fields)
FORMAT_1 = """
CREATE TABLE edits (
    number INTEGER PRIMARY KEY, time TEXT, name TEXT, action TEXT,
    undoes INTEGER  -- for the action undo
);
CREATE TABLE targets (
    edit INTEGER, scan_hash TEXT, volume TEXT, page TEXT, frame INTEGER,
    width INTEGER, height INTEGER, x0 INTEGER, y0 INTEGER, x1 INTEGER, y1 INTEGER,
    reading TEXT, was TEXT, label TEXT
);
CREATE INDEX targets_by_edit ON targets (edit);
CREATE INDEX edits_by_undone ON edits (undoes)
"""
TO_FORMAT_2 = """
ALTER TABLE edits ADD uid TEXT;
ALTER TABLE edits ADD summary TEXT;
UPDATE edits SET uid = uid_of(number, time, name, action);
CREATE UNIQUE INDEX edits_by_uid ON edits (uid);
ALTER TABLE targets ADD page_id TEXT;
ALTER TABLE targets ADD origin TEXT DEFAULT '';
ALTER TABLE targets ADD printed TEXT;
CREATE INDEX targets_by_id ON targets (page_id);
CREATE INDEX targets_by_hash ON targets (scan_hash, frame);
CREATE INDEX targets_by_name ON targets (volume, page, frame);
CREATE TABLE steps (
    edit INTEGER, page_id TEXT, scan_hash TEXT, volume TEXT, page TEXT, frame INTEGER,
    width INTEGER, height INTEGER, step TEXT
);
CREATE INDEX steps_by_edit ON steps (edit);
CREATE INDEX steps_by_id ON steps (page_id);
CREATE INDEX steps_by_hash ON steps (scan_hash, frame);
CREATE INDEX steps_by_name ON steps (volume, page, frame);
CREATE TABLE decisions (
    edit INTEGER PRIMARY KEY, style TEXT, label TEXT, seen TEXT, becomes TEXT, printed TEXT,
    readings TEXT
);
CREATE TABLE examples (edit INTEGER, shows INTEGER, png BLOB);
CREATE INDEX examples_by_edit ON examples (edit);
CREATE TABLE first_names (page_id TEXT PRIMARY KEY, volume TEXT, page TEXT, frame INTEGER)
"""
IN_FORCE = "NOT EXISTS (SELECT 1 FROM edits WHERE undoes = e.number)"
MAY_BE_OF_PAGE = """(page_id = :page_id OR (scan_hash = :scan_hash AND frame = :frame)
    OR (volume = :volume AND page = :page AND frame = :frame))"""


@dataclass(frozen=True)
class Edit:
    """An entry of the log, with one of the glyphs that it changed."""

    number: int
    time: str
    name: str
    action: str
    undoes: int | None
    summary: str | None
    glyphs: int
    page: str | None
    was: str | None
    label: str | None
    undone: bool


@dataclass(frozen=True)
class Logged(Generic[T]):
    """A part of an edit that has not been undone."""

    edit: int
    uid: str
    action: str
    part: T


class Corrections:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def revision(self) -> int:
        return self._database.execute("SELECT coalesce(max(number), 0) FROM edits").fetchone()[0]

    def add(
        self,
        name: str,
        action: str,
        targets: Sequence[Target] = (),
        *,
        steps: Sequence[Step] = (),
        decision: Decision | None = None,
        summary: str | None = None,
    ) -> int:
        """Log one edit. It is on the disk when this returns."""
        with self._database as database:
            edit = self._log(name, action, None, summary)
            database.executemany(
                f"INSERT INTO targets (edit, {PAGE}, x0, y0, x1, y1, origin, reading, was, label,"
                f" printed) VALUES (?{', ?' * 16})",
                (
                    (
                        edit,
                        *t.page,
                        *t.mark.box,
                        t.mark.origin,
                        t.reading,
                        t.was,
                        t.label,
                        t.printed,
                    )
                    for t in targets
                ),
            )
            database.executemany(
                f"INSERT INTO steps (edit, {PAGE}, step) VALUES (?{', ?' * 8})",
                ((edit, *step.page, step.dump()) for step in steps),
            )
            if decision:
                self._add_decision(edit, decision)
        return edit

    def _add_decision(self, edit: int, decision: Decision) -> None:
        self._database.execute(
            "INSERT INTO decisions VALUES (:edit, :style, :label, :seen, :becomes, :printed, :readings)",
            vars(decision) | {"edit": edit, "readings": json.dumps(decision.readings)},
        )
        for shows, crops in (True, decision.examples), (False, decision.contrasts):
            rows = ((edit, shows, png) for png in crops)
            self._database.executemany("INSERT INTO examples VALUES (?, ?, ?)", rows)

    def undoable(self, name: str, edit: int | None = None) -> int | None:
        """That edit, by default this name's latest, if it is in force."""
        found = self._database.execute(
            "SELECT number FROM edits e WHERE action != 'undo'"
            f" AND iif(:edit IS NULL, name = :name, number = :edit) AND {IN_FORCE}"
            " ORDER BY number DESC LIMIT 1",
            {"edit": edit, "name": name},
        ).fetchone()
        return found and found[0]

    def undo(self, name: str, edit: int | None = None) -> int | None:
        """Undo an edit, by default this name's latest; None if there is nothing to undo."""
        with self._database:
            self._database.execute("BEGIN IMMEDIATE")
            if (found := self.undoable(name, edit)) is not None:
                self._log(name, "undo", found, None)
        return found

    def _log(self, name: str, action: str, undoes: int | None, summary: str | None) -> int:
        now = datetime.now(UTC).isoformat(timespec="seconds")
        row = self._database.execute(
            "INSERT INTO edits (time, name, action, undoes, uid, summary) VALUES (?, ?, ?, ?, ?, ?)",
            (now, name, action, undoes, uuid.uuid4().hex, summary),
        )
        return int(row.lastrowid or 0)

    def history(self, most: int = -1) -> list[Edit]:
        """Edits from the latest, each with a glyph that it changed."""
        rows = self._database.execute(
            "SELECT number, time, name, action, undoes, summary, count(t.edit) glyphs, was, label,"
            " coalesce(t.page, (SELECT page FROM steps WHERE edit = e.number)) page,"
            f" NOT {IN_FORCE} undone FROM edits e LEFT JOIN targets t ON t.edit = e.number"
            " GROUP BY e.number ORDER BY e.number DESC LIMIT ?",
            (most,),
        )
        return [Edit(**row) for row in rows]

    def pages_of(self, edit: int) -> list[PageKey]:
        query = f"SELECT {PAGE} FROM targets WHERE edit = ?1 UNION SELECT {PAGE} FROM steps WHERE edit = ?1"
        return [PageKey(*row) for row in self._database.execute(query, (edit,))]

    def targets(self, near: PageRecord | None = None) -> Iterator[Logged[Target]]:
        """In order. With `near`, those that name this page by its content or its name."""
        for row in self._in_force("targets", near):
            mark = Mark((row["x0"], row["y0"], row["x1"], row["y1"]), row["origin"])
            target = Target(
                _page_in(row), mark, row["reading"], row["was"], row["label"], row["printed"]
            )
            yield _logged(row, target)

    def steps(self, near: PageRecord | None = None) -> Iterator[Logged[Step]]:
        for row in self._in_force("steps", near):
            yield _logged(row, Step.load(_page_in(row), row["step"]))

    def decisions(self, known: Sequence[Logged[Decision]] = ()) -> Iterator[Logged[Decision]]:
        """Those that are `known` are not read again."""
        by_uid = {logged.uid: logged for logged in known}
        for row in self._in_force("decisions", None).fetchall():
            yield by_uid.get(row["uid"]) or _logged(row, self._decision(row))

    def _decision(self, row: sqlite3.Row) -> Decision:
        query = "SELECT shows, png FROM examples WHERE edit = ? ORDER BY rowid"
        crops = self._database.execute(query, (row["edit"],)).fetchall()
        return Decision(
            **{name: row[name] for name in ("style", "label", "seen", "becomes", "printed")},
            readings=tuple(json.loads(row["readings"])),
            examples=tuple(png for shows, png in crops if shows),
            contrasts=tuple(png for shows, png in crops if not shows),
        )

    def _in_force(self, table: str, near: PageRecord | None) -> sqlite3.Cursor:
        return self._database.execute(
            f"SELECT t.*, uid, action FROM {table} t CROSS JOIN edits e ON e.number = t.edit"
            f" WHERE {IN_FORCE} AND {MAY_BE_OF_PAGE if near else 1} ORDER BY +edit, t.rowid",
            vars(near) if near else {},
        )

    def first_names(self) -> dict[str, tuple[str, str, int]]:
        """By page id, the volume, name and frame that pages had when they were reviewed in format 1.

        That format drew its random sample from these, so a sample begun then goes on with them.
        """
        rows = self._database.execute("SELECT page_id, volume, page, frame FROM first_names")
        return {page_id: (volume, page, frame) for page_id, volume, page, frame in rows}


def _page_in(row: sqlite3.Row) -> PageKey:
    return PageKey(*(row[name] for name in PageKey._fields))


def _logged(row: sqlite3.Row, part: T) -> Logged[T]:
    return Logged(row["edit"], row["uid"], row["action"], part)


def _uid_of(*edit: Any) -> str:
    return hashlib.sha256(ascii(edit).encode()).hexdigest()[:32]


def _upgrade(database: sqlite3.Connection, run: RunFolder) -> None:
    """All or nothing. A new log is made as an empty one of format 1."""
    database.create_function("uid_of", 4, _uid_of)
    with database:
        database.execute("BEGIN IMMEDIATE")
        version = database.execute("PRAGMA user_version").fetchone()[0]
        for script in (FORMAT_1, TO_FORMAT_2)[version:]:
            for statement in script.split(";"):
                database.execute(statement)
        if version == 1 and Corrections(database).revision():
            with suppress(GlyphmillError), open_ledger(run) as ledger:
                names = [(p.page_id, p.volume, p.page, p.frame) for p in ledger.pages()]
                database.executemany("INSERT OR IGNORE INTO first_names VALUES (?, ?, ?, ?)", names)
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
            if version < CORRECTIONS_FORMAT:
                _upgrade(database, run)
        except sqlite3.DatabaseError as error:
            raise GlyphmillError(f"{path}: the corrections cannot be read ({error})") from error
        yield Corrections(database)

"""The ledger: every page and glyph of a run with its evidence.

Datasets, audits and exports are all made from it, so none of them reads a page again. It is written
a page at a time and read a page, a class or a bounded part at a time, as records or Arrow tables.
Nothing outside this package can tell that it is one SQLite file.
"""

import json
import sqlite3
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa

from glyphmill.errors import GlyphmillError
from glyphmill.store import migrations
from glyphmill.store.folder import RunFolder
from glyphmill.store.records import Entry, Glyph, PageFacts, PageRecord, Verdict, Volume
from glyphmill.store.schema import names_of, schema_of, table_of_rows, with_columns
from glyphmill.system.disk import put_in_place

R = TypeVar("R")
# Made once all pages are in, which is quicker than keeping them up.
INDEXES = """
CREATE INDEX glyphs_by_page ON glyphs (page_number);
CREATE INDEX glyphs_by_id ON glyphs (id);
CREATE INDEX glyphs_by_class ON glyphs (style, label, id) WHERE refusal = '';
CREATE INDEX glyphs_by_confidence ON glyphs (confidence) WHERE refusal = '';
CREATE INDEX pages_by_hash ON pages (scan_hash);
CREATE INDEX pages_by_id ON pages (page_id);
CREATE INDEX pages_by_name ON pages (volume, page);
CREATE INDEX verdicts_by_class ON verdicts (style, label, id) WHERE reason = '';
"""
# 48 MB. Classes are spread over the whole file, and SQLite's default is 2 MB.
CACHE = "PRAGMA cache_size = -48000;"
# The most rows that are in memory as one table.
PART_ROWS = 2048


class Ledger:
    def __init__(self, database: sqlite3.Connection) -> None:
        self.sql = database  # for this package only

    def fact(self, name: str) -> Any:
        row = self.sql.execute("SELECT value FROM facts WHERE name = ?", (name,)).fetchone()
        return json.loads(row[0]) if row else None

    def set_fact(self, name: str, value: Any) -> None:
        self.sql.execute("REPLACE INTO facts VALUES (?, ?)", (name, json.dumps(value, default=str)))

    def verdicts_state(self) -> dict[str, Any]:
        """Changes whenever the verdicts may have."""
        return {name: self.fact(name) for name in ("identity", "selection", "corrections")}

    @contextmanager
    def changing(self) -> Iterator[None]:
        """What the block writes is kept only if it ends well."""
        with self.sql:
            yield

    def add_volume(self, volume: Volume) -> None:
        self._insert("volumes", names_of(Volume), [tuple(vars(volume).values())])

    def add_unreadable_page(self, page: PageRecord) -> None:
        self._add_page(page, without=names_of(PageFacts))

    def add_page(self, page: PageRecord, glyphs: pa.Table, **details: pa.Table) -> None:
        """`details` holds rows of other tables, such as crops, numbered by their glyph's index."""
        page_number, first = self._add_page(page), self._next_number("glyphs")
        count = len(glyphs)
        glyphs = with_columns(glyphs, number=np.arange(count), page_number=[page_number] * count)
        for name, table in {"glyphs": glyphs, **details}.items():
            table = with_columns(table, number=table["number"].to_numpy() + first)
            if "style" in table.column_names:
                table = with_columns(table, style=[page.style] * len(table))
            self._append(name, table)

    def finish_pages(self) -> None:
        """No page is added after this."""
        self.sql.executescript(INDEXES)

    def replace_verdicts(self, parts: Iterable[pa.Table]) -> None:
        self.sql.execute("DELETE FROM verdicts")
        for part in parts:
            self._append("verdicts", part)

    def update(self, table: str, numbers: np.ndarray, **columns: np.ndarray) -> None:
        """Set some columns of the glyphs, or the verdicts, that have these numbers."""
        changes = ", ".join(f'"{name}" = ?' for name in columns)
        rows = zip(*(values.tolist() for values in (*columns.values(), numbers)), strict=True)
        self.sql.executemany(f"UPDATE {table} SET {changes} WHERE number = ?", rows)

    def styles(self) -> list[str]:
        return sorted({volume.style for volume in self.volumes()})

    def volumes(self) -> list[Volume]:
        rows = self.sql.execute(f"SELECT {_selected(Volume)} FROM volumes")
        return [_record(Volume, row) for row in rows]

    def pages(self, *, style: str | None = None, placed: bool = False) -> Iterator[PageRecord]:
        """In order: all, or those of a style, or those that were placed."""
        return self._pages("coalesce(style = ?, 1) AND (reason = '' OR NOT ?)", style, placed)

    def page(self, number: int) -> PageRecord | None:
        return next(self._pages("number = ?", number), None)

    def pages_of_scan(self, scan_hash: str, frame: int) -> list[PageRecord]:
        return list(self._pages("scan_hash = ? AND frame = ?", scan_hash, frame))

    def pages_with_id(self, page_id: str) -> list[PageRecord]:
        return list(self._pages("page_id = ?", page_id))

    def pages_of_file(self, volume: str, page: str) -> Iterator[PageRecord]:
        return self._pages("volume = ? AND page = ?", volume, page)

    def hash_of_file(self, volume: str, page: str) -> str | None:
        query = "SELECT scan_hash FROM pages WHERE volume = ? AND page = ? LIMIT 1"
        return next((found for (found,) in self.sql.execute(query, (volume, page))), None)

    def pages_named(self, volume: str, page: str, frame: int) -> list[PageRecord]:
        return list(self._pages("volume = ? AND page = ? AND frame = ?", volume, page, frame))

    def search_texts(self) -> Iterator[tuple[int, str]]:
        """Each page's number and text, in order."""
        return self.sql.execute("SELECT number, coalesce(search_text, '') FROM pages ORDER BY 1")

    def pages_relabelled(self, labels: Mapping[int, str | None]) -> set[int]:
        """The numbers of the pages on which one of these labels is not its glyph's own."""
        query = "SELECT page_number FROM glyphs WHERE number = ? AND label IS NOT ?"
        return {page for pair in labels.items() for (page,) in self.sql.execute(query, pair)}

    def glyphs(self, page_number: int, *, cropped: bool = False) -> list[Glyph]:
        """A page's glyphs in reading order; with `cropped`, those that have a crop."""
        return self._glyphs("page_number = ?", page_number, cropped=cropped)

    def glyph(self, glyph_id: str) -> Glyph | None:
        return next(iter(self._glyphs("id = ?", glyph_id, cropped=False)), None)

    def glyph_numbered(self, number: int) -> Glyph:
        return self._glyphs("number = ?", number, cropped=False)[0]

    def cropped_glyph(self, glyph_id: str) -> Glyph | None:
        return next(iter(self._glyphs("id = ?", glyph_id, cropped=True)), None)

    def glyph_parts(self, *columns: str) -> Iterator[pa.Table]:
        """Some columns of all glyphs, in order."""
        rows = self.sql.execute(f"SELECT {quoted(columns)} FROM glyphs ORDER BY number")
        return in_parts(schema_of(Glyph, *columns), rows)

    def entries(self, page_number: int) -> list[Entry]:
        """A page's glyphs with their verdicts, in reading order."""
        return self._entries("page_number = ? ORDER BY g.number", page_number)

    def entry(self, number: int) -> Entry:
        return self._entries("g.number = ?", number)[0]

    def ranked(self, style: str, label: str, ranks: range) -> list[Entry]:
        """The kept glyphs of a class that have these ranks, in their order."""
        return self._entries(
            "v.style = ? AND v.label = ? AND reason = '' AND rank >= ? AND rank < ? ORDER BY rank",
            *(style, label, ranks.start, ranks.stop),
        )

    def has_crop(self, number: int) -> bool:
        return bool(self.sql.execute("SELECT 1 FROM crops WHERE number = ?", (number,)).fetchone())

    def png(self, number: int) -> bytes:
        return self.sql.execute("SELECT png FROM crops WHERE number = ?", (number,)).fetchone()[0]

    def nearest_to_threshold(self, threshold: float, *, below: bool) -> Iterator[int]:
        """The numbers of labelled glyphs on one side of a confidence, the nearest first."""
        side, order = ("<", "DESC") if below else (">=", "ASC")
        rows = self.sql.execute(
            f"SELECT number FROM glyphs WHERE refusal = '' AND confidence {side} ?"
            f" ORDER BY confidence {order}",
            (threshold,),
        )
        return (number for (number,) in rows)

    def _pages(self, condition: str, *values: Any) -> Iterator[PageRecord]:
        query = f"SELECT {_selected(PageRecord)} FROM pages WHERE {condition} ORDER BY number"
        for row in self.sql.execute(query, values):
            page = _record(PageRecord, row)
            yield replace(page, **vars(PageFacts())) if page.width is None else page

    def _glyphs(self, condition: str, value: Any, *, cropped: bool) -> list[Glyph]:
        source = "glyphs JOIN crops USING (number)" if cropped else "glyphs"
        query = f"SELECT {_selected(Glyph)} FROM {source} WHERE {condition} ORDER BY number"
        return [_record(Glyph, row) for row in self.sql.execute(query, (value,))]

    def _entries(self, condition: str, *values: Any) -> list[Entry]:
        rows = self.sql.execute(
            f"SELECT {_selected(Glyph, 'g.')}, {_selected(Verdict, 'v.')}"
            f" FROM glyphs g JOIN verdicts v USING (number) WHERE {condition}",
            values,
        )
        split = len(names_of(Glyph))
        return [Entry(_record(Glyph, row[:split]), _record(Verdict, row[split:])) for row in rows]

    def _add_page(self, page: PageRecord, without: Sequence[str] = ()) -> int:
        number = self._next_number("pages")
        row = {name: value for name, value in vars(page).items() if name not in without}
        row["number"] = number
        self._insert("pages", list(row), [tuple(row.values())])
        return number

    def _next_number(self, table: str) -> int:
        return self.sql.execute(f"SELECT coalesce(max(number), 0) + 1 FROM {table}").fetchone()[0]

    def _append(self, name: str, table: pa.Table) -> None:
        self._insert(name, table.column_names, zip(*table.to_pydict().values(), strict=True))

    def _insert(self, table: str, names: Sequence[str], rows: Iterable[tuple]) -> None:
        marks = ", ".join("?" * len(names))
        self.sql.executemany(f"INSERT INTO {table} ({quoted(names)}) VALUES ({marks})", rows)


def quoted(names: Iterable[str], prefix: str = "") -> str:
    return ", ".join(f'{prefix}"{name}"' for name in names)


def _selected(record: type, prefix: str = "") -> str:
    return quoted(names_of(record), prefix)


def _record(record: type[R], row: Sequence[Any]) -> R:
    # A frozen dataclass's own __init__ takes longer than fetching its row does.
    made = object.__new__(record)
    vars(made).update(zip(names_of(record), row, strict=True))  # type: ignore[arg-type]
    return made


def in_parts(schema: pa.Schema, rows: sqlite3.Cursor) -> Iterator[pa.Table]:
    while part := rows.fetchmany(PART_ROWS):
        yield table_of_rows(schema, part)


class Draft:
    """A new ledger. It needs no journal, since it is thrown away unless it is adopted."""

    def __init__(self, database: sqlite3.Connection, path: Path, place: Path) -> None:
        database.executescript(f"PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; {CACHE}")
        migrations.create_tables(database)
        self.ledger, self._path, self._place = Ledger(database), path, place
        self.ledger.set_fact("identity", uuid.uuid4().hex)

    def adopt(self) -> None:
        """Close it, and make it the run's ledger."""
        self.ledger.sql.commit()
        self.ledger.sql.close()
        if self._place.with_name(f"{self._place.name}-journal").exists():
            # A killed writer left it. Reading undoes its work, or it would be undone in this ledger.
            with suppress(sqlite3.Error), closing(sqlite3.connect(self._place)) as earlier:
                earlier.execute("PRAGMA user_version")
        put_in_place(self._path, self._place)


@contextmanager
def draft_ledger(run: RunFolder) -> Iterator[Draft]:
    path = run.path / f".{uuid.uuid4().hex}.partial"
    try:
        with closing(sqlite3.connect(path)) as database:
            yield Draft(database, path, run.ledger)
    finally:
        path.unlink(missing_ok=True)


@contextmanager
def open_ledger(run: RunFolder) -> Iterator[Ledger]:
    with _as_stored(run) as database:
        migrations.migrate(database)
        yield Ledger(database)


def needs_upgrade(run: RunFolder) -> bool:
    """Whether opening the ledger, or reviewing it, would write to it."""
    with _as_stored(run) as database:
        return not (migrations.is_current(database) and Ledger(database).fact("sample_drawn"))


@contextmanager
def _as_stored(run: RunFolder) -> Iterator[sqlite3.Connection]:
    path = run.ledger
    if not path.is_file():
        raise GlyphmillError(f"{path}: missing: this run has no finished `glyphmill extract`")
    with closing(sqlite3.connect(path, timeout=60)) as database:
        try:
            if (version := migrations.format_of(database)) > migrations.LEDGER_FORMAT:
                raise GlyphmillError(f"{path}: ledger format {version} is newer: upgrade glyphmill")
            Ledger(database).fact("identity")
        except sqlite3.DatabaseError as error:
            raise GlyphmillError(f"{path}: cannot be read ({error}): extract again") from error
        yield database

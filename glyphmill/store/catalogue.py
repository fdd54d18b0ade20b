"""The ledger's catalogue: facts, volumes and pages, and where each page's glyphs lie.

It is one SQLite file with a row or two for each page. Only the main process opens it.
"""

import json
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from operator import attrgetter
from typing import Any

from glyphmill.store.arrow import made
from glyphmill.store.records import TABLES, PageFacts, PageRecord, Volume
from glyphmill.store.schema import names_of, quoted


class Catalogue:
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

    def read(self, table: str, condition: str = "1", *values: Any) -> Iterator[Any]:
        """A table's records, in the order of their numbers or as they were written."""
        record = TABLES[table]
        names = names_of(record)
        query = f"SELECT {quoted(names)} FROM {table} WHERE {condition} ORDER BY rowid"
        rows = self.sql.execute(query, values)
        return (made(record, dict(zip(names, row, strict=True))) for row in rows)

    def write(self, table: str, records: Iterable[Any]) -> None:
        """Each takes the place of any record with its number."""
        names = names_of(TABLES[table])
        self.sql.executemany(
            f"REPLACE INTO {table} ({quoted(names)}) VALUES ({', '.join('?' * len(names))})",
            map(attrgetter(*names), records),
        )

    def rewrite(self, table: str, records: Iterable[Any]) -> None:
        self.sql.execute(f"DELETE FROM {table}")
        self.write(table, records)

    def add_page(self, page: PageRecord, *, read: bool = True) -> int:
        """Its number. The facts of a page that was not `read` are left empty."""
        without = {"number", *(() if read else names_of(PageFacts))}
        row = {name: value for name, value in vars(page).items() if name not in without}
        query = f"INSERT INTO pages ({quoted(row)}) VALUES ({', '.join('?' * len(row))})"
        return self.sql.execute(query, [*row.values()]).lastrowid or 0

    def styles(self) -> list[str]:
        return [
            style for (style,) in self.sql.execute("SELECT DISTINCT style FROM volumes ORDER BY 1")
        ]

    def volumes(self) -> list[Volume]:
        return list(self.read("volumes"))

    def pages(self, *, style: str | None = None, placed: bool = False) -> Iterator[PageRecord]:
        """In order: all, or those of a style, or those that were placed."""
        return self._pages("coalesce(style = ?, 1) AND (reason = '' OR NOT ?)", style, placed)

    def page(self, number: int) -> PageRecord | None:
        return next(self._pages("number = ?", number), None)

    def pages_numbered(self, numbers: Sequence[int]) -> list[PageRecord]:
        return list(self._pages(AMONG, json.dumps(numbers)))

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

    def _pages(self, condition: str, *values: Any) -> Iterator[PageRecord]:
        for page in self.read("pages", condition, *values):
            yield replace(page, **vars(PageFacts())) if page.width is None else page


# A condition that takes a JSON list.
AMONG = "number IN (SELECT value FROM json_each(?))"

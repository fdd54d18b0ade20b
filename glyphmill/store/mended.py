"""Pages of the ledger that reviewers have mended.

Such a page's glyphs are replaced, so whatever reads the ledger sees the mended page. The page as
it was extracted is set aside, and each mending starts from that again.
"""

import uuid
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Any, TypeVar

from glyphmill.store.ledger import Ledger, quoted
from glyphmill.store.records import Crop, Glyph, Lineage, Mending, PageRecord, Verdict
from glyphmill.store.schema import names_of

R = TypeVar("R")
INDEXES = (
    "CREATE INDEX IF NOT EXISTS original_glyphs_by_page ON original_glyphs (page_number)",
    "CREATE INDEX IF NOT EXISTS lineages_by_source ON lineages (source)",
)
ON_PAGE = "number IN (SELECT number FROM glyphs WHERE page_number = ?)"
# The glyphs of a class that lend their confidence to a page placed in review.
LENDERS = 32


@dataclass(frozen=True)
class MendedGlyph:
    """Its numbers are given when its page is entered."""

    glyph: Glyph
    crop: Crop
    verdict: Verdict
    lineage: Lineage


def changed(record: R, **fields: Any) -> R:
    """As `dataclasses.replace`, which is too slow to run over a page while a reviewer waits."""
    return _made(type(record), vars(record) | fields)


def _made(record: type[R], fields: dict[str, Any]) -> R:
    made = object.__new__(record)
    object.__setattr__(made, "__dict__", fields)
    return made


class Mended:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger, self._sql = ledger, ledger.sql

    def state(self) -> str | None:
        """Changes whenever glyphs get other numbers."""
        return self._ledger.fact("mended")

    def mendings(self) -> dict[int, Mending]:
        return {row.number: row for row in self._read(Mending, "mendings", "1")}

    def mending(self, page_number: int) -> Mending | None:
        return next(iter(self._read(Mending, "mendings", "number = ?", page_number)), None)

    def lineages(self, page_number: int) -> dict[int, Lineage]:
        return {row.number: row for row in self._read(Lineage, "lineages", ON_PAGE, page_number)}

    def boxes(self, page_number: int) -> dict[int, list[int]]:
        """Those that the page has now, by their glyphs' numbers."""
        query = "SELECT number, x0, y0, x1, y1 FROM glyphs WHERE page_number = ?"
        return {number: box for number, *box in self._sql.execute(query, (page_number,))}

    def origin(self, number: int) -> str:
        return next(
            (row.origin for row in self._read(Lineage, "lineages", "number = ?", number)), ""
        )

    def original_page(self, page: PageRecord) -> PageRecord:
        return next(iter(self._read(PageRecord, "original_pages", "number = ?", page.number)), page)

    def original_glyphs(self, page_number: int) -> list[Glyph]:
        table = "original_glyphs" if self.mending(page_number) else "glyphs"
        return self._read(Glyph, table, "page_number = ?", page_number)

    def crops(self, glyphs: Sequence[Glyph]) -> dict[int, Crop]:
        """Of one page's glyphs, which may be those that were set aside."""
        ends = (glyphs[0].number, glyphs[-1].number) if glyphs else (0, 0)
        return {c.number: c for c in self._read(Crop, "crops", "number BETWEEN ? AND ?", *ends)}

    def usual_confidence(self, style: str, label: str, ocr: str) -> float | None:
        """Of the extracted glyphs that have this label and that the baseline read like this."""
        return self._sql.execute(
            "SELECT avg(confidence) FROM (SELECT confidence, ocr FROM glyphs"
            " WHERE style = ? AND label = ? AND refusal = ''"
            " AND number NOT IN (SELECT number FROM lineages) ORDER BY id LIMIT ?) WHERE ocr = ?",
            (style, label, LENDERS, ocr),
        ).fetchone()[0]

    def enter(self, page: PageRecord, glyphs: Sequence[MendedGlyph], mending: Mending) -> None:
        first = 1 + max(self._last_number(table) for table in ("glyphs", "original_glyphs"))
        if self.mending(page.number):
            self._clear(page.number, "lineages", "crops", "verdicts", "glyphs")
        else:
            for index in INDEXES:
                self._sql.execute(index)
            self._copy(PageRecord, "pages", "original_pages", "number", page.number)
            self._copy(Glyph, "glyphs", "original_glyphs", "page_number", page.number)
            self._clear(page.number, "verdicts", "glyphs")
        for table, part in [
            ("glyphs", "glyph"),
            ("crops", "crop"),
            ("verdicts", "verdict"),
            ("lineages", "lineage"),
        ]:
            rows = (getattr(glyph, part) for glyph in glyphs)
            self._write(table, (changed(row, number=n) for n, row in enumerate(rows, first)))
        self._set_page(page)
        self._write("mendings", [mending])

    def restore(self, page: PageRecord, verdicts: Sequence[Verdict]) -> None:
        """Put the page back as it was extracted. `verdicts` are those of its own glyphs."""
        self._clear(page.number, "lineages", "crops", "verdicts", "glyphs")
        self._set_page(self.original_page(page))
        self._copy(Glyph, "original_glyphs", "glyphs", "page_number", page.number)
        self._write("verdicts", verdicts)
        self._sql.execute("DELETE FROM original_glyphs WHERE page_number = ?", (page.number,))
        for table in "original_pages", "mendings":
            self._sql.execute(f"DELETE FROM {table} WHERE number = ?", (page.number,))

    def _set_page(self, page: PageRecord) -> None:
        earlier = self._ledger.page(page.number) or page
        self._write("pages", [page])
        self._ledger.set_fact("mended", uuid.uuid4().hex)
        self._sql.execute(
            "UPDATE volumes SET placed = placed + ? WHERE volume = ? AND style = ?",
            (bool(earlier.reason) - bool(page.reason), page.volume, page.style),
        )

    def _last_number(self, table: str) -> int:
        return self._sql.execute(f"SELECT coalesce(max(number), 0) FROM {table}").fetchone()[0]

    def _clear(self, page_number: int, *tables: str) -> None:
        for table in tables:
            self._sql.execute(f"DELETE FROM {table} WHERE {ON_PAGE}", (page_number,))

    def _copy(self, record: type, source: str, target: str, key: str, value: int) -> None:
        names = quoted(names_of(record))
        self._sql.execute(
            f"REPLACE INTO {target} ({names}) SELECT {names} FROM {source} WHERE {key} = ?",
            (value,),
        )

    def _read(self, record: type[R], table: str, condition: str, *values: Any) -> list[R]:
        names = names_of(record)  # type: ignore[arg-type]
        query = f"SELECT {quoted(names)} FROM {table} WHERE {condition} ORDER BY number"
        rows = self._sql.execute(query, values)
        return [_made(record, dict(zip(names, row, strict=True))) for row in rows]

    def _write(self, table: str, records: Iterable[Any]) -> None:
        if rows := list(records):
            names = names_of(type(rows[0]))  # type: ignore[arg-type]
            self._sql.executemany(
                f"REPLACE INTO {table} ({quoted(names)}) VALUES ({', '.join('?' * len(names))})",
                map(attrgetter(*names), rows),
            )

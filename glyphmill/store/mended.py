"""Pages of the ledger that reviewers have mended.

Such a page's glyphs are in the catalogue, so whatever reads the ledger sees the mended page. The
page as it was extracted stays in its part, and each mending starts from that again.
"""

import uuid
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

import pyarrow as pa

from glyphmill.store.arrow import made, write_table
from glyphmill.store.ledger import ON_PAGE, Ledger, numbers_on
from glyphmill.store.parts import Part, Span, first_number, in_parts, page_table, page_with
from glyphmill.store.records import TABLES, Crop, Glyph, Lineage, Mending, PageRecord, Verdict
from glyphmill.store.schema import names_of, quoted, schema_of, table_of_rows

R = TypeVar("R")
# By the field of a `MendedGlyph` that each holds.
MENDED_TABLES = {"glyph": "glyphs", "crop": "crops", "verdict": "verdicts", "lineage": "lineages"}


@dataclass(frozen=True)
class MendedGlyph:
    """Its numbers are given when its page is entered."""

    glyph: Glyph
    crop: Crop
    verdict: Verdict
    lineage: Lineage


def changed(record: R, **fields: Any) -> R:
    """As `dataclasses.replace`, which is too slow to run over a page while a reviewer waits."""
    return made(type(record), vars(record) | fields)


class Mended:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger, self._sql = ledger, ledger.sql

    def state(self) -> str | None:
        """Changes whenever glyphs get other numbers."""
        return self._ledger.fact("mended")

    def mendings(self) -> dict[int, Mending]:
        return {row.number: row for row in self._ledger.read("mendings")}

    def mending(self, page_number: int) -> Mending | None:
        return next(self._ledger.read("mendings", "number = ?", page_number), None)

    def lineages(self, page_number: int) -> dict[int, Lineage]:
        rows = self._ledger.read("lineages", ON_PAGE, *numbers_on(page_number))
        return {row.number: row for row in rows}

    def boxes(self, page_number: int) -> dict[int, list[int]]:
        """Those that the page has now, by their glyphs' numbers."""
        if not self.mending(page_number):
            return {glyph.number: list(glyph.box) for glyph in self._ledger.glyphs(page_number)}
        query = f"SELECT number, x0, y0, x1, y1 FROM glyphs WHERE {ON_PAGE}"
        return {number: box for number, *box in self._sql.execute(query, numbers_on(page_number))}

    def origin(self, number: int) -> str:
        return next((row.origin for row in self._ledger.read("lineages", "number = ?", number)), "")

    def original_page(self, page: PageRecord) -> PageRecord:
        return next(self._ledger.read("original_pages", "number = ?", page.number), page)

    def crops(self, page_number: int) -> dict[tuple[int, ...], Crop]:
        """Those that were cut for its last mending, by their boxes."""
        if not self.mending(page_number):
            return {}
        boxes = self.boxes(page_number)
        crops = self._ledger.read("crops", ON_PAGE, *numbers_on(page_number))
        return {tuple(boxes[crop.number]): crop for crop in crops}

    def enter(self, page: PageRecord, glyphs: Sequence[MendedGlyph], mending: Mending) -> None:
        if not self.mending(page.number):
            self._ledger.write("original_pages", self._ledger.pages_numbered([page.number]))
        self._clear(page.number)
        first = first_number(page.number, mended=True)
        for field, table in MENDED_TABLES.items():
            rows = (getattr(glyph, field) for glyph in glyphs)
            self._ledger.write(table, (changed(row, number=n) for n, row in enumerate(rows, first)))
        self._set_page(page)
        self._ledger.write("mendings", [mending])

    def restore(self, page: PageRecord, verdicts: Sequence[Verdict]) -> None:
        """Put the page back as it was extracted. `verdicts` are those of its own glyphs."""
        self._clear(page.number)
        self._set_page(self.original_page(page))
        self._ledger.write("verdicts", verdicts)
        for table in "original_pages", "mendings":
            self._sql.execute(f"DELETE FROM {table} WHERE number = ?", (page.number,))

    def current_parts(self, folder: Path) -> list[Part]:
        """All glyphs as they are now. Mended pages come last, in parts that are written to `folder`."""
        mended, parts = self.mendings(), []
        for part in self._ledger.parts():
            if spans := tuple(span for span in part.spans if page_with(span.number) not in mended):
                parts.append(replace(part, spans=spans, verdict_layer=folder / part.name))
        by_style: dict[str, list[PageRecord]] = defaultdict(list)
        for page in self._ledger.pages_numbered(list(mended)):
            if page.glyphs:
                by_style[page.style].append(page)
        pages = (page for own in by_style.values() for page in own)
        batches = in_parts(pages, size=lambda page: (page.glyphs, 0), style=lambda page: page.style)
        return parts + [self._as_part(own, folder, index) for index, own in enumerate(batches)]

    def _as_part(self, pages: Sequence[PageRecord], folder: Path, index: int) -> Part:
        spans, start = [], 0
        for page in pages:
            spans.append(Span(first_number(page.number, mended=True), start, page.glyphs))
            start += page.glyphs
        path = folder / f"mended-{index}.arrow"
        if not path.exists():
            tables = (page_table(self._table("glyphs", p), self._table("crops", p)) for p in pages)
            write_table(path, pa.concat_tables(tables))
        verdicts = folder / f"verdicts-on-{path.name}"
        return Part(path, pages[0].style, tuple(spans), verdict_layer=verdicts)

    def _table(self, name: str, page: PageRecord) -> pa.Table:
        query = f"SELECT {quoted(names_of(TABLES[name]))} FROM {name} WHERE {ON_PAGE}"
        rows = self._sql.execute(query, numbers_on(page.number)).fetchall()
        return table_of_rows(schema_of(TABLES[name]), rows)

    def _set_page(self, page: PageRecord) -> None:
        earlier = self._ledger.page(page.number) or page
        self._ledger.write("pages", [page])
        self._ledger.set_fact("mended", uuid.uuid4().hex)
        self._ledger.set_fact("touched", sorted({*self._ledger.touched_pages(), page.number}))
        self._sql.execute(
            "UPDATE volumes SET placed = placed + ? WHERE volume = ? AND style = ?",
            (bool(earlier.reason) - bool(page.reason), page.volume, page.style),
        )

    def _clear(self, page_number: int) -> None:
        for table in MENDED_TABLES.values():
            self._sql.execute(f"DELETE FROM {table} WHERE {ON_PAGE}", numbers_on(page_number))

"""The ledger: every page and glyph of a run with its evidence.

Datasets, audits and exports are all made from it, so none of them reads a page again. It is a
catalogue of pages, and a folder of Arrow files: the glyphs in parts, and a folder for each stage of
curation. A page that reviewers have mended has its glyphs in the catalogue.
"""

import json
import shutil
import sqlite3
import uuid
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from glyphmill.errors import GlyphmillError
from glyphmill.store import migrations
from glyphmill.store.arrow import read_table, records
from glyphmill.store.catalogue import AMONG, Catalogue
from glyphmill.store.folder import RunFolder
from glyphmill.store.parts import MENDED, Part, Span, first_number, page_with, part_path
from glyphmill.store.records import TABLES, Crop, Entry, Glyph, Verdict
from glyphmill.store.schema import names_of
from glyphmill.system.disk import put_in_place

# The facts that each name the folder of a finished stage.
STAGES = JUDGED, INDEXED, SELECTED = "judged", "indexed", "selected"
ON_PAGE = "number >= ? AND number < ?"


def numbers_on(page_number: int) -> tuple[int, int]:
    """The values for ON_PAGE."""
    return first_number(page_number), first_number(page_number + 1)


class Ledger(Catalogue):
    def __init__(self, database: sqlite3.Connection, folder: Path) -> None:
        super().__init__(database)
        self.folder = folder

    def stage(self, name: str) -> Path:
        if not (found := self.fact(name)):
            raise GlyphmillError(f"{self.folder.parent}: its upgrade was cut off: curate the run")
        return self.folder / found

    def parts(self, pages: Iterable[int] | None = None) -> list[Part]:
        """With all their pages or only some, as those were extracted."""
        query = "SELECT part, style, number, start, length FROM places JOIN pages USING (number)"
        if pages is None:
            rows = self.sql.execute(f"{query} ORDER BY number")
        else:
            rows = self.sql.execute(
                f"{query} WHERE {AMONG} ORDER BY number", [json.dumps([*pages])]
            )
        spans = defaultdict(list)
        for name, style, page, start, length in rows:
            spans[name, style].append(Span(first_number(page), start, length))
        judged, selected = self.fact(JUDGED), self.fact(SELECTED)
        return [
            Part(
                part_path(self.folder, name),
                style,
                tuple(own),
                layers=(self.folder / judged / name,) if judged else (),
                verdict_layer=selected and self.folder / selected / name,
            )
            for (name, style), own in spans.items()
        ]

    def glyphs(self, page_number: int) -> list[Glyph]:
        """A page's glyphs in reading order."""
        if self.is_mended(page_number):
            return list(self.read("glyphs", ON_PAGE, *numbers_on(page_number)))
        return self.original_glyphs(page_number)

    def original_glyphs(self, page_number: int) -> list[Glyph]:
        return [g for part in self.parts([page_number]) for g in records(Glyph, part.glyphs())]

    def entries(self, page_number: int) -> list[Entry]:
        """A page's glyphs with their verdicts, in reading order."""
        return self.with_verdicts(self.glyphs(page_number))

    def is_mended(self, page_number: int) -> bool:
        return any(self.read("mendings", "number = ?", page_number))

    def touched_pages(self) -> list[int]:
        """Those mended or put back since the verdicts were given. No stage's lists hold for them."""
        return self.fact("touched") or []

    def listing(self, name: str) -> pa.Table | None:
        """A list that was written with the verdicts, without touched pages. None if there was no glyph."""
        return (
            self.untouched(read_table(self.stage(SELECTED) / name)) if self.fact("tally") else None
        )

    def untouched(self, table: pa.Table) -> pa.Table:
        return table.filter(~np.isin(page_with(table["number"].to_numpy()), self.touched_pages()))

    def glyphs_numbered(self, numbers: Sequence[int]) -> list[Glyph]:
        return self._fetch("glyphs", numbers)

    def entries_numbered(self, numbers: Sequence[int]) -> list[Entry]:
        return self.with_verdicts(self.glyphs_numbered(numbers))

    def entry(self, number: int) -> Entry:
        return self.entries_numbered([number])[0]

    def crops(self, numbers: Sequence[int], *only: str) -> list[Crop]:
        """Those of a page that was neither placed nor mended hold None."""
        return self._fetch("crops", numbers, *only)

    def pngs(self, numbers: Sequence[int]) -> list[bytes]:
        return [crop.png for crop in self.crops(numbers, "png")]

    def has_crops(self, page_number: int) -> bool:
        if self.is_mended(page_number):
            return True
        return any(not part.glyphs("png")["png"].null_count for part in self.parts([page_number]))

    def pages_relabelled(self, labels: Mapping[int, str | None]) -> set[int]:
        """The numbers of the pages on which one of these labels is not its glyph's own."""
        glyphs = self._fetch("glyphs", list(labels), "label")
        return {page_with(glyph.number) for glyph in glyphs if glyph.label != labels[glyph.number]}

    def with_verdicts(self, glyphs: list[Glyph]) -> list[Entry]:
        self.stage(SELECTED)
        return list(map(Entry, glyphs, self._fetch("verdicts", [g.number for g in glyphs])))

    def _fetch(self, table: str, numbers: Sequence[int], *only: str) -> list[Any]:
        """The records of these glyphs in their order, with all their fields or `only` some."""
        record = TABLES[table]
        names = ("number", *only) if only else names_of(record)
        found = {row.number: row for row in self.read(table, AMONG, json.dumps(numbers))}
        wanted = np.unique([n for n in numbers if n not in found and not n & MENDED])
        by_page = {page: list(own) for page, own in groupby(wanted.tolist(), page_with)}
        for part in self.parts(by_page) if by_page else ():
            own = np.concatenate([by_page[page] for page in part.pages])
            read = part.verdicts if record is Verdict else part.glyphs
            rows: list[Any] = records(record, read(*names, numbers=own))
            found.update(zip(own.tolist(), rows, strict=True))
        return [found[number] for number in numbers]


class Draft:
    """A new ledger. Its catalogue needs no journal, since it is thrown away unless it is adopted."""

    def __init__(self, database: sqlite3.Connection, path: Path, run: RunFolder) -> None:
        database.executescript("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF")
        migrations.create_tables(database)
        self.ledger, self._path, self._place = Ledger(database, run.parts), path, run.ledger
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
    """After a failure its Arrow files stay, for the next attempt to go on from."""
    path = run.path / f".{uuid.uuid4().hex}.partial"
    try:
        with closing(sqlite3.connect(path)) as database:
            yield Draft(database, path, run)
    finally:
        turned_down = path.exists()
        path.unlink(missing_ok=True)
    if turned_down and run.has_ledger():
        with open_ledger(run) as ledger:
            sweep(ledger)


def sweep(ledger: Ledger) -> None:
    """Delete the Arrow files that this ledger, which is the run's, does not use."""
    used = {name for (name,) in ledger.sql.execute("SELECT DISTINCT part FROM places")}
    parts = part_path(ledger.folder, "any").parent
    for path in parts.glob("*"):
        # Windows keeps a file that a review has open.
        with suppress(PermissionError):
            if path.name not in used and path.suffix in (".arrow", ".partial"):
                path.unlink()
    for stage in (*STAGES, "published", "styles"):
        for path in ledger.folder.glob(f"{stage}-{'?' * 32}"):
            if stage not in STAGES or path.name != ledger.fact(stage):
                shutil.rmtree(path, ignore_errors=True)


@contextmanager
def open_ledger(run: RunFolder) -> Iterator[Ledger]:
    with _as_stored(run) as database:
        migrations.migrate(database, run.parts)
        yield Ledger(database, run.parts)


def needs_upgrade(run: RunFolder) -> bool:
    """Whether it has to be written to before its verdicts can be read."""
    with _as_stored(run) as database:
        return not (migrations.is_current(database) and Catalogue(database).fact(SELECTED))


@contextmanager
def _as_stored(run: RunFolder) -> Iterator[sqlite3.Connection]:
    path = run.ledger
    if not path.is_file():
        raise GlyphmillError(f"{path}: missing: this run has no finished `glyphmill extract`")
    with closing(sqlite3.connect(path, timeout=60)) as database:
        try:
            if (version := migrations.format_of(database)) > migrations.LEDGER_FORMAT:
                raise GlyphmillError(f"{path}: ledger format {version} is newer: upgrade glyphmill")
            Catalogue(database).fact("identity")
        except sqlite3.DatabaseError as error:
            raise GlyphmillError(f"{path}: cannot be read ({error}): extract again") from error
        yield database

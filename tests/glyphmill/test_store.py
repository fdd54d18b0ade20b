import sqlite3
from dataclasses import dataclass

import pyarrow as pa
import pytest

from glyphmill.store import migrations
from glyphmill.store.arrow import first_of_each, read_table, write_table
from glyphmill.store.folder import RunFolder
from glyphmill.store.ledger import draft_ledger, open_ledger
from glyphmill.store.parts import first_number, page_table, part_path
from glyphmill.store.records import TABLES, Crop, Glyph, PageRecord, Place
from glyphmill.store.schema import as_table

PLACE = {"style": "a", "volume": "v", "frame": 0, "path": b"p", "scan_hash": "h", "score": 1.0}
READ = {"x0": 0, "y0": 0, "x1": 9, "y1": 9, "column": 0, "position": 0, "line": 0, "kind": "main"}
READ |= {"spaced": False, "ocr": "", "probability": 0.5, "box_score": 0.9}


@pytest.fixture
def folder(tmp_path):
    with draft_ledger(RunFolder(tmp_path)) as draft:
        pages = []
        for index, text in enumerate(("天地", "玄黃")):
            glyphs = as_table(Glyph, [Glyph(**READ, reading=char) for char in text])
            pages.append(page_table(glyphs, as_table(Crop, [])))
            number = draft.ledger.add_page(PageRecord(**PLACE, page=text, reason=""))
            place = Place(number=number, part="a.arrow", start=2 * index, length=2)
            draft.ledger.write("places", [place])
        write_table(part_path(draft.ledger.folder, "a.arrow"), pa.concat_tables(pages))
        draft.adopt()
    return RunFolder(tmp_path)


def test_glyphs_come_back_as_they_went_in_and_numbered(folder):
    with open_ledger(folder) as ledger:
        assert ledger.glyphs(2)[1] == Glyph(
            **READ, reading="黃", number=first_number(2) + 1, page_number=2, style="a"
        )


def test_a_draft_that_is_not_adopted_leaves_no_trace(folder):
    def contents():
        return {path: path.read_bytes() for path in folder.path.rglob("*") if path.is_file()}

    before = contents()
    with draft_ledger(folder) as draft:
        write_table(part_path(draft.ledger.folder, "b.arrow"), pa.table({"x0": [1]}))
    assert contents() == before


def test_a_new_field_reaches_an_older_catalogue_with_its_default(folder, monkeypatch):
    @dataclass(frozen=True, kw_only=True)
    class Inked(PageRecord):
        ink: str = "it's black"

    monkeypatch.setitem(TABLES, "pages", Inked)
    with open_ledger(folder) as ledger:
        assert {page.ink for page in ledger.pages()} == {"it's black"}


def test_a_part_that_lacks_a_column_gives_its_default(folder):
    path = part_path(folder.parts, "a.arrow")
    write_table(path, read_table(path, whole=True).drop_columns(["refusal", "seen"]))
    with open_ledger(folder) as ledger:
        assert [(glyph.refusal, glyph.seen) for glyph in ledger.glyphs(1)] == [("", None)] * 2


def test_the_first_of_each_group():
    table = pa.table({"group": list("babab"), "order": [5, 4, 3, 2, 1]})
    assert first_of_each(table, ["group"], "order", 2)["order"].to_pylist() == [2, 4, 1, 3]
    assert len(first_of_each(table, ["group"], "order", 9)) == 5


def test_a_migration_runs_once_and_wholly_or_not_at_all(folder, monkeypatch):
    def shift(database, parts):
        database.execute("UPDATE pages SET frame = frame + 1")

    def fail(database, parts):
        shift(database, parts)
        raise sqlite3.OperationalError

    monkeypatch.setattr(migrations, "LEDGER_FORMAT", newer := migrations.LEDGER_FORMAT + 1)
    monkeypatch.setitem(migrations.STEPS, newer, fail)
    with pytest.raises(sqlite3.OperationalError), open_ledger(folder):
        pass
    monkeypatch.setitem(migrations.STEPS, newer, shift)
    for _ in range(2):
        with open_ledger(folder) as ledger:
            assert ledger.page(1).frame == 1

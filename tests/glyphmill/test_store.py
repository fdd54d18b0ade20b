import sqlite3
from dataclasses import dataclass

import pytest

from glyphmill.store import migrations
from glyphmill.store.folder import RunFolder
from glyphmill.store.ledger import draft_ledger, open_ledger
from glyphmill.store.records import TABLES, Glyph, PageRecord
from glyphmill.store.schema import as_table

PLACE = {"style": "a", "volume": "v", "frame": 0, "path": b"p", "scan_hash": "h", "score": 1.0}
READ = {"x0": 0, "y0": 0, "x1": 9, "y1": 9, "column": 0, "position": 0, "line": 0, "kind": "main"}
READ |= {"spaced": False, "ocr": "", "probability": 0.5, "box_score": 0.9}


@pytest.fixture
def folder(tmp_path):
    with draft_ledger(RunFolder(tmp_path)) as draft:
        for text in ("天地", "玄黃"):
            glyphs = as_table(Glyph, [Glyph(**READ, reading=char) for char in text])
            draft.ledger.add_page(PageRecord(**PLACE, page=text, reason=""), glyphs)
        draft.adopt()
    return RunFolder(tmp_path)


def test_glyphs_come_back_as_they_went_in_and_numbered(folder):
    with open_ledger(folder) as ledger:
        assert ledger.glyphs(2)[1] == Glyph(
            **READ, reading="黃", number=4, page_number=2, style="a"
        )


def test_a_draft_that_is_not_adopted_leaves_no_trace(folder):
    before = folder.ledger.read_bytes()
    with draft_ledger(folder):
        pass
    assert [path.read_bytes() for path in folder.path.iterdir()] == [before]


def test_a_new_field_reaches_an_older_ledger_with_its_default(folder, monkeypatch):
    @dataclass(frozen=True, kw_only=True)
    class Inked(Glyph):
        ink: str = "it's black"

    monkeypatch.setitem(TABLES, "glyphs", Inked)
    with open_ledger(folder) as ledger:
        assert set(ledger.sql.execute("SELECT ink FROM glyphs")) == {("it's black",)}


def test_a_migration_runs_once_and_wholly_or_not_at_all(folder, monkeypatch):
    def widen(database):
        database.execute("UPDATE glyphs SET x1 = x1 + 1")

    def fail(database):
        widen(database)
        raise sqlite3.OperationalError

    monkeypatch.setattr(migrations, "LEDGER_FORMAT", newer := migrations.LEDGER_FORMAT + 1)
    monkeypatch.setitem(migrations.STEPS, newer, fail)
    with pytest.raises(sqlite3.OperationalError), open_ledger(folder):
        pass
    monkeypatch.setitem(migrations.STEPS, newer, widen)
    for _ in range(2):
        with open_ledger(folder) as ledger:
            assert ledger.glyphs(1)[0].x1 == 10

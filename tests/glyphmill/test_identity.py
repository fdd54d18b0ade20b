"""Pages keep their identity, and so their split, fold and corrections, as their files change."""

import io
import shutil
import sqlite3
from contextlib import closing, nullcontext
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from made_files import Pdf, pdf, saved, zipped
from PIL import Image
from support import DEMO, audit_table, extraction, glyphmill, rows_of

from curate.splits import Splits, fold_of, page_id_of
from extractor.sources import table
from extractor.sources.scans import open_stretched, window_of
from extractor.sources.source import PageSource
from glyphmill import extract
from glyphmill.store.corrections import open_corrections
from glyphmill.store.edits import Mark, PageKey, Target
from glyphmill.store.folder import RunFolder
from glyphmill.store.ledger import open_ledger

STORED = Path(__file__).parent.parent / "stored" / "format-1.zip"
PAGE = np.asarray(Image.open(DEMO / "scans" / "1.jpg"))
BLANK = np.full((60, 48), 255, np.uint8)


@pytest.fixture(autouse=True)
def in_this_process(monkeypatch):
    """Workers would take time to start, and would not know of a source that a test defines."""
    here = SimpleNamespace(map=lambda function, tasks: ((task, function(task)) for task in tasks))
    monkeypatch.setattr("glyphmill.api.extraction.open_executor", lambda *_: nullcontext(here))


def extracted(out, scans):
    assert glyphmill("extract", *extraction(out, scans), "--workers", 1) == 0
    return rows_of(out)


def reviewed(rows):
    return sorted(row["label"] for row in rows if row["reviewed"])


def test_an_identity_of_format_1_draws_as_it_did():
    pages = [page_id_of("a" * 32, frame) for frame in range(16)]
    assert "".join(str(fold_of(page)) for page in pages) == "1001001111100011"
    assert "".join(Splits(pages).of(page)[1] for page in pages) == "rrerarrrrrrrarer"


def test_a_page_put_before_it_changes_nothing_of_a_page(tmp_path):
    (book := tmp_path / "book.pdf").write_bytes(pdf(PAGE))
    before, run = extracted(tmp_path / "run", book), RunFolder(tmp_path / "run")
    with open_ledger(run) as ledger, open_corrections(run, create=True) as corrections:
        place = PageKey.of(ledger.page(1)), Mark(ledger.glyphs(1)[5].box)
        corrections.add("a", "relabel", [Target(*place, "", "", "乙")])
    book.write_bytes(pdf(BLANK, PAGE))
    after = extracted(run.path, book)
    assert {(row["page_id"], row["frame"]) for row in after} == {(before[0]["page_id"], 1)}
    assert reviewed(after) == ["乙"]
    with open_ledger(run) as ledger:
        assert ledger.fact("settled_splits") == {before[0]["page_id"]: "train"}
    assert run.record()["counts"]["pages"]["read"] == 1


def test_a_stored_page_is_recognised_in_a_file_that_has_changed(tmp_path):
    """The stored run is made to look as if its page had been frame 3 of a PDF, with margins."""
    shutil.unpack_archive(STORED, run := tmp_path / "run")
    before = rows_of(run)
    moved = "x0 = x0 + 100, x1 = x1 + 100"
    place = "frame = 3, page = 'book.pdf', volume = 'book', width = width + 100"
    for name, script in {
        "glyphs": f"UPDATE pages SET {place}; UPDATE glyphs SET {moved}",
        "corrections": f"UPDATE targets SET {place}, {moved}",
    }.items():
        with closing(sqlite3.connect(run / f"{name}.sqlite")) as database:
            database.executescript(script)
    height, width = PAGE.shape
    made = Pdf().page("", (9, 9))
    content = f"{width} 0 0 {height} 100 0 cm /I Do"
    made.page(content, (width + 100, height), {"/I": made.image(PAGE)})
    (book := tmp_path / "book.pdf").write_bytes(made.bytes())
    for _ in range(2):
        after = extracted(run, book)
        assert {row["page_id"] for row in after} == {f"{before[0]['scan_hash']}:3"}
        assert reviewed(after) == reviewed(before) != []
        book = book.rename(tmp_path / "renamed.pdf")


class Arrays(PageSource):
    name, suffixes = "NumPy arrays", (".npy",)

    def recognises(self, head):
        return head.startswith(b"\x93NUMPY")

    def frames(self, file):
        return range(len(self._stack(file)))

    def pixels(self, file, frame):
        return self._stack(file)[frame]

    def _stack(self, file):
        with file.open() as opened:
            return np.load(opened)


def test_a_new_page_source_runs_through_the_pipeline(tmp_path, monkeypatch):
    monkeypatch.setattr(table, "SOURCES", [*table.SOURCES, Arrays()])
    np.save(stack := io.BytesIO(), [np.full_like(PAGE, 255), PAGE])
    (scans := tmp_path / "book.zip").write_bytes(zipped({"pages": stack.getvalue()}))
    run = extract(scans=scans, texts=DEMO / "texts", style="a", out=tmp_path / "run", workers=1)
    rows = rows_of(run.path)
    assert len(rows) > 100 and {(r["page"], r["frame"]) for r in rows} == {("book.zip/pages", 1)}
    assert run.export("lines", tmp_path / "lines") > 3


def test_every_file_is_read_or_named_and_so_is_a_volume_that_is_dropped(run, tmp_path, capsys):
    first = (DEMO / "scans" / "1.jpg").read_bytes()
    (scans := tmp_path / "new").mkdir()
    others = {"notes.txt": b"a", "b.rar": b"Rar!\x1a", "broken.zip": b"PK\3\4", "Thumbs.db": b""}
    packed = zipped({"1.jfif": first, "../2.jpg": first, "3.png": saved(BLANK, "PNG")[:50]})
    for name, data in (others | {"v2.zip": packed}).items():
        (scans / name).write_bytes(data)
    extracted(run, scans)
    assert [(page["page"], page["reason"]) for page in audit_table(run, "pages")] == [
        ("v2.zip/1.jfif", ""),
        ("v2.zip/3.png", "unreadable"),
    ]
    skipped = [path for path, _ in RunFolder(run).record()["counts"]["skipped_files"]]
    assert sorted(Path(path).name for path in skipped) == [
        "2.jpg",
        "b.rar",
        "broken.zip",
        "notes.txt",
    ]
    out, err = capsys.readouterr()
    assert "Other files skipped: 4" in out and all(path in err for path in skipped)
    assert "the volume scans (style demo) loses" in err and f"again with {DEMO / 'scans'}" in err


@pytest.mark.parametrize("turn", [0, 90, 180, 270])
def test_the_window_of_a_turned_pdf_page(tmp_path, turn):
    made = Pdf()
    made.page("20 0 0 30 10 20 cm /I Do", (100, 100), {"/I": made.image(0 * BLANK)}, Rotate=turn)
    (path := tmp_path / "a.pdf").write_bytes(made.bytes())
    rows, columns = np.nonzero(open_stretched(path, 0, (100, 100))[..., 0] < 128)
    inked = columns.min(), rows.min(), columns.max() + 1, rows.max() + 1
    assert np.allclose(np.array(window_of(path, 0)) * 100, inked, atol=1)

"""Users' files, damaged records, moved projects and read-only runs, on the run that is stored."""

import json
import os
import shutil
import socket
from contextlib import nullcontext
from pathlib import Path
from types import SimpleNamespace

import pytest
from support import DEMO, glyphmill, rows_of

from glyphmill import GlyphmillError, open_run
from glyphmill.exports.folder import output_folder
from glyphmill.job.settings import Shelf
from glyphmill.pipeline.viewing import viewed
from glyphmill.review import server
from glyphmill.store.audit_files import UNLISTED
from glyphmill.store.folder import RunFolder
from glyphmill.store.ledger import open_ledger
from glyphmill.system import disk


@pytest.fixture
def stored(tmp_path, monkeypatch):
    """A project of format 1 that was made elsewhere, and has been moved here with its scans."""
    here = SimpleNamespace(map=lambda function, tasks: ((task, function(task)) for task in tasks))
    monkeypatch.setattr("glyphmill.workflows.upkeep.open_executor", lambda **_: nullcontext(here))
    project = tmp_path / "project"
    shutil.unpack_archive(Path(__file__).parent.parent / "stored" / "format-1.zip", project / "run")
    shutil.copyfile(project / "run" / "glyphs.sqlite", tmp_path / "glyphs.sqlite")
    with open_ledger(RunFolder(tmp_path)) as ledger:
        was = ledger.page(1).scan_path
    assert not was.exists()
    (project / was.parent.name).mkdir()
    shutil.copyfile(DEMO / "scans" / "1.jpg", project / was.parent.name / was.name)
    return project / "run"


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("listed", [True, False], ids=["listed", "as format 1 left it"])
def test_notes_and_files_in_the_audit_outlive_curating(stored, capsys, listed):
    audit = stored / "audit"
    assert glyphmill("audit", stored) == 0
    if not listed:
        (audit / ".glyphmill-files").unlink()
        for path in filter(Path.is_file, list((audit / "report").rglob("*"))):
            if not UNLISTED.fullmatch(path.relative_to(audit).as_posix()):
                path.unlink()  # format 1 had no such file
    heading, *rows = (audit / "collation.csv").read_bytes().splitlines(keepends=True)
    mine = {
        "collation.csv": b"".join([heading.rstrip() + b",my note\r\n", *rows]),
        "report/notes.txt": b"mine",
        "report/data/page/mine.js": b"mine too",
    }
    for name, data in mine.items():
        (audit / name).write_bytes(data)
    for _ in range(2):
        assert glyphmill("curate", stored) == 0
        assert {name: (audit / name).read_bytes() for name in mine} == mine
    assert (audit / "collation-new.csv").read_bytes().startswith(heading)
    assert "collation.csv: it has your changes" in capsys.readouterr().err
    assert not (audit / "edited").exists()


def test_an_edited_part_of_the_report_is_set_aside(stored):
    assert glyphmill("curate", stored) == glyphmill("audit", stored) == 0
    for name in "index.html", "report/style.css", "pages.parquet":
        (stored / "audit" / name).write_text(name)
    assert glyphmill("curate", stored) == 0
    saved = sorted(path.read_text() for path in (stored / "audit" / "edited").iterdir())
    assert saved == ["index.html", "pages.parquet", "report/style.css"]
    assert len(open_run(stored).table("pages")) == 1


def test_a_csv_that_is_open_in_excel_fails_no_run(stored, monkeypatch, capsys):
    assert glyphmill("audit", stored) == 0
    locked, replace = stored / "audit" / "collation.csv", Path.replace

    def as_on_windows(self, target):
        if target == locked:
            raise PermissionError(13, "Access is denied")
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    assert glyphmill("curate", stored) == 0
    assert "open in another program" in capsys.readouterr().err
    assert (stored / "audit" / "collation-new.csv").read_bytes() == locked.read_bytes()


@pytest.mark.parametrize("left", [b"", b'{"generator": "gly', bytes(99), None])
def test_a_lost_run_json_is_rebuilt(stored, left):
    record = json.loads((path := stored / "run.json").read_bytes())
    path.unlink() if left is None else path.write_bytes(left)
    RunFolder.check_free(stored)
    assert open_run(stored).summary["rows"] == record["counts"]["rows"]
    assert json.loads(path.read_bytes())["settings"] == record["settings"]
    assert glyphmill("curate", stored) == 0
    assert sum(row["reviewed"] for row in rows_of(stored)) == 2


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot sync a folder")
def test_files_and_folders_are_synced_before_they_replace_others(tmp_path, monkeypatch):
    (path := tmp_path / "data").mkdir()
    (path / "a").write_text("old")
    synced = {}  # by inode: what a reader saw at that moment

    def fsync(descriptor):
        synced[os.fstat(descriptor).st_ino] = (path / "a").read_text()

    monkeypatch.setattr(os, "fsync", fsync)
    with disk.replacing_folder(path) as folder:
        (folder / "a").write_text("new")
    assert [synced[p.stat().st_ino] for p in (path / "a", path, tmp_path)] == ["old", "old", "new"]
    disk.write_text(path / "a", "newer")
    assert [synced[p.stat().st_ino] for p in (path / "a", path)] == ["new", "newer"]


def test_a_moved_project_finds_its_scans_or_asks_for_them(stored, tmp_path, capsys):
    export = "export", stored, "--format", "lines", "--out", tmp_path / "lines"
    assert glyphmill(*export) == 0
    (scan,) = stored.parent.glob("*/1.jpg")
    (elsewhere := tmp_path / "other disk").mkdir()
    scan.rename(elsewhere / "1.jpg")
    shutil.copyfile(DEMO / "scans" / "2.jpg", scan)  # another page under its name
    capsys.readouterr()
    assert glyphmill(*export) == 1 and glyphmill("audit", stored) == 0
    assert capsys.readouterr().err.count("give --scans") == 2
    assert glyphmill(*export, "--scans", elsewhere) == 0
    assert glyphmill("audit", stored, "--scans", elsewhere) == 0
    assert len(list(stored.glob("audit/scans/*.jpg"))) == 1


@pytest.mark.parametrize("upgraded", [False, True])
def test_a_read_only_run_is_exported_and_viewed(stored, tmp_path, monkeypatch, upgraded):
    """Permissions do not bind root, so the test sees that nothing was written."""
    if upgraded:
        assert glyphmill("curate", stored) == 0
    before = contents(stored)
    monkeypatch.setattr(RunFolder, "is_writable", lambda run: run.path != stored)
    for kind in "lines", "imagefolder", "page":
        assert open_run(stored).export(kind, tmp_path / kind)
    with viewed(RunFolder(stored)) as folder:
        assert folder.dataset.is_symlink() or os.name == "nt"
        assert not folder.ledger.is_symlink()  # or the stand-in would be read-only too
        client = server.create_app(folder, "a").test_client()
        preview = client.get("/api/view/page/1").json["preview"]
        assert client.get(f"/scans/{preview}").status_code == 200
        assert client.get("/collation.csv").status_code == 200
        assert "read-only" in client.post("/api/undo", json={}).json["error"]
    with pytest.raises(GlyphmillError, match="read-only: copy it"):
        open_run(stored).curate()
    assert contents(stored) == before


def test_a_second_review_gets_no_share_of_the_port(monkeypatch):
    with server._listening(0) as first, pytest.raises(GlyphmillError, match="another with --port"):
        server._listening(first.getsockname()[1])
    # On Windows it is reusing the address that allows sharing. Another option stands in for its own.
    monkeypatch.setattr(socket, "SO_EXCLUSIVEADDRUSE", socket.SO_KEEPALIVE, raising=False)
    with server._listening(0) as listener:
        assert listener.getsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE)
        assert not listener.getsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR)


@pytest.mark.parametrize("name", ["con", "NUL", "aux.print", "Com1"])
def test_no_file_is_named_as_a_windows_device(tmp_path, name):
    with pytest.raises(GlyphmillError, match="on Windows"):
        Shelf(tmp_path, name)
    with output_folder(tmp_path, "page") as folder:
        assert folder.stem_for(f"{name}.jpg", 0) == f"_{name}"
    assert Shelf(tmp_path, "confucian").style

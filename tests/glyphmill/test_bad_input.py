import os
import subprocess
import sys

import pytest
from support import COMMAND, DEMO, ROOT, extraction, glyphmill

from glyphmill.errors import GlyphmillError
from glyphmill.job.inventory import list_works, natural_key
from glyphmill.job.manifest import read_manifest
from glyphmill.system.console import command, printable

VOLUME = '[[volume]]\nscans = "s"\nstyle = "a"\n'


@pytest.mark.parametrize(
    ("flag", "value", "cause"),
    [
        ("--scans", "nowhere", "nowhere: no such folder of scans"),
        ("--scans", "empty", "empty: no scans"),
        ("--texts", "nowhere", "nowhere: no such folder of texts"),
        ("--texts", "empty", "the library is empty"),
        ("--style", "../up", "cannot name a folder"),
        ("--model", "empty", "empty: not a model"),
        ("--variants", "nowhere", "nowhere: No such file"),
        ("--encoding", "klingon", "unknown encoding"),
        ("--min-confidence", "95", "not from 0 to 1"),
        ("--lang", "frk", "add --engine tesseract"),
    ],
)
def test_a_run_stops_before_any_work(tmp_path, monkeypatch, capsys, flag, value, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "empty").mkdir()
    words = extraction("out")
    flags = dict(zip(words[::2], words[1::2], strict=True)) | {flag: value}
    assert glyphmill("extract", *(word for pair in flags.items() for word in pair)) == 1
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (VOLUME + "stlye = 'x'", "unknown key 'stlye' in .*did you mean 'style'"),
        (VOLUME + "texts = 'x'", "it belongs at the top"),
        ("[[volume]]\nscans = 's'", "has no style"),
        ("[settings]\ntop_n = 'ten'\n" + VOLUME, "must be a whole number"),
        ('texts = "C:\\books"\n[', "not valid TOML"),
        ("texts = 'x'", "lists no"),
        (VOLUME + VOLUME.replace('"a"', '"A"'), "share a folder"),
    ],
)
def test_a_wrong_manifest_names_the_file_and_the_key(tmp_path, text, cause):
    (path := tmp_path / "books.toml").write_text(text)
    with pytest.raises(GlyphmillError, match=rf"books\.toml: .*{cause}"):
        read_manifest(path)


@pytest.mark.parametrize("path", sorted(DEMO.parent.rglob("*.toml")), ids=lambda path: path.name)
def test_the_example_manifests_are_valid(path):
    assert read_manifest(path).texts


@pytest.mark.parametrize("name", ["thesis.docx", "run.json", ".git"])
def test_a_folder_that_is_not_ours_is_left_alone(tmp_path, capsys, name):
    (tmp_path / name).write_text("{}")
    assert glyphmill("extract", *extraction(tmp_path)) == 1
    assert name in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_a_users_file_in_the_dataset_is_not_lost(run, capsys):
    (notes := run / "dataset" / "notes.txt").write_text("mine")
    assert glyphmill("curate", run) == 1
    assert "notes.txt" in capsys.readouterr().err and notes.exists()


def test_edits_to_the_card_are_not_lost(run):
    card = run / "dataset" / "README.md"
    card.write_text(card.read_text(encoding="utf-8") + "Cite us.", encoding="utf-8")
    assert glyphmill("curate", run) == 0 and not list(run.glob("*.md"))
    card.write_text(card.read_text(encoding="utf-8").replace("# Glyph", "# Our"), encoding="utf-8")
    assert glyphmill("curate", run) == 0
    assert card.read_text(encoding="utf-8").endswith("-->\nCite us.")
    assert ["# Our" in copy.read_text(encoding="utf-8") for copy in run.glob("*.md")] == [True]


def test_a_newer_run_is_refused(run, capsys):
    (run / "run.json").write_text('{"generator": "glyphmill", "format": 99}')
    assert glyphmill("audit", run) == 1
    assert "upgrade glyphmill" in capsys.readouterr().err


def test_works_of_one_name_stay_apart(tmp_path):
    for folder in ("a", "b"):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "x.txt").write_text("天", encoding="utf-8")
    assert [work.name for work in list_works([tmp_path / "a", tmp_path / "b"])] == [
        "a/x.txt",
        "b/x.txt",
    ]


@pytest.mark.parametrize(
    "names",
    ["p１ P2 p10", "卷二 卷七 卷十 卷十一 卷廿三 卷三十 卷一〇一 卷一百零二", "卷上 卷中 卷下"],
)
def test_natural_order(names):
    keys = list(map(natural_key, names.split()))
    assert keys == sorted(keys)


def test_a_manifest_takes_what_the_flags_take(tmp_path):
    (path := tmp_path / "books.toml").write_text(
        "texts = '~no such user/texts'\n[settings]\ntop_n = 0\n" + VOLUME
    )
    job = read_manifest(path)
    assert job.selection.top_n is None and job.texts == (tmp_path / "~no such user/texts",)


def test_users_text_stays_text_in_a_terminal():
    assert printable("a\x1b[2Jb") == "a\\x1b[2Jb"
    assert command("audit", "a; $(b)") == "glyphmill audit 'a; $(b)'"


def test_the_command_is_not_misled_by_a_users_modules(run, tmp_path):
    for name in ("align", "curate", "extractor", "train"):
        (tmp_path / f"{name}.py").write_text(f"raise SystemExit('the wrong {name}')")
    missing = subprocess.run(
        [*COMMAND, "train", "run", "--style", "x", "--no-pretrain"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
    )
    assert "no rows of the style 'x' to train on; the styles are demo" in missing.stderr


def test_help_loads_no_numerical_library():
    result = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], "--help"], capture_output=True, text=True
    )
    assert "extract" in result.stdout and "numpy" not in result.stderr

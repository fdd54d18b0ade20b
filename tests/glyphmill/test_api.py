"""The whole job from Python."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support import DEMO, ROOT, audit_table, rows_of, truth

import glyphmill
from glyphmill import GlyphmillError
from glyphmill.audit.tables import TABLES

INPUTS = {"scans": DEMO / "scans", "texts": DEMO / "texts", "style": "demo"}
# No main guard. The user's modules are imported before, between and after the calls.
SCRIPT = f"""
import curate
import glyphmill, pickle, subprocess, sys

open("started", "a").write("once")
dataset = glyphmill.load_dataset("run")
assert "torch" not in sys.modules
import align
demo = {str(DEMO)!r}
run = glyphmill.extract(scans=demo + "/scans", texts=[demo + "/texts"], style="demo", out="run")
import train
try:
    run.train(style="other", pretrain=False)
except glyphmill.GlyphmillError as error:
    assert "the styles are demo" in str(error)
import extractor
for module in align, curate, extractor, train:
    assert module.MINE and sys.modules[module.__name__] is module

# As a DataLoader's worker gets them.
program = "import pickle, sys; dataset, run = pickle.load(sys.stdin.buffer); dataset[0]"
pickled = pickle.dumps((glyphmill.load_dataset(run), run))
subprocess.run([sys.executable, "-c", program], input=pickled, check=True)
print(run.summary["rows"], len(dataset))
"""


def test_a_script_with_no_main_guard_beside_modules_named_like_ours(run, tmp_path):
    for name in ("align", "curate", "extractor", "train"):
        (tmp_path / f"{name}.py").write_text("MINE = True")
    (tmp_path / "script.py").write_text(SCRIPT, encoding="utf-8")
    shutil.rmtree(run / "cache" / "labels")
    rows = len(rows_of(run))
    done = subprocess.run(
        [sys.executable, "script.py"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
    )
    assert done.stdout == f"{rows} {rows}\n", done.stderr
    assert (tmp_path / "started").read_text() == "once"
    assert all("page/s" in line or "s/page" in line for line in done.stderr.splitlines() if line)


def test_every_audit_table_is_a_data_frame(demo_run):
    run = glyphmill.open_run(str(demo_run))
    for name, (schema, _) in TABLES.items():
        assert list(run.table(name).columns) == schema.names
        assert len(run.table(name)) == len(audit_table(demo_run, name))
    assert run.table("pages")["kept"].sum() == run.summary["rows"] == len(rows_of(demo_run))


def test_a_run_is_curated_and_exported_in_silence_from_any_folder(run, monkeypatch, capsys):
    monkeypatch.chdir(run.parent)
    opened = glyphmill.open_run("run")
    monkeypatch.chdir(run)
    summary = opened.curate(top_n=np.int64(1))
    assert summary == opened.summary and summary["rows"] == summary["classes"]
    assert opened.export("imagefolder", "../crops") == summary["rows"]
    assert capsys.readouterr().out == ""


def test_pages_are_read_without_a_text():
    (page,) = glyphmill.read_pages(DEMO / "scans" / "1.jpg", lm=DEMO / "texts", workers=1)
    assert page.text.startswith("".join(glyph["label"] for glyph in truth("1.jpg")[:3]))
    assert page.page == "1.jpg" and len(page.glyphs) == len(truth("1.jpg"))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda run: glyphmill.open_run("nowhere"), "nowhere: not a glyphmill run"),
        (lambda run: glyphmill.open_run(None), "None is not a path"),
        (lambda run: run.table("glyphs"), "no table 'glyphs'; there are funnel"),
        (lambda run: run.export("pdf", "out"), "no format 'pdf'; there are page"),
        (lambda run: run.export("page", run.path / "run.json" / "x"), "Not a directory"),
        (lambda run: run.curate(min_confidence="high"), "not a number"),
        (lambda run: run.curate(top_n=-1), "not 1 or more"),
        (lambda run: run.train(effort=0), "must be above 0"),
        (lambda run: run.audit(workers=0), "workers is 0"),
        (lambda run: glyphmill.extract(out="out"), "or a manifest"),
        (lambda run: glyphmill.extract(**INPUTS, out="out", script="runes"), "not one of han"),
        (lambda run: glyphmill.extract(**INPUTS, out="out", executor="cloud"), "not local or ray"),
        (lambda run: glyphmill.extract(**INPUTS, out="out", model="x"), "x: not a model"),
        (lambda run: glyphmill.read_pages("nowhere"), "nowhere: no such"),
        (lambda run: glyphmill.load_dataset(run, classes=["a", "a"]), "twice"),
    ],
)
def test_bad_input_is_a_glyphmill_error(run, tmp_path, monkeypatch, call, cause):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(GlyphmillError, match=cause):
        call(glyphmill.open_run(run))
    assert not Path("out").exists()


def test_dir_lists_the_api():
    functions = ["extract", "load_dataset", "load_model", "merge", "open_run", "read_pages"]
    assert dir(glyphmill) == ["GlyphmillError", "Run", "__version__", *functions]
    assert all(getattr(glyphmill, name).__doc__ for name in functions)

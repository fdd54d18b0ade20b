"""A long style is read by a first model that has learned from an excerpt."""

import json
import shutil
from collections import Counter
from contextlib import nullcontext
from types import SimpleNamespace

import pandas as pd
import pytest
from PIL import Image
from support import DEMO, extraction, glyphmill, rows_of, some_scans, true_glyphs

from extractor.readers.fusion import NEVER
from glyphmill import load_model, open_run
from glyphmill.job.settings import Job, Reading, Shelf
from glyphmill.pipeline import reading
from glyphmill.pipeline.plan import Plan
from glyphmill.store.folder import RunFolder
from glyphmill.training import excerpts, first_models, rounds
from train.courses import Recipe

QUICKLY = ["--no-pretrain", "--effort", 0.01]
HERE = SimpleNamespace(map=lambda function, tasks: ((task, function(task)) for task in tasks))
EXCERPT = ["1.jpg", "2.jpg", "3.jpg", "5.jpg", "6.jpg", "7.jpg"]


@pytest.fixture
def read(monkeypatch):
    """Makes the tests' eight pages a long style. Lists the pages that each reader is given."""
    pages = SimpleNamespace(by_baseline=[], by_model=[])

    def read_scan(task, fold, real=reading.read_scan):
        (pages.by_model if task.options.model else pages.by_baseline).append(task.scan.page)
        return real(task, fold)

    monkeypatch.setattr("glyphmill.api.extraction.open_executor", lambda *_: nullcontext(HERE))
    monkeypatch.setattr(reading, "read_scan", read_scan)
    monkeypatch.setattr(excerpts, "LONG_STYLE", 8)
    monkeypatch.setattr(excerpts, "USUAL_GLYPHS", 80)
    monkeypatch.setattr(excerpts, "STRETCHES", 2)
    monkeypatch.setattr(excerpts, "STRETCH_PAGES", 3)
    monkeypatch.setattr(first_models, "FEWEST_LABELS", 100)
    # One validation page could never show that a model may read alone.
    monkeypatch.setattr("train.odds.LOSS_ALLOWED", 1)
    return pages


def models_for(folder, *shelves, add=False, **options):
    job = Job(shelves, (DEMO / "texts",), reading=Reading(**options), add=add)
    with RunFolder(folder).writing() as run:
        return first_models.first_models(Plan.of(job), run, HERE, Recipe(effort=0.01))


def pages_of(rows):
    return {row["page"]: (row["page_id"], row["shard"].partition("-")[0]) for row in rows}


def place_of(row):
    return row["page"], row["column"], row["position"]


def reject_one(run):
    row = rows_of(run)[20]
    open_run(run).correct(pd.DataFrame({"id": [row["id"]], "verdict": ["reject"]}))
    return place_of(row)


def test_the_excerpt_is_stretches_from_every_volume():
    pages = [(volume, number) for volume in "abc" for number in range(400)]
    excerpt = excerpts.excerpt_of(pages)
    assert excerpt == sorted(excerpt)
    assert Counter(volume for volume, _ in excerpt) == {"a": 40, "b": 40, "c": 40}
    assert excerpt[:9] == [*(("a", number) for number in range(36, 44)), ("a", 116)]


@pytest.mark.parametrize(
    ("pages", "already_read", "long"),
    [(400, 0, False), (2000, 0, True), (2000, 300, True), (12_000, 10_000, False)],
)
def test_a_first_model_must_save_more_than_it_costs(pages, already_read, long):
    assert excerpts.is_long(pages, already_read) == long


def test_an_earlier_run_is_replaced_only_by_the_whole_which_is_read_once(
    run, read, tmp_path, monkeypatch, capsys
):
    scans = shutil.copytree(DEMO / "scans", tmp_path / "scans")
    # Saved again, it has another hash, and only the run knows which page it is.
    Image.open(DEMO / "scans" / "2.jpg").save(scans / "2.jpg", quality=96)
    for stage in ("pages", "passages", "labels"):
        shutil.rmtree(run / "cache" / stage)
    rejected = reject_one(run)
    before, command = rows_of(run), ["run", *extraction(run, scans), *QUICKLY]
    excerpt_rows = []

    def interrupted(own_run, *_):
        excerpt_rows.extend(rows_of(own_run.path))
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(first_models, "train_model", interrupted)
        assert glyphmill(*command) == 130
    assert rows_of(run) == before and open_run(run).summary["pages"]["total"] == 8
    assert pages_of(excerpt_rows) == {p: own for p, own in pages_of(before).items() if p in EXCERPT}
    assert rejected not in map(place_of, excerpt_rows)

    assert glyphmill(*command) == 0
    said, rows = capsys.readouterr(), rows_of(run)
    assert "a first model learns from 6 of them" in said.out and "warning" not in said.err
    assert read.by_baseline == EXCERPT and len(read.by_model) == 8
    assert pages_of(rows) == pages_of(before) and len(rows) > 0.98 * len(before)
    assert rejected not in map(place_of, rows)
    assert all(true_glyphs([row], row["page"])[0]["label"] == row["label"] for row in rows)
    assert [entry["round"] for entry in json.loads((run / "run.json").read_bytes())["rounds"]] == [
        1
    ]
    trained_on = sum(row["shard"].startswith("train") for row in rows)
    assert load_model(run / "models" / "demo").dataset["rows"] == trained_on

    # Only the second round reads, though the labels of the excerpt have changed.
    reject_one(run)
    monkeypatch.setattr(rounds, "train_styles", lambda *_, **__: {"demo": None})
    assert glyphmill(*command, "--rounds", 2) == 0
    assert "the first model that this run already has" in capsys.readouterr().out
    assert read.by_baseline == EXCERPT and len(read.by_model) == 16


def test_a_first_model_serves_added_pages_but_not_another_book(model, read, tmp_path, monkeypatch):
    def store_model(trained, folder):
        path = shutil.copytree(model, folder, dirs_exist_ok=True) / "model.json"
        description = json.loads(path.read_bytes()) | trained.description
        description["fusion"]["sure"] = sure
        path.write_text(json.dumps(description))

    run, others = tmp_path / "run", tmp_path / "others"
    others.mkdir()
    for number in range(8):
        Image.new("L", (60, 48 + number), 255).save(others / f"{number}.png")
    book, other_book = Shelf(DEMO / "scans", "demo"), Shelf(others, "demo")
    monkeypatch.setattr(first_models, "train_model", lambda *_: SimpleNamespace(description={}))
    monkeypatch.setattr(first_models, "store_model", store_model)
    with monkeypatch.context() as patch:
        patch.setattr(first_models, "_extract_excerpt", lambda *_: {"rows": 200, "glyphs": glyphs})
        # None is used that would ask the baseline about every glyph, or for pages of few glyphs.
        sure, glyphs = NEVER, {"total": 600}
        assert models_for(run, book) == {}
        sure, glyphs = 0.9, {"total": 200}
        assert models_for(run, book) == {}
        glyphs = {"total": 600}
        assert list(models := models_for(run, book)) == ["demo"]
    assert models_for(run, other_book, add=True) == models
    assert models_for(run, other_book) == {}


def test_the_baseline_reads_on_if_the_excerpt_gives_too_few_labels(
    read, tmp_path, monkeypatch, capsys
):
    for name, value in {"LONG_STYLE": 3, "STRETCHES": 1, "STRETCH_PAGES": 1}.items():
        monkeypatch.setattr(excerpts, name, value)
    monkeypatch.setattr(first_models, "FEWEST_LABELS", 1000)
    monkeypatch.setattr("glyphmill.workflows.extraction.run_rounds", lambda *_: None)
    scans = some_scans(tmp_path / "scans", 1, 2, 3)
    assert glyphmill("run", *extraction(tmp_path / "run", scans), *QUICKLY) == 0
    assert "too few to train on. The baseline reads all of demo" in capsys.readouterr().out
    assert read.by_baseline == ["2.jpg", "1.jpg", "3.jpg"] and not read.by_model
    assert set(pages_of(rows_of(tmp_path / "run"))) == set(read.by_baseline)


def test_no_excerpt_is_read_where_a_first_model_would_save_nothing(run, model, read, tmp_path):
    new, whole = tmp_path / "new", Shelf(DEMO / "scans", "demo")
    short = [Shelf(some_scans(tmp_path / style, 1, 2, 3, 4), style) for style in ("one", "other")]
    assert models_for(new, *short) == {}
    assert models_for(new, Shelf(DEMO / "scans", "demo", model=model)) == {}
    for options in {"always_baseline": True}, {"engine": "sidecar"}, {"script": "latin"}:
        assert models_for(new, whole, **options) == {}
    assert not read.by_baseline and not (new / "cache" / "excerpts").exists()
    # The baseline has read these already.
    assert models_for(run, whole) == {} and not (run / "cache" / "excerpts").exists()

"""Training, rounds and the Python API."""

import json
import os
import pickle
import shutil

import numpy as np
import pytest
from support import DEMO, extraction, glyphmill, rows_of, true_glyphs

from glyphmill import GlyphmillError, load_dataset, load_model
from glyphmill.training import rounds, styles


def test_a_dataset_feeds_a_data_loader(demo_run):
    from torch.utils.data import DataLoader

    dataset = pickle.loads(pickle.dumps(load_dataset(demo_run, split="train", size=32)))
    images, targets = next(iter(DataLoader(dataset, batch_size=8)))
    assert images.shape == (8, 1, 32, 32) and 0 <= images.min() < 0.5 < images.max() <= 1
    assert [dataset.classes[t] for t in targets] == [dataset.row(n)["label"] for n in range(8)]


def test_filters_change_rows_but_not_classes(demo_run):
    some = load_dataset(demo_run / "dataset", style="demo", min_confidence=0.999, top_n=2)
    wanted = {r["id"] for r in rows_of(demo_run) if r["confidence"] >= 0.999 and r["rank"] <= 2}
    assert {some.row(n)["id"] for n in range(len(some))} == wanted
    assert some.classes == load_dataset(demo_run, split="test").classes
    with pytest.raises(GlyphmillError, match="no style 'song'; there are demo"):
        load_dataset(demo_run, style="song")


def test_hugging_face_shows_images_and_splits(demo_run, tmp_path, monkeypatch):
    monkeypatch.setenv("HF_HUB_OFFLINE", "1")
    monkeypatch.setenv("HF_HOME", str(tmp_path))
    import datasets

    loaded = datasets.load_dataset(str(demo_run / "dataset"))
    assert set(loaded) == {"train", "validation", "test"}
    assert sum(map(len, loaded.values())) == len(rows_of(demo_run))
    assert loaded["test"][0]["image"].mode == "L"


def test_a_model_reads_pages_it_was_not_trained_on(trained_run, model):
    classifier, test = load_model(model), load_dataset(trained_run, split="test")
    rows = [row for row in map(test.row, range(len(test))) if row["label"] in classifier.classes]
    guesses = classifier.classify([row["image"] for row in rows], top=1)
    assert np.mean([g[0][0] == row["label"] for g, row in zip(guesses, rows, strict=True)]) > 0.8
    assert classifier.scores["rows"] == len(test)
    assert classifier.scores["fused"]["top5"] > classifier.scores["model"]["top5"]
    assert classifier.dataset["rows"] == len(load_dataset(trained_run, split="train"))


@pytest.mark.parametrize(
    ("name", "change", "cause"),
    [
        ("classifier.onnx", lambda data: data[:-9], "damaged"),
        ("model.json", lambda data: data[:50], "damaged"),
        ("model.json", lambda data: data.replace(b'"format": 1', b'"format": 9'), "newer"),
    ],
)
def test_a_damaged_or_newer_model_names_the_cause(model, tmp_path, name, change, cause):
    path = shutil.copytree(model, tmp_path / "model") / name
    path.write_bytes(change(path.read_bytes()))
    with pytest.raises(GlyphmillError, match=cause):
        load_model(path.parent)


def test_an_interrupted_training_leaves_the_good_model(trained_run, tmp_path, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    run = shutil.copytree(trained_run, tmp_path / "run")
    monkeypatch.setattr(styles, "flush", interrupt)
    assert glyphmill("train", run, "--no-pretrain", "--effort", 0.005) == 130
    assert (
        load_model(run / "models" / "demo").scores
        == load_model(trained_run / "models" / "demo").scores
    )
    assert os.listdir(run / "models") == ["demo"]  # noqa: PTH208


def test_too_small_a_dataset_is_said(run, monkeypatch, capsys):
    monkeypatch.setattr("train.style.FEWEST_ROWS", 10_000)
    monkeypatch.setattr("train.synthetic.fonts.FONT_FOLDERS", ())
    assert glyphmill("train", run) == 1
    output = capsys.readouterr()
    assert "too small to train on" in output.err and "No CJK font" in output.out


@pytest.mark.parametrize("sure", [0.5, 2.0], ids=["reading alone", "always asking"])
def test_extraction_with_a_model_is_as_right(run, model, tmp_path, sure):
    before, model = len(rows_of(run)), shutil.copytree(model, tmp_path / "model")
    description = json.loads((model / "model.json").read_bytes())
    description["fusion"]["sure"] = sure
    (model / "model.json").write_text(json.dumps(description))
    assert glyphmill("extract", *extraction(run), "--model", model) == 0
    rows = rows_of(run)
    assert len(rows) > 0.98 * before
    assert all(true_glyphs([row], row["page"])[0]["label"] == row["label"] for row in rows)


@pytest.mark.parametrize("gains", [False, True])
def test_rounds_go_on_only_while_they_gain(run, monkeypatch, capsys, gains):
    monkeypatch.setattr(rounds, "LEAST_GAIN", -1 if gains else 1)
    before, flags = rows_of(run), ["--no-pretrain", "--effort", 0.01, "--rounds", 2 if gains else 5]
    assert glyphmill("run", "--scans", DEMO / "scans", *extraction(run)[2:], *flags) == 0
    history = json.loads((run / "run.json").read_bytes())["rounds"]
    assert [entry["kept"] for entry in history] == [True, gains]
    assert (rows_of(run) == before) != gains
    assert ("No gain" in capsys.readouterr().out) != gains
    assert (run / "audit" / "index.html").exists()
    detector = (run / "models" / "demo" / "detector.onnx").read_bytes()
    assert glyphmill("train", run, *flags[:3]) == 0
    assert (run / "models" / "demo" / "detector.onnx").read_bytes() == detector

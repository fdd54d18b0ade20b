"""Training, rounds and the Python API."""

import json
import os
import pickle
import shutil
from collections import Counter

import numpy as np
import pytest
from support import DEMO, extraction, glyphmill, rows_of, true_glyphs

from glyphmill import GlyphmillError, load_dataset, load_model, open_run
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


def test_indices_can_be_a_models_and_images_transformed(demo_run):
    labels = [row["label"] for row in rows_of(demo_run)]
    classes = ["之", "no such label", "水"]
    count = sum(label in classes for label in labels)
    with pytest.warns(UserWarning, match=f"{len(labels) - count} rows are left out"):
        dataset = load_dataset(demo_run, classes=classes, size=8, transform=np.shape)
    assert dataset.classes == classes and len(dataset) == count
    assert set(dataset) == {((1, 8, 8), 0), ((1, 8, 8), 2)}
    assert all(classes[dataset[n][1]] == dataset.row(n)["label"] for n in range(count))


@pytest.mark.parametrize(("asked", "words"), [(0.5, "kept only labels of 0.9"), (99, "above 1")])
def test_a_confidence_that_the_dataset_cannot_meet_is_warned_of(demo_run, asked, words):
    with pytest.warns(UserWarning, match=words) as caught:
        load_dataset(demo_run / "dataset", min_confidence=asked)
    assert caught[0].filename == __file__


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("asked", [None, 0.9, 1])
def test_other_confidences_are_not(demo_run, asked):
    wanted = [row for row in rows_of(demo_run) if row["confidence"] >= (asked or 0)]
    assert len(load_dataset(demo_run, min_confidence=asked)) == len(wanted)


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
    # On some processors the model alone makes no error here, so the fusion cannot be asked to gain.
    first = {reader: classifier.scores[reader]["top1"] for reader in ("baseline", "model", "fused")}
    assert first["fused"] >= max(first["baseline"], first["model"]) - 0.02
    assert classifier.scores["fused"]["top5"] >= classifier.scores["model"]["top5"]
    assert classifier.dataset["rows"] == len(load_dataset(trained_run, split="train"))


@pytest.mark.parametrize(
    ("name", "change", "cause"),
    [
        ("classifier.onnx", lambda data: data[:-9], "damaged"),
        ("model.json", lambda data: data[:50], "damaged"),
        ("model.json", lambda data: data.replace(b'"format": 2', b'"format": 9'), "newer"),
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
    monkeypatch.setattr(styles, "classes_digest", interrupt)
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


@pytest.mark.parametrize(
    ("labelled", "expected_right", "kept"),
    [
        (10_000, 9_950, False),  # the same
        (10_019, 9_969, False),  # under 0.2% more
        (10_021, 9_971, True),
        (10_100, 10_043, True),  # 93 more right and 7 more wrong
        (10_100, 10_042, False),  # 92 and 8
        (9_950, 9_910, True),  # 40 fewer right, but 10 fewer wrong
        (0, 0, False),
    ],
)
def test_a_round_is_kept_if_its_right_labels_outweigh_its_wrong(labelled, expected_right, kept):
    new = {"labelled": labelled, "expected_right": expected_right}
    assert rounds.gains(new, {"labelled": 10_000, "expected_right": 9_950}) == kept


@pytest.mark.parametrize("gains", [False, True])
def test_rounds_go_on_only_while_they_gain(run, monkeypatch, capsys, gains):
    def fill_ledger(*arguments, real=rounds.fill_ledger):
        """The second round, said to have 1% more or fewer labels than the first."""
        figures = ("labelled", "expected_right")
        return real(*arguments) | {n: first[n] * (1.01 if gains else 0.99) for n in figures}

    first = open_run(run).summary
    monkeypatch.setattr(rounds, "fill_ledger", fill_ledger)
    before, flags = rows_of(run), ["--no-pretrain", "--effort", 0.01, "--rounds", 2 if gains else 5]
    assert glyphmill("run", "--scans", DEMO / "scans", *extraction(run)[2:], *flags) == 0
    history = json.loads((run / "run.json").read_bytes())["rounds"]
    assert [entry["kept"] for entry in history] == [True, gains]
    assert (rows_of(run) == before) != gains
    assert ("No gain" in capsys.readouterr().out) != gains
    assert (run / "audit" / "index.html").exists()
    paths = [run / "models" / "demo" / name for name in ("detector.onnx", "detector-8-bits.onnx")]
    detectors = [path.read_bytes() for path in paths]
    assert glyphmill("train", run, *flags[:3]) == 0
    assert [path.read_bytes() for path in paths] == detectors


def test_a_model_has_the_librarys_characters_and_is_scored_by_class_size(trained_run, model):
    classifier, train = load_model(model), load_dataset(trained_run, split="train")
    sizes = Counter(train.row(n)["label"] for n in range(len(train)))
    assert "鹿" in classifier.classes and not sizes["鹿"]
    test, groups = load_dataset(trained_run, split="test"), classifier.scores["by_class_size"]
    assert sum(group["rows"] for group in groups.values()) == len(test)
    assert groups["0"]["rows"] == sum(not sizes[test.row(n)["label"]] for n in range(len(test)))
    assert groups["0"]["model"]["top5"] > 0.15


def test_a_style_starts_from_a_related_model(run, model, trained_run, monkeypatch, capsys):
    monkeypatch.setattr("train.synthetic.fonts.FONT_FOLDERS", ())
    assert glyphmill("train", run, "--from", model, "--effort", 0.005) == 0
    # One step alone teaches nothing.
    assert load_model(run / "models" / "demo").scores["by_class_size"]["3-9"]["model"]["top1"] > 0.7
    assert glyphmill("train", run, "--from", run / "models" / "demo") == 1
    assert "this is the model being trained" in capsys.readouterr().err
    assert glyphmill("train", run, "--from", trained_run) == 1
    assert "not a model" in capsys.readouterr().err

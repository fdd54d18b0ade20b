"""Centres for classes without a crop, the odds on each class, and their fusion with the baseline."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from curate.reading import find_shards
from curate.space import unit
from extractor.page import Readings
from extractor.readers.fusion import Fusion
from extractor.readers.model import likeliest
from train import examples
from train.centres import Sightings, placed_centres
from train.odds import Truth, fit_fusion, fit_prior, frequencies
from train.scores import score


def truth_of(labels, sizes):
    return Truth(labels, np.array([sizes.get(label, 0) for label in labels]), str.__eq__)


def test_a_class_without_crops_is_placed_where_the_style_would_print_it():
    rng = np.random.default_rng(0)
    in_fonts = unit(rng.normal(size=(400, 8)))
    in_style = unit(in_fonts @ (np.eye(8) + 0.4 * rng.normal(size=(8, 8))))
    counts = np.where(np.arange(400) < 300, 5, 0)
    crops = Sightings(in_style * counts[:, None], counts)
    centres = placed_centres(["ab"] * 400, crops.sums, crops, Sightings(in_fonts, np.ones(400)))
    assert np.vecdot(in_fonts, in_style)[300:].mean() < 0.8
    assert np.vecdot(centres, in_style)[300:].mean() > 0.97


def test_frequency_decides_between_twins_as_often_as_it_should():
    classes, sizes = np.array(["土", "士"]), {"土": 90, "士": 10}
    frequency = frequencies(np.array([0.09, 0.01]), np.array([90, 10]))
    truth = truth_of(["土"] * 180 + ["士"] * 20, sizes)
    odds = np.exp(frequency @ fit_prior(np.zeros((200, 2)), classes, frequency, truth)[1:])
    assert odds[0] / odds[1] == pytest.approx(9, rel=0.1)


def test_fusion_leans_on_the_better_reader():
    right = Readings.of([{"天": 0.7, "夫": 0.3}] * 200)
    wrong = Readings.of([{"夫": 0.9, "天": 0.1}] * 200)
    sizes = {"天": 50, "夫": 50}
    for model, baseline in (right, wrong), (wrong, right):
        fusion = fit_fusion(model, baseline, truth_of(["天"] * 200, sizes), sizes)
        assert set(fusion.fuse(model, baseline).characters[:, 0]) == {"天"}


def test_the_baseline_is_believed_about_a_character_that_the_model_has_no_crop_of():
    sizes = {"相": 200, "天": 200, "夫": 200}
    model = Readings.of([{"相": 0.7, "祖": 0.1}] * 30 + [{"天": 0.7, "夫": 0.1}] * 170)
    baseline = Readings.of([{"祖": 0.7, "相": 0.1}] * 30 + [{"夫": 0.7, "天": 0.1}] * 170)
    truth = truth_of(["祖"] * 30 + ["天"] * 170, sizes)
    fused = fit_fusion(model, baseline, truth, sizes).fuse(model, baseline)
    assert fused.characters[:, 0].tolist() == truth.labels
    groups = score({"model": model, "fused": fused}, truth)["by_class_size"]
    found = {n: (g["rows"], g["model"]["top1"], g["fused"]["top1"]) for n, g in groups.items()}
    assert found == {"0": (30, 0, 1), "10+": (170, 1, 1)}


@pytest.mark.parametrize(("crops", "alone"), [(200, False), (1000, True)])
def test_a_model_answers_alone_only_after_many_crops_without_a_miss(crops, alone):
    both, sizes = Readings.of([{"天": 0.99}] * crops), {"天": 50}
    assert (fit_fusion(both, both, truth_of(["天"] * crops, sizes), sizes).sure < 1) == alone


def test_a_fusion_of_format_1_is_the_plain_weighted_product():
    fusion = Fusion(model_weight=0.8, baseline_weight=0.4, model_floor=0.01, baseline_floor=0.001)
    fused = fusion.fuse(Readings.of([{"天": 0.7, "夫": 0.3}]), Readings.of([{"夫": 0.9}]))
    products = np.array([0.31**0.8 * 0.901**0.4, 0.71**0.8 * 0.001**0.4])
    np.testing.assert_allclose(fused.probabilities[0, :2], products / products.sum(), rtol=1e-5)


@pytest.mark.parametrize("classes", [5, 400, 1003])
def test_ranking_in_groups_finds_the_same_candidates(classes):
    posteriors = np.random.default_rng(0).random((50, classes), np.float32)
    names = np.arange(classes).astype(str)
    quick, plain = likeliest(posteriors, names), Readings.top(posteriors, names)
    assert np.array_equal(quick.characters, plain.characters)
    assert np.array_equal(quick.probabilities, plain.probabilities)


def test_held_out_crops_come_from_all_over_the_split(demo_run, tmp_path, monkeypatch):
    table = pq.read_table(find_shards(demo_run / "dataset", "demo", "train")[0])
    numbers = pa.array([str(number) for number in range(len(table))])
    path = tmp_path / "shard.parquet"
    pq.write_table(table.set_column(table.column_names.index("label"), "label", numbers), path)
    monkeypatch.setattr(examples, "HELD_OUT_ROWS", 3 * examples.STRETCH)
    held = examples.read_held_out([path])
    taken = np.array(held.labels, int)
    assert (taken[0], taken[-1]) == (0, len(table) - 1) and (np.diff(taken) > 1).sum() == 2
    assert held.follows.mean() > 0.8

"""The 8-bit copies of networks read as the networks do."""

import numpy as np
import pytest
from support import DEMO, boxes_of, truth

from extractor.boxes import overlaps
from extractor.cells import cut, to_cells
from extractor.clean import flatten
from extractor.columns.detect import SHIPPED, Detector
from extractor.readers import baseline as baseline_module
from extractor.readers.baseline import Baseline
from extractor.runtime import Runtime
from extractor.sources.scans import open_scan

pytest.importorskip("onnx")

from extractor.eight_bits.__main__ import main
from extractor.eight_bits.detector import quick_detector
from extractor.eight_bits.rounding import Dense, rounded

PAGE = open_scan(DEMO / "scans" / "2.jpg")
CELLS = to_cells(cut(PAGE, boxes_of(truth("2.jpg"))))


def assert_reads_alike(baseline):
    stock, quick = baseline.read(CELLS), baseline.read_quickly(CELLS)
    assert np.mean(stock.characters[:, 0] == quick.characters[:, 0]) > 0.97
    assert 0 < np.abs(stock.probabilities - quick.probabilities)[:, 0].mean() < 0.02


def test_the_shipped_copy_reads_as_the_baseline_does():
    baseline = Baseline(Runtime())
    assert_reads_alike(baseline)
    stock = Runtime().open(baseline_module.network_path()).get_modelmeta()
    assert baseline.alphabet[1:-1].tolist() == stock.custom_metadata_map["character"].splitlines()


def test_the_copy_can_be_made_again(tmp_path, monkeypatch):
    scans = [str(DEMO / "scans" / name) for name in ("1.jpg", "3.jpg")]
    main([*scans, "--out", str(tmp_path / "copy.onnx")])
    monkeypatch.setattr(baseline_module, "EIGHT_BITS", tmp_path / "copy.onnx")
    assert_reads_alike(Baseline(Runtime()))


def test_another_device_reads_in_float32(monkeypatch):
    monkeypatch.setattr(Runtime, "is_cpu", False)
    baseline = Baseline(Runtime())
    stock, quick = baseline.read(CELLS[:5]), baseline.read_quickly(CELLS[:5])
    assert np.array_equal(stock.probabilities, quick.probabilities)


def test_evening_keeps_one_loud_input_from_drowning_the_others():
    rng, loudness = np.random.default_rng(0), np.r_[300, np.ones(31)]
    weights = rng.normal(size=(32, 8)) / loudness[:, None]
    layer = Dense(rng.normal(size=(500, 32)) * loudness, weights, rng.normal(size=8))

    def error(dense):
        own = rounded(dense)
        inputs = np.rint(dense.inputs / own.input_step) * own.input_step
        outputs = inputs @ (own.weights * own.weight_steps) + own.bias
        return np.std(outputs - (layer.inputs @ layer.weights + layer.bias))

    assert error(layer.with_inputs_over(layer.evening())) < error(layer) / 10


def test_a_quick_detector_finds_the_same_boxes(tmp_path):
    ink = (flatten(open_scan(DEMO / "scans" / "1.jpg")) * 255).astype(np.uint8)
    (path := tmp_path / "quick.onnx").write_bytes(quick_detector(SHIPPED.read_bytes(), [ink]))
    plain, quick = (Detector(Runtime(), own).detect(PAGE, 1).sure for own in (SHIPPED, path))
    assert len(plain) == len(quick) > 100
    assert overlaps(plain.boxes, quick.boxes).max(axis=1).min() > 0.9

import numpy as np
import onnxruntime
import pytest
import torch

from curate.reading import find_shards
from extractor.columns.detect import SHIPPED
from extractor.page import Readings
from extractor.readers.model import CLASSIFIER, Classifier, StoredModel
from extractor.runtime import Runtime
from train import detector, loop
from train.book import lay_out
from train.classifier import SCALE, Finished, Trainer
from train.courses import Recipe
from train.examples import read_examples
from train.quantise import quantised
from train.restore import restore
from train.style import train_style
from train.synthetic.fonts import Font, FontError, find_fonts
from train.synthetic.typefaces import draw_cells

TRAINER = Trainer(torch.device("cpu"), 0, (0.3, 1.0))


def exported(network):
    centres = SCALE * torch.nn.functional.normalize(network.centres).detach().numpy()
    return Finished(network, centres, np.zeros(len(centres))).export()


def test_pretraining_learns_a_font(box_font, tmp_path):
    fonts = draw_cells([Font(box_font)], "國書說永人山")
    network = TRAINER.new(6)
    TRAINER.pretrain(network, fonts, 35, tmp_path / "checkpoint.npz")
    guesses = Classifier(Runtime(), exported(network), list("012345")).posteriors(fonts.cells)
    assert (guesses.argmax(axis=1) == fonts.targets).mean() > 0.8


def test_an_eight_bit_copy_reads_as_its_network(box_font, tmp_path):
    characters = "國書說永人山"
    fonts = draw_cells([Font(box_font)], characters)
    TRAINER.pretrain(network := TRAINER.new(6), fonts, 35, tmp_path / "checkpoint.npz")
    copy = quantised(original := exported(network), fonts.cells)
    expected, found = (
        Classifier(Runtime(), n, list(characters)).posteriors(fonts.cells) for n in (original, copy)
    )
    assert len(copy) < len(original) / 2
    np.testing.assert_allclose(found, expected, atol=0.1)


def test_a_resumed_training_ends_as_an_unbroken_one(box_font, tmp_path, monkeypatch):
    fonts = draw_cells([Font(box_font)], "國書說永")
    TRAINER.pretrain(unbroken := TRAINER.new(4), fonts, 4, tmp_path / "a.npz")
    save, saved = loop._save, []

    def save_and_stop(network, state, step, path):
        save(network, state, step, path)
        saved.append(step)
        if step == 2:
            raise KeyboardInterrupt

    monkeypatch.setattr(loop, "CHECKPOINT_SECONDS", -1)
    monkeypatch.setattr(loop, "_save", save_and_stop)
    with pytest.raises(KeyboardInterrupt):
        TRAINER.pretrain(TRAINER.new(4), fonts, 4, tmp_path / "b.npz")
    TRAINER.pretrain(resumed := TRAINER.new(4), fonts, 4, tmp_path / "b.npz")
    assert saved[:4] == [1, 2, 3, 4]
    torch.testing.assert_close(resumed.state_dict(), unbroken.state_dict(), rtol=0, atol=0)


def test_a_folds_network_never_sees_that_fold_in_any_round(
    demo_run, box_font, tmp_path, monkeypatch
):
    def fine_tune(self, network, examples, rows, *_, **__):
        # Each fold leaves a mark in the weights, which whatever starts from them inherits.
        network.body[-1].bias.data[np.unique(examples.folds[rows]).astype(int)] += 1000

    monkeypatch.setattr(Trainer, "fine_tune", fine_tune)
    monkeypatch.setattr("train.style.FONT_CLASSES", 20)
    earlier = None
    for _ in range(2):
        earlier = train_style(
            *(demo_run / "dataset", "demo", Recipe([Font(box_font)], effort=0.001), tmp_path),
            shares={"龍": 1.0},
            baseline=lambda held: Readings.of([{char: 1.0} for char in held.ocr]),
            same=str.__eq__,
            earlier=earlier,
        ).weights
    marks = {
        n: net.body[-1].bias[:2].round(decimals=-2).tolist() for n, net in earlier.networks.items()
    }
    assert marks == {
        "without-fold-0.onnx": [0, 2000],
        "without-fold-1.onnx": [2000, 0],
        "classifier.onnx": [2500, 2500],
    }
    labels = read_examples(find_shards(demo_run / "dataset", "demo", "train"), tmp_path).labels
    assert set(earlier.classes) >= {"龍", *labels}


def test_a_stored_classifier_is_restored_for_further_training(box_font, tmp_path):
    fonts = draw_cells([Font(box_font)], "國書說永人山")
    TRAINER.pretrain(network := TRAINER.new(6), fonts, 5, tmp_path / "checkpoint.npz")
    (tmp_path / CLASSIFIER).write_bytes(exported(network))
    ink = TRAINER.ink(fonts.cells).repeat(40, 1, 1, 1)
    restore(again := TRAINER.new(6), StoredModel(tmp_path, "", {}), ink)
    with torch.no_grad():
        expected = network.eval().points(ink)
        # In training the norms use the batch's own spread, which must change nothing either.
        for points in again.eval().points(ink), again.train().points(ink):
            torch.testing.assert_close(points, expected, atol=0.01, rtol=0)
        assert torch.cosine_similarity(again.centres, network.centres).min() > 0.999


def test_the_shipped_detector_loads_for_fine_tuning():
    ink = torch.rand(1, 1, 64, 64)
    (shipped,) = onnxruntime.InferenceSession(SHIPPED).run(None, {"ink": ink.numpy()})
    np.testing.assert_allclose(detector.stored_network(SHIPPED)(ink).detach(), shipped, atol=0.01)
    assert SHIPPED.stat().st_size < 5_000_000


def test_the_command_makes_a_detector(box_font, tmp_path):
    out = tmp_path / "detector.onnx"
    detector.main(["--out", str(out), "--font", str(box_font), "--tiles", "4", "--steps", "3"])
    (maps,) = onnxruntime.InferenceSession(out).run(None, {"ink": np.zeros((1, 1, 32, 48), "f")})
    assert maps.shape == (1, 6, 8, 12)


def test_a_bad_font_is_named(tmp_path):
    with pytest.raises(FontError, match=r"none\.ttf"):
        find_fonts([tmp_path / "none.ttf"])


def test_a_note_is_set_in_two_lines():
    slots = [(slot.char, slot.row, slot.side) for slot in lay_out("天(地，玄黃)宇")]
    assert slots == [("天", 0, 0), ("地", 1, 1), ("玄", 2, 1), ("黃", 1, -1), ("宇", 3, 0)]

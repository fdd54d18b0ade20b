"""`--lm` with a masked language model, through the real loader."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from support import DEMO, glyphmill

from align.ngrams import Counts
from extractor.page import Page, Readings
from glyphmill import GlyphmillError, read_pages
from glyphmill.job.settings import Reading
from glyphmill.ocr.language import Validation, fit_weights, open_language_model
from glyphmill.ocr.masked import MASKS_APART, open_masked_model, passes, reweighed
from glyphmill.store.cache import Cache

transformers = pytest.importorskip("transformers")

TEXT = "天地玄黃宇宙洪荒"
TOKENS = ["[PAD]", "[UNK]", "[CLS]", "[SEP]", "[MASK]", *TEXT, "无"]


@pytest.fixture(scope="module")
def bert(tmp_path_factory):
    """A tiny model with a window of eight, which has learned that TEXT goes round and round."""
    folder = tmp_path_factory.mktemp("bert")
    (folder / "vocab.txt").write_text("\n".join(TOKENS), encoding="utf-8")
    torch.manual_seed(0)
    sizes = {"hidden_size": 32, "intermediate_size": 32, "max_position_embeddings": 12}
    shape = {"num_hidden_layers": 1, "num_attention_heads": 2, "initializer_range": 0.1}
    model = transformers.BertForMaskedLM(
        transformers.BertConfig(vocab_size=len(TOKENS), **sizes, **shape)
    ).eval()
    optimiser = torch.optim.Adam(model.parameters(), 0.01)
    for _ in range(120):
        text = 5 + (torch.randint(8, (32, 1)) + torch.arange(8)) % 8
        text = torch.cat([torch.full((32, 1), 2), text, torch.full((32, 1), 3)], dim=1)
        hidden = (torch.rand(text.shape) < 0.25) & (text > 4)
        optimiser.zero_grad()
        model(text.masked_fill(hidden, 4), labels=text.masked_fill(~hidden, -100)).loss.backward()
        optimiser.step()
    model.save_pretrained(folder)
    return folder


def corrected(folders, tmp_path, doubts):
    """What is read in a column of TEXT, five windows long, with other candidates in some places."""
    readings = Readings.of([doubts.get(n, {char: 1.0}) for n, char in enumerate(TEXT * 5)])
    page = replace(Page.empty((9, 9), "text"), boxes=np.zeros((40, 4)), **vars(readings))
    language = open_language_model(folders, Reading(), None, Cache(tmp_path / "cache"))
    return "".join(language.corrected(page, Counts.of([])).characters[:, 0])


def test_unsure_glyphs_are_corrected_all_along_a_long_column(bert, tmp_path):
    doubts = {n: {"宙": 0.6, TEXT[n % 8]: 0.4} for n in (0, 11, 12, 23, 39)}
    assert corrected([bert], tmp_path, doubts) == TEXT * 5


def test_sure_glyphs_stay_and_no_new_character_is_brought_in(bert, tmp_path):
    read = corrected([bert], tmp_path, {3: {"宙": 0.98, "黃": 0.02}, 20: {"山": 0.6, "水": 0.4}})
    assert read[3] + read[20] == "宙山"


def test_a_character_that_the_vocabulary_lacks_neither_gains_nor_loses(bert, tmp_path):
    doubts = {3: {"龘": 0.6, "黃": 0.3, "宙": 0.1}, 19: {"宙": 0.4, "龘": 0.35, "黃": 0.25}}
    read = corrected([bert], tmp_path, doubts)
    assert read[3] + read[19] == "龘黃"
    shares = reweighed(np.array([[0.5, 0.3, 0.2]]), np.array([[0, np.nan, np.log(10)]]), 1)
    np.testing.assert_allclose(shares, [[0.14, 0.3, 0.56]])


def test_a_variant_stands_in_for_a_character_that_the_vocabulary_lacks(bert, tmp_path):
    assert corrected([bert], tmp_path, {11: {"宙": 0.6, "黄": 0.4}})[11] == "黄"


def test_ngrams_and_a_masked_model_each_add_what_they_know(bert, tmp_path):
    (texts := tmp_path / "a.txt").write_text("玄山宇" * 50, encoding="utf-8")
    doubts = {3: {"水": 0.6, "山": 0.4}, 23: {"地": 0.6, "荒": 0.4}}
    read = corrected([texts, bert], tmp_path, doubts)
    assert read[3] + read[23] == "山荒"


def test_the_weight_is_fitted_to_how_much_the_model_helps(bert):
    def weight(labels):
        rivals = [TEXT[(TEXT.index(char) + 3) % 8] for char in labels]
        pairs = enumerate(zip(labels, rivals, strict=True))
        readings = Readings.of([{a: 1.0} if n % 4 else {a: 0.7, b: 0.3} for n, (a, b) in pairs])
        top = Readings(readings.characters[:, :5], readings.probabilities[:, :5])
        validation = Validation(top, labels, np.ones(len(labels), bool))
        return fit_weights(None, open_masked_model(bert, "cpu"), validation).masked

    assert weight(list(TEXT * 30)) > 0.5
    assert weight(np.random.default_rng(0).choice(list(TEXT), 240).tolist()) < 0.2


@given(st.lists(st.booleans(), max_size=80), st.integers(1, 30))
def test_every_asked_glyph_is_hidden_once_inside_its_window(asked, length):
    found = list(passes(np.array(asked, bool), length))
    assert sorted(n for _, hidden in found for n in hidden) == np.flatnonzero(asked).tolist()
    for window, hidden in found:
        assert window.start <= hidden[0] and hidden[-1] < window.stop <= window.start + length
        assert (np.diff(hidden) >= MASKS_APART).all()


def test_the_command_takes_a_model_with_pytorch_weights(bert, tmp_path, capsys):
    older = shutil.copytree(bert, tmp_path / "older", ignore=shutil.ignore_patterns("model.*"))
    weights = transformers.BertForMaskedLM.from_pretrained(bert).state_dict()
    torch.save(weights, older / "pytorch_model.bin")
    assert glyphmill("ocr", DEMO / "scans/1.jpg", "--lm", older, "--out", tmp_path / "a.tsv") == 0
    assert "masked model 0.6 (the default)" in capsys.readouterr().out


def test_code_in_the_folder_is_not_run(bert, tmp_path):
    folder = shutil.copytree(bert, tmp_path / "model")
    (folder / "own.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    classes = {"AutoConfig": "own.Config", "AutoModelForMaskedLM": "own.Model"}
    (folder / "config.json").write_text(json.dumps({"model_type": "own", "auto_map": classes}))
    with pytest.raises(GlyphmillError, match="needs code from its own folder"):
        read_pages(DEMO / "scans/1.jpg", lm=folder)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("name", ["config.json", "model.safetensors", "vocab.txt"])
def test_a_damaged_model_is_named(bert, tmp_path, name):
    folder = shutil.copytree(bert, tmp_path / "damaged")
    (folder / name).write_bytes((folder / name).read_bytes()[:30])
    with pytest.raises(GlyphmillError, match=r"damaged: (not a masked|the model's vocabulary)"):
        read_pages(DEMO / "scans/1.jpg", lm=folder)


def test_a_model_that_cannot_fill_masks_is_refused(bert, tmp_path):
    folder = shutil.copytree(bert, tmp_path / "headless")
    transformers.BertModel.from_pretrained(bert).save_pretrained(folder)
    with pytest.raises(GlyphmillError, match="not a masked language model: it lacks"):
        read_pages(DEMO / "scans/1.jpg", lm=folder)

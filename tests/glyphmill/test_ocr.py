"""`ocr` and `evaluate`."""

import json
import shutil
import subprocess
from operator import eq

import numpy as np
import pytest
from support import DEMO, glyphmill, some_scans

from align.ngrams import Counts
from align.pages import search_keys
from extractor.page import Readings
from glyphmill.evaluation.measures import bleu, count_boxes, count_text, relative_score
from glyphmill.ocr.language import Validation, fit_weights
from glyphmill.ocr.output import TSV_HEADER


def test_pages_are_read_and_scored(model, tmp_path, capsys):
    out = tmp_path / "read.tsv"
    assert (
        glyphmill("ocr", DEMO / "scans", "--out", out, "--model", model, "--lm", DEMO / "texts")
        == 0
    )
    printed = capsys.readouterr().out
    assert "7.jpg: 96 glyphs, confidence 0.9" in printed and "8.jpg: 0 glyphs, blank" in printed
    assert glyphmill("evaluate", "--truth", DEMO / "truth.tsv", out, "--json") == 0
    figures = json.loads(capsys.readouterr().out)[str(out)]
    assert figures["cer"] < 0.03 and figures["detection_rate"] > 0.98 and figures["bleu4"] > 0.93


def test_running_simplified_text(tmp_path):
    flags = "--format", "txt", "--layout", "running", "--simplified"
    assert glyphmill("ocr", DEMO / "scans" / "1.jpg", "--out", tmp_path / "out", *flags) == 0
    assert "所作也（溪出南山石中东流" in (tmp_path / "out" / "1.txt").read_text(encoding="utf-8")


def test_no_readable_page_writes_nothing(tmp_path, capsys):
    (tmp_path / "a.png").write_bytes(b"none")
    (out := tmp_path / "read.tsv").write_text(TSV_HEADER)
    assert glyphmill("ocr", tmp_path, "--out", out) == 1
    assert "a.png: skipped: not an image" in capsys.readouterr().err
    assert out.read_text() == TSV_HEADER


def test_a_rerun_reads_no_page_again_and_replaces_only_its_own_file(tmp_path, capsys):
    out = tmp_path / "read.txt"
    words = "ocr", DEMO / "scans" / "1.jpg", "--format", "txt", "--out", out
    assert glyphmill(*words) == 0
    (cached,) = (tmp_path / "user-cache" / "pages").glob("*/*")
    stored = cached.stat().st_ino
    assert glyphmill(*words, "--simplified") == 0
    assert "东" in out.read_text(encoding="utf-8") and cached.stat().st_ino == stored
    out.write_text("corrected")
    assert glyphmill(*words) == 1
    assert "not as glyphmill wrote it" in capsys.readouterr().err and out.read_text() == "corrected"


def test_the_weight_is_not_fitted_to_text_known_by_heart():
    rng = np.random.default_rng(0)
    labels = [chr(0x4E00 + code) for code in rng.integers(300, size=600)]
    wrong = [chr(0x4E00 + code) for code in rng.integers(300, size=600)]
    pairs = [
        (a, b) if n % 5 else (b, a) for n, (a, b) in enumerate(zip(labels, wrong, strict=True))
    ]
    readings = Readings.of([{a: 0.8} | {b: 0.2} for a, b in pairs])
    top = Readings(readings.characters[:, :5], readings.probabilities[:, :5])
    validation, keys = Validation(top, labels, np.ones(600, bool)), search_keys(labels)
    assert fit_weights(Counts.of([keys]), None, validation).ngrams == 0
    assert fit_weights(Counts.of([keys] * 4), None, validation).ngrams > 0.5


def test_errors_are_told_apart():
    counts = count_text("天地玄黃宇宙洪荒", "天他玄宇宙洪荒日", str, eq)
    assert [counts[kind] for kind in ("substitutions", "deletions", "insertions")] == [1, 1, 1]


def test_bleu():
    assert bleu(count_text("abcdef", "abcdef", str, eq)) == 1
    assert bleu(count_text("abcdef", "abcdex", str, eq)) == pytest.approx(
        (5 / 6 * 4 / 5 * 3 / 4 * 2 / 3) ** 0.25
    )
    assert bleu(count_text("abcdef", "abcd", str, eq)) == pytest.approx(np.exp(-0.5))


def test_a_box_found_twice_counts_once():
    true = np.array([[0, 0, 10, 10], [0, 20, 10, 30]])
    assert count_boxes(true, true[[0, 0]]) == {"true_boxes": 2, "found_boxes": 2, "hits": 1}


def test_tiumentsevs_score():
    assert relative_score([(1, 4)], [(2.0, 1.0)], (300, 100))["score"] == 0.65


def test_engines_are_compared_with_tesseract(tmp_path, capsys):
    if not shutil.which("tesseract") or b"chi_tra_vert" not in subprocess.check_output(
        ["tesseract", "--list-langs"]
    ):
        pytest.skip("Tesseract with chi_tra_vert is not installed")
    assert (
        glyphmill(
            "evaluate",
            "--truth",
            DEMO / "truth.tsv",
            "--scans",
            some_scans(tmp_path / "s", 2),
            "--json",
        )
        == 0
    )
    figures = json.loads(capsys.readouterr().out)
    assert figures["tesseract"]["score"] == 1
    assert figures["glyphmill"]["cer"] < figures["rapidocr"]["cer"] < 1

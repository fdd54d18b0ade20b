"""Whole runs on print that the baseline cannot take as it is."""

import io
from dataclasses import replace

import cv2
import numpy as np
import pytest
from mixed_script import mixed_pages
from PIL import Image
from support import boxes_of, extraction, glyphmill, rows_of, some_scans, true_glyphs

from align.characters import Alignment
from align.syllables import is_hangul
from align.witness import Witness
from extractor.boxes import centres
from extractor.page import Page, Readings
from glyphmill.scripts.han.place import Placer


def extract(*words):
    return glyphmill("extract", *words, "--workers", 1)


def written(folder, pages):
    for name in ("scans", "texts"):
        (folder / name).mkdir()
    for number, (pixels, text, _) in enumerate(pages):
        cv2.imwrite(str(folder / "scans" / f"{number}.png"), pixels)
        (folder / "texts" / f"{number}.txt").write_text(text, encoding="utf-8")
    return folder / "scans", folder / "texts"


def true_labels(rows, pages):
    for row, centre in zip(rows, centres(boxes_of(rows)), strict=True):
        _, text, places = pages[int(row["page"][0])]
        yield text.replace("\n", "")[np.hypot(*(places - centre).T).argmin()]


def test_a_negative_gives_dark_crops_that_are_marked_as_inverted(tmp_path):
    scan = some_scans(tmp_path / "scans", 2) / "2.jpg"
    cv2.imwrite(str(scan), 255 - cv2.imread(str(scan)))
    assert extract(*extraction(tmp_path / "run", scans=scan.parent)) == 0
    rows = rows_of(tmp_path / "run")
    assert len(rows) > 100
    assert [row["label"] for row in rows] == [g["label"] for g in true_glyphs(rows, "2.jpg")]
    assert all(row["inverted"] for row in rows)
    assert all(np.median(Image.open(io.BytesIO(row["image"]["bytes"]))) > 128 for row in rows)


def test_hangul_among_hanja_is_labelled_by_its_context(tmp_path, capsys):
    pages = list(mixed_pages(2))
    scans, _ = written(tmp_path, pages)
    (work := tmp_path / "work.txt").write_text("。".join(p[1] for p in pages), encoding="utf-8")
    assert extract(*extraction(tmp_path / "run", scans, work)) == 0
    rows = rows_of(tmp_path / "run")
    assert [row["label"] for row in rows] == list(true_labels(rows, pages))
    hangul = sum(is_hangul(char) for _, text, _ in pages for char in text)
    labelled = sum(is_hangul(row["label"]) for row in rows)
    assert labelled >= 0.85 * hangul
    assert "Text: 1 of 225 characters passed over" in capsys.readouterr().out


def test_an_unreadable_book_says_so_and_is_labelled_from_its_own_page_texts(tmp_path, capsys):
    pages = list(mixed_pages(2, with_hanja=False))
    scans, texts = written(tmp_path, pages)
    job = "--scans", scans, "--style", "a", "--out", tmp_path / "run"
    assert extract(*job, "--texts", texts) == 1
    assert "scans: the baseline can read next to nothing" in capsys.readouterr().err

    (texts / "1.txt").write_text(pages[0][1], encoding="utf-8")
    assert extract(*job, "--page-texts", texts) == 0
    assert "No labels from 1.png: nothing on the page fits" in capsys.readouterr().out
    rows = rows_of(tmp_path / "run")
    assert len(rows) > 80 and {row["page"] for row in rows} == {"0.png"}
    assert [row["label"] for row in rows] == list(true_labels(rows, pages))


@pytest.mark.parametrize(
    ("script", "cause"),
    [("latin", "were read as Latin: add --script han"), ("han", "the texts are mostly Latin")],
)
def test_scans_texts_and_script_that_disagree(tmp_path, capsys, script, cause):
    (text := tmp_path / "a.txt").write_text("A mill (磨) below the southern hill", encoding="utf-8")
    job = extraction(tmp_path / "run", some_scans(tmp_path / "scans", 1), text)
    assert extract(*job, "--script", script) == 1
    assert cause in capsys.readouterr().err


def test_a_printed_iteration_mark_keeps_its_label_where_the_text_spells_it_out():
    readings = Readings.of([{"人": 0.9}, {"々": 0.9}, {"々": 0.9}])
    page = replace(Page.empty((1, 1), "text"), **vars(readings))
    placer = Placer(None, Witness(list("人人年"), [], np.arange(3)), None, None)
    assert placer.typed(page, Alignment(np.arange(3), None, None, None)) == list("人々年")

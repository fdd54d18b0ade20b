"""An engine is one class and one line in a table."""

from contextlib import nullcontext

import numpy as np
import pytest
from PIL import Image
from support import DEMO, DIFFERENCES, boxes_of, rows_of, true_glyphs, truth

import glyphmill
from curate.features import describe
from curate.likeness import unit
from extractor.cells import cut, to_cells
from extractor.page import Readings
from extractor.readers.engine import Engine
from extractor.readers.engines import ENGINES
from glyphmill.pipeline.reading import reader_for

SCAN, GLYPHS = DEMO / "scans" / "1.jpg", truth("1.jpg")


def described(cells):
    features = describe(cells).astype(float)
    return unit(features - features.mean(axis=1, keepdims=True))


class Templates(Engine):
    """Gives each crop the label of the nearest true glyph, but knows no 之."""

    identity = "first"

    def __init__(self, language, baseline):
        self._known = described(to_cells(cut(np.array(Image.open(SCAN)), boxes_of(GLYPHS))))

    def read_cells(self, cells):
        nearest = (described(cells) @ self._known.T).argmax(axis=1)
        return Readings.of([{GLYPHS[n]["label"].replace("之", "☃"): 0.75} for n in nearest])

    def read_lines(self, lines):
        return [""] * len(lines)


class ThisProcess:
    """Workers would not know of the toy."""

    def map(self, function, tasks):
        return ((task, function(task)) for task in tasks)


@pytest.fixture
def extract(monkeypatch, tmp_path):
    monkeypatch.setitem(ENGINES, "templates", Templates)
    monkeypatch.setattr(
        "glyphmill.api.extraction.open_executor", lambda *_: nullcontext(ThisProcess())
    )
    inputs = {"scans": SCAN, "texts": DEMO / "texts", "style": "demo", "out": tmp_path / "run"}
    yield lambda: glyphmill.extract(**inputs, engine="templates", min_confidence=0)
    reader_for.cache_clear()


def test_a_toy_engine_runs_through_the_pipeline(extract):
    rows = rows_of(extract().path)
    assert len(rows) > 0.9 * len(GLYPHS)
    pairs = zip(rows, true_glyphs(rows, "1.jpg"), strict=True)
    assert {(r["label"], g["label"]) for r, g in pairs if r["label"] != g["label"]} <= DIFFERENCES
    assert {row["ocr"] for row in rows if row["label"] == "之"} == {"☃"}


def test_its_identity_keys_the_cache_and_its_error_table_sets_confidence(extract, monkeypatch):
    first = extract().summary
    monkeypatch.setattr(Templates, "box_errors", {0: 0.5, 1: 0.5})
    doubted = extract().summary
    monkeypatch.setattr(Templates, "identity", "second")
    assert [summary["pages"]["read"] for summary in (first, doubted, extract().summary)] == [
        1,
        0,
        1,
    ]
    assert doubted["expected_precision"] < first["expected_precision"] - 0.03

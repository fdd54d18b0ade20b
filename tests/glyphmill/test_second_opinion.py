"""A style model that has learned the text's mistakes must not get them into the dataset."""

import numpy as np
from support import DEMO, audit_table, extraction, glyphmill, rows_of, some_scans

from extractor.page import Readings
from extractor.readers.recognise import Recogniser
from glyphmill.job.inventory import list_scans
from glyphmill.job.settings import Reading, Shelf
from glyphmill.pipeline.reading import ReadTask, read_options, read_scan
from glyphmill.pipeline.second_opinion import bridged, with_first_reading
from glyphmill.store.cache import Cache
from glyphmill.system.executors import LocalPool


def test_short_gaps_are_read_too():
    assert bridged(np.array([9, 1, 4, 11])).tolist() == [1, 2, 3, 4, 9, 10, 11]


def test_a_model_that_agrees_with_a_wrong_text_is_no_witness(run, model, tmp_path, monkeypatch):
    def mistaken(self, cells, alone=Recogniser.alone):
        own = alone(self, cells)
        return Readings(np.where(own.characters == "則", "便", own.characters), own.probabilities)

    monkeypatch.setattr(Recogniser, "alone", mistaken)
    monkeypatch.setattr(Recogniser, "is_fluent", lambda self, own: True)
    monkeypatch.setattr(LocalPool, "map", lambda self, call, tasks: ((t, call(t)) for t in tasks))
    before = rows_of(run)
    (texts := tmp_path / "texts").mkdir()
    for work in (DEMO / "texts").iterdir():
        (texts / work.name).write_text(work.read_text("utf-8").replace("則", "便"), "utf-8")
    assert glyphmill("extract", *extraction(run, texts=texts), "--model", model) == 0
    assert sum(row["label"] == "則" for row in before) >= 8
    assert not {"則", "便"} & {row["label"] for row in rows_of(run)}
    assert len(rows_of(run)) > 0.95 * len(before)
    # Only the baseline can have said what is printed there.
    assert ("便", "則") in {(r["transcribed"], r["printed"]) for r in audit_table(run, "steady")}


def test_a_later_round_has_the_baselines_first_reading(model, tmp_path):
    (scan,) = list_scans([Shelf(some_scans(tmp_path / "scans", 1), "demo")])
    task = ReadTask(scan, read_options(Reading(), model), Cache(tmp_path / "cache"), None)
    page = read_scan(task, 0)
    page = page.with_readings(page.readings, Readings.blank(len(page)))
    heard = with_first_reading(page, task)
    assert (heard.characters == page.characters).all()
    assert np.mean(heard.ocr != "") > 0.95 and np.mean(heard.ocr == page.characters[:, 0]) > 0.7

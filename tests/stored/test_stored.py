"""What a release stored must open in every later one. Add an archive for each new format.

Each holds a run on the first generated test page, with four verdicts of which the last was undone,
and a model cut down to a few kilobytes. From format 2 on, a box was also widened before them. Format
3 changed only the ledger, and has format 1's model. They are never made again.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest
from support import DEMO, glyphmill, rows_of

from glyphmill import load_dataset, load_model
from glyphmill.review.server import create_app
from glyphmill.store.corrections import open_corrections
from glyphmill.store.folder import RunFolder


@pytest.fixture(params=sorted(Path(__file__).parent.glob("*.zip")), ids=lambda path: path.stem)
def stored(request, tmp_path):
    shutil.unpack_archive(request.param, tmp_path / "run")
    return tmp_path / "run"


def test_the_model_reads_its_dataset(stored, tmp_path):
    dataset, model = load_dataset(stored), load_model(stored / "models" / "demo")
    rows = [dataset.row(n) for n in range(len(dataset))]
    guesses = model.classify([row["image"] for row in rows], top=1)
    assert np.mean([g[0][0] == row["label"] for g, row in zip(guesses, rows, strict=True)]) > 0.9
    flags = "--model", stored / "models" / "demo", "--lm", DEMO / "texts"
    assert glyphmill("ocr", DEMO / "scans" / "1.jpg", "--out", tmp_path / "read.tsv", *flags) == 0


def test_an_edit_that_is_not_in_the_dataset_is_still_pending_after_the_upgrade(stored):
    with open_corrections(RunFolder(stored)) as corrections:
        corrections.undo("someone", 2)
    assert create_app(RunFolder(stored), "a").test_client().get("/api/status").json["pending"] == 1


def test_the_ledger_and_corrections_give_the_same_rows_again(stored, request):
    def labels():
        return [(row["id"], row["label"], row["reviewed"]) for row in rows_of(stored)]

    before = labels()
    shutil.rmtree(stored / "dataset")
    assert glyphmill("curate", stored) == 0
    assert labels() == before and sum(reviewed for *_, reviewed in before) == 2
    with open_corrections(RunFolder(stored)) as corrections:
        actions = [edit.action for edit in corrections.history()]
    assert actions[:5] == ["undo", "reject", "reject", "relabel", "accept"]
    assert actions[5:] == ([] if "format-1" in request.node.name else ["reshape"])

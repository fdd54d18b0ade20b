"""Adding volumes to a run, and merging runs."""

import os
import shutil
import sys
from unittest.mock import patch

import pandas as pd
import pytest
from support import DEMO, ROOT, audit_table, glyphmill, rows_of, some_scans

from extractor.errors import ScanError
from glyphmill import GlyphmillError, extract, merge, open_run
from glyphmill.review.server import create_app
from glyphmill.store.folder import RunFolder

SETTINGS = {"texts": DEMO / "texts", "style": "demo", "workers": 1}


@pytest.fixture(scope="session")
def made(made_once, demo_run):
    """Runs of the volumes a and b, which share a page, and of both."""

    def build(folder):
        a, b = some_scans(folder / "a", 1, 2), some_scans(folder / "b", 2, 3)
        for name, scans in ("run-a", a), ("run-b", b), ("both", [a, b]):
            shutil.copytree(demo_run / "cache", folder / name / "cache")
            shutil.copy(demo_run / "run.json", folder / name)
            extract(scans=scans, out=folder / name, **SETTINGS)

    return made_once("halves", build)


@pytest.fixture
def halves(made, tmp_path):
    return [shutil.copytree(made / name, tmp_path / name) for name in ("run-a", "run-b")]


def unsplit(run):
    """In runs this small, pages were moved to fill the splits, and they stay there."""
    return [row | {"shard": None} for row in rows_of(run)]


def test_merging_gives_the_rows_of_one_run_over_all(made, halves, tmp_path):
    if sys.platform == "linux":
        halves[0] = halves[0].rename(tmp_path / os.fsdecode(b"caf\xe9"))
    assert glyphmill("merge", *halves, "--out", tmp_path / "all") == 0
    assert unsplit(tmp_path / "all") == unsplit(made / "both")
    volumes = audit_table(tmp_path / "all", "volumes")
    assert [(row["volume"], row["placed"]) for row in volumes] == [("a", 2), ("b", 1)]


def test_adding_keeps_the_rest_whose_scans_are_gone(made, demo_run, tmp_path):
    run = shutil.copytree(made / "both", tmp_path / "run")
    extract(scans=some_scans(tmp_path / "b", 3), out=run, **SETTINGS)
    shutil.rmtree(tmp_path / "b")
    flags = "--scans", made / "a", "--texts", DEMO / "texts", "--style", "demo", "--out", run
    assert glyphmill("extract", "--add", *flags, "--workers", 1) == 0
    assert unsplit(run) == unsplit(made / "both")


def test_corrections_and_mended_pages_survive_a_merge(halves, tmp_path):
    first, second = (rows_of(run)[-1] for run in halves)
    open_run(halves[0]).correct(pd.DataFrame({"id": [first["id"]], "label": ["龍"]}))
    undone = open_run(halves[1]).correct(pd.DataFrame({"id": [second["id"]], "label": ["虎"]}))
    open_run(halves[1]).undo(undone["edit"])
    box = [second["x0"] - 3, second["y0"], second["x1"] + 3, second["y1"]]
    client = create_app(RunFolder.open(halves[1]), "someone").test_client()
    change = {"action": "reshape", "page": 2, "ids": [second["id"]], "box": box}
    assert client.post("/api/mend", json=change).status_code == 200
    for _ in range(2):
        rows = rows_of(merge([*halves, *tmp_path.glob("all")], out=tmp_path / "all", workers=1))
        labels = {(row["page"], row["x0"], row["y0"]): row["label"] for row in rows}
        assert labels["2.jpg", first["x0"], first["y0"]] == "龍"
        assert labels["3.jpg", *box[:2]] == second["label"]
        assert ("3.jpg", second["x0"], second["y0"]) not in labels


def test_a_merge_loses_no_other_run(halves):
    before = rows_of(halves[1])
    with pytest.raises(GlyphmillError, match="would be lost"):
        merge(halves[:1], out=halves[1])
    assert rows_of(halves[1]) == before


def test_a_merge_takes_the_flags_of_a_cluster(halves, tmp_path, capsys):
    assert glyphmill("merge", *halves, "--out", tmp_path / "all", "--address", "head:6379") == 1
    assert "add --executor ray" in capsys.readouterr().err


def test_a_mended_page_takes_the_merged_runs_confidence_without_its_scan(made, tmp_path):
    whole, half = (shutil.copytree(made / name, tmp_path / name) for name in ("both", "run-b"))
    for run in whole, half:
        last = rows_of(run)[-1]
        page = 1 + [row["page"] for row in audit_table(run, "pages")].index(last["page"])
        box = [last["x0"] - 3, last["y0"], last["x1"] + 3, last["y1"]]
        change = {"action": "reshape", "page": page, "ids": [last["id"]], "box": box}
        client = create_app(RunFolder.open(run), "someone").test_client()
        assert client.post("/api/mend", json=change).status_code == 200
    open_run(whole).curate()
    with patch("glyphmill.pipeline.mending.pages.open_page", side_effect=ScanError("gone")):
        merged = merge(
            [shutil.copytree(made / "run-a", tmp_path / "a"), half], out=tmp_path / "all"
        )
    assert unsplit(merged) == unsplit(whole)


def test_two_pages_of_one_name_are_refused(halves, tmp_path):
    (scans := tmp_path / "other" / "a").mkdir(parents=True)
    shutil.copy(DEMO / "scans" / "3.jpg", scans / "1.jpg")
    before = rows_of(halves[0])
    with pytest.raises(GlyphmillError, match=r"volume a has a page 1\.jpg"):
        extract(scans=scans, out=halves[0], add=True, **SETTINGS)
    assert rows_of(halves[0]) == before


def test_a_stored_run_of_format_1_merges_with_its_corrections(halves, tmp_path):
    shutil.unpack_archive(ROOT / "tests/stored/format-1.zip", old := tmp_path / "old")
    reviewed = {row["id"]: row["label"] for row in rows_of(old) if row["reviewed"]}
    rows = rows_of(merge([old, halves[1]], out=tmp_path / "all", workers=1))
    assert {row["id"]: row["label"] for row in rows if row["reviewed"]} == reviewed != {}
    assert len(rows) > len(rows_of(halves[1])) + 0.95 * len(rows_of(old))


def test_volumes_of_one_print_get_one_style_and_no_page_is_read_again(made, tmp_path, capsys):
    run = shutil.copytree(made / "both", tmp_path / "run")
    assert glyphmill("styles", run, "--workers", 1) == 0
    assert "Group 1: a, b" in capsys.readouterr().out
    table = open_run(run).table("styles")
    assert table[["volume", "nearest", "group"]].values.tolist() == [["a", "b", 1], ["b", "a", 1]]
    assert "data:image/png" in (run / "audit/report/data/styles.js").read_text("utf-8")
    summary = extract(run / "audit" / "styles.toml", out=run, workers=1).summary
    assert summary["pages"]["read"] == 0 and list(summary["styles"]) == ["group-1"]
    assert summary["rows"] == len(rows_of(made / "both"))


def test_volumes_of_one_name_in_two_styles_are_compared_as_two(made, tmp_path):
    runs = []
    for style, pages in ("one", [1, 2]), ("two", [3]):
        (tmp_path / style).mkdir()
        scans, out = some_scans(tmp_path / style / "scans", *pages), tmp_path / f"run-{style}"
        shutil.copytree(made / "both" / "cache", out / "cache")
        shutil.copy(made / "both" / "run.json", out)
        runs.append(extract(scans=scans, out=out, **SETTINGS | {"style": style}))
    run = merge(runs, out=tmp_path / "all", workers=1)
    rows, table = run.summary["rows"], run.styles()
    assert table[["volume", "nearest"]].values.tolist() == [
        ["scans (one)", "scans (two)"],
        ["scans (two)", "scans (one)"],
    ]
    summary = extract(tmp_path / "all" / "audit" / "styles.toml", out=run, workers=1).summary
    assert list(summary["styles"]) == ["group-1"] and summary["rows"] > 0.95 * rows


def test_one_volume_is_too_little_to_judge(halves, capsys):
    assert glyphmill("styles", halves[0], "--workers", 1) == 0
    assert "Too little to judge (the run has one volume): a" in capsys.readouterr().out

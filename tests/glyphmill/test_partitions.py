"""Curation over parts and buckets: their sizes change no row, and finished work is not done again."""

import os
import shutil
import sys
from collections import Counter, defaultdict
from contextlib import nullcontext
from functools import partial

import pyarrow as pa
import pytest
from support import audit_table, extraction, glyphmill, rows_of

from glyphmill.pipeline import hearing, sharding
from glyphmill.store import buckets, parts, shuffle
from glyphmill.store.arrow import read_table, write_table
from glyphmill.store.buckets import Buckets
from glyphmill.store.shuffle import gather
from glyphmill.store.stages import Steps, carry_out
from glyphmill.system.executors import InProcess, LocalPool


@pytest.fixture(autouse=True)
def in_this_process(monkeypatch):
    monkeypatch.setattr(LocalPool, "map", InProcess.map)


@pytest.fixture
def uncurated(run):
    shutil.rmtree(run / "ledger")
    return run


@pytest.mark.parametrize("name", ["plain", *[os.fsdecode(b"\xff")] * (sys.platform == "linux")])
def test_a_shuffle_in_several_rounds_brings_each_row_to_its_slot(tmp_path, monkeypatch, name):
    monkeypatch.setattr(shuffle, "FAN", 3)
    rows = pa.table({"value": range(60), "slot": [value % 20 for value in range(60)]})
    feeds = [partial(rows.slice, start, 7) for start in range(0, 70, 7)]
    piles = shuffle.shuffle(Steps(tmp_path / name, InProcess()), feeds, 21, together=1)
    assert piles.pop() == []
    values = [sorted(gather(pile)["value"].to_pylist()) for pile in piles]
    assert values == [[slot, slot + 20, slot + 40] for slot in range(20)]


def test_small_classes_share_a_bucket_and_a_large_one_has_several(tmp_path, monkeypatch):
    monkeypatch.setattr(buckets, "BUCKET_CROPS", 100)
    planned = Buckets.planned(tmp_path, {"a": 1, "b": 250, "c": 80, "d": 30, "D": 2}, str.lower)
    assert planned.sizes.tolist() == [250, 80, 32, 1]
    assert planned.groups() == [range(3), range(3, 4), range(4, 5)]
    assert planned.starting_in(4) == [2, 3]


def test_a_part_for_each_page_gives_the_same_rows_and_tables(demo_run, uncurated, monkeypatch):
    monkeypatch.setattr(parts, "PART_GLYPHS", 1)
    monkeypatch.setattr(shuffle, "FAN", 2)
    assert glyphmill("extract", *extraction(uncurated)) == 0
    assert len(list(uncurated.glob("ledger/glyphs/*"))) > 3
    assert rows_of(uncurated) == rows_of(demo_run)
    for table in "columns", "rejected", "collation", "classes", "variants", "pages":
        assert audit_table(uncurated, table) == audit_table(demo_run, table)


def test_a_class_that_fills_several_buckets_is_ranked_as_one(demo_run, uncurated, monkeypatch):
    sizes = Counter(row["label"] for row in rows_of(demo_run))
    monkeypatch.setattr(buckets, "BUCKET_CROPS", max(sizes.values()) - 1)
    monkeypatch.setattr(buckets, "CROPS_A_CLASS", 0)
    monkeypatch.setattr(parts, "PART_GLYPHS", 200)
    monkeypatch.setattr(sharding, "PARTS_A_SHARD", 1)
    assert glyphmill("extract", *extraction(uncurated)) == 0
    classes = defaultdict(list)
    for row in sorted(rows_of(uncurated), key=lambda row: row["rank"]):
        classes[row["label"]].append(row)
    assert {label: len(rows) for label, rows in classes.items()} == sizes
    for rows in classes.values():
        assert [row["rank"] for row in rows] == list(range(1, len(rows) + 1))
        assert sorted(rows, key=lambda row: -row["typicality"]) == rows
    shards = sorted(path.name for path in uncurated.glob("dataset/demo/train-*"))
    assert shards[1:] and shards[-1] == f"train-{len(shards) - 1:05}-of-{len(shards):05}.parquet"


def test_an_interrupted_stage_goes_on_with_its_unfinished_buckets(uncurated, monkeypatch):
    monkeypatch.setattr(buckets, "BUCKET_CROPS", 1000)
    heard, original = [], hearing.hear_bucket

    def hear_bucket(docket, bucket):
        heard.append(bucket)
        if heard == [0, 1, 2]:
            raise KeyboardInterrupt
        original(docket, bucket)

    monkeypatch.setattr(hearing, "hear_bucket", hear_bucket)
    assert glyphmill("extract", *extraction(uncurated)) != 0
    assert glyphmill("extract", *extraction(uncurated)) == 0
    assert heard[:4] == [0, 1, 2, 2] and heard.count(0) == 1
    assert not list(uncurated.rglob("scratch"))


def test_a_scratch_file_that_was_cut_short_starts_its_stage_again(tmp_path):
    def work(steps, ending):
        path = steps.scratch / "rows"
        steps.run("Writing", [partial(write_table, path, pa.table({"value": [7]}))])
        ending()
        return read_table(path)["value"].to_pylist()

    with pytest.raises(SystemExit):
        carry_out(tmp_path, InProcess(), partial(work, ending=sys.exit))
    (tmp_path / "scratch" / "rows").write_bytes(b"")
    assert carry_out(tmp_path, InProcess(), partial(work, ending=nullcontext)) == [7]


def test_a_rerun_curates_nothing_and_writes_only_what_is_lost(run, monkeypatch):
    def files():
        return {
            path: path.stat().st_ino for path in (*run.rglob("*.arrow"), *run.glob("dataset/*/*"))
        }

    before, rows = files(), rows_of(run)
    with monkeypatch.context() as patch:
        patch.delattr(Steps, "map")
        assert glyphmill("extract", *extraction(run)) == 0
    assert files() == before
    next(run.glob("dataset/*/train-*")).unlink()
    assert glyphmill("extract", *extraction(run)) == 0
    assert rows_of(run) == rows


@pytest.mark.parametrize("folder, cut", [("glyphs", True), ("glyphs", False), ("judged-*", True)])
def test_a_damaged_part_is_named_and_extracting_again_mends_it(run, demo_run, capsys, folder, cut):
    (path,) = run.glob(f"ledger/{folder}/*.arrow")
    whole = path.read_bytes()
    path.write_bytes(whole[:4096] if cut else whole[:4096] + bytes(9000) + whole[13096:])
    assert glyphmill("curate", run, "--top-n", 3) == 1
    assert f"{path}: missing or damaged" in capsys.readouterr().err
    assert glyphmill("extract", *extraction(run)) == 0
    assert glyphmill("curate", run) == 0
    assert rows_of(run) == rows_of(demo_run)


def test_two_styles_of_the_same_pages_share_no_part(run):
    before = {path.name for path in run.glob("ledger/glyphs/*")}
    assert glyphmill("extract", *extraction(run), "--style", "other") == 0
    assert before.isdisjoint(path.name for path in run.glob("ledger/glyphs/*"))

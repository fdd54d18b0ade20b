"""The real command on generated pages."""

import io
import json
import shutil
from collections import defaultdict

import numpy as np
import pytest
from PIL import Image
from support import (
    DEMO,
    DIFFERENCES,
    audit_table,
    extraction,
    glyphmill,
    rows_of,
    some_scans,
    true_glyphs,
)

from align.variants import simplified

WORK = (DEMO / "texts" / "水磨記.txt").read_text(encoding="utf-8")


def counts(run):
    return json.loads((run / "run.json").read_bytes())["counts"]


def test_labels_are_right_and_nearly_complete(demo_run):
    rows = rows_of(demo_run)
    for row in rows:
        (glyph,) = true_glyphs([row], row["page"])
        assert (row["label"], row["kind"]) == (glyph["label"], glyph["kind"])
        assert WORK[row["text_offset"]] == row["transcribed"] and row["work"] == "水磨記"
    assert len(rows) > 660
    assert len({row["id"] for row in rows}) == len(rows)


def test_a_crop_is_the_scans_own_pixels(demo_run):
    row = rows_of(demo_run)[0]
    scan = Image.open(DEMO / "scans" / row["page"]).crop([row[c] for c in ("x0", "y0", "x1", "y1")])
    assert np.array_equal(Image.open(io.BytesIO(row["image"]["bytes"])), scan)


def test_ranks_follow_typicality_and_splits_follow_pages(demo_run):
    by_label, by_page = defaultdict(list), defaultdict(set)
    for row in sorted(rows_of(demo_run), key=lambda row: row["rank"]):
        by_label[row["label"]].append(row)
        by_page[row["page"]].add(row["shard"])
    for rows in by_label.values():
        assert [row["rank"] for row in rows] == list(range(1, len(rows) + 1))
        assert (np.diff([1, *(row["typicality"] for row in rows), 0]) <= 0).all()
    assert {len(shards) for shards in by_page.values()} == {1}


def test_every_page_and_glyph_is_accounted_for(demo_run):
    summary = counts(demo_run)
    assert summary["pages"]["refused"] == {"blank": 1, "no match": 1}
    assert sum(summary["glyphs"]["refused"].values()) == len(audit_table(demo_run, "rejected"))
    assert summary["glyphs"]["kept"] == sum(row["kept"] for row in audit_table(demo_run, "columns"))
    assert [row["work"] for row in audit_table(demo_run, "volumes")] == ["水磨記"]


def test_differences_between_editions_are_collated(demo_run):
    found = {(row["transcribed"], row["printed"]) for row in audit_table(demo_run, "collation")}
    assert found == DIFFERENCES | {("乃", "")}


def test_a_new_volume_costs_only_its_own_pages(run, tmp_path):
    scans = some_scans(tmp_path / "scans" / "vol2", 1, 2).parent
    (scans / "vol10").mkdir()
    Image.open(DEMO / "scans" / "3.jpg").save(scans / "vol10" / "頁.TIF")
    (scans / "vol10" / "broken.jpg").write_bytes(b"no image")
    for junk in ("Thumbs.db", "._頁.TIF"):
        (scans / "vol10" / junk).write_bytes(b"junk")
    before = [row["label"] for row in rows_of(run) if row["page"] == "3.jpg"]
    assert glyphmill("extract", *extraction(run, scans)) == 0
    assert counts(run)["pages"] == {
        "total": 4,
        "placed": 3,
        "refused": {"unreadable": 1},
        "read": 1,
    }
    assert [row["volume"] for row in audit_table(run, "volumes")] == ["vol2", "vol10"]
    assert [row["label"] for row in rows_of(run) if row["page"] == "vol10/頁.TIF"] == before


def test_a_simplified_text_in_another_encoding_reads_no_page_again(run, tmp_path):
    (texts := tmp_path / "texts").mkdir()
    (texts / "a.txt").write_bytes(
        "".join(map(simplified, WORK)).replace("\n", "\r\n").encode("gb18030")
    )
    before = {row["id"]: row["label"] for row in rows_of(run)}
    assert glyphmill("extract", *extraction(run, texts=texts)) == 0
    rows = rows_of(run)
    assert counts(run)["pages"]["read"] == 0
    assert sum(row["label"] == before.get(row["id"]) for row in rows) > 0.98 * len(before)
    assert {row["label"] for row in rows if row["transcribed"] == "书"} == {"書"}


def test_a_character_that_the_text_steadily_has_otherwise_is_refused(run, tmp_path):
    """One becomes a character that the print lacks, and one a character that it has elsewhere."""
    swaps = {"則": "便", "山": "水"}
    before = {row["id"]: row["label"] for row in rows_of(run)}
    (text := tmp_path / "a.txt").write_text(WORK.translate(str.maketrans(swaps)), encoding="utf-8")
    assert glyphmill("extract", *extraction(run, texts=text)) == 0
    after = {row["id"]: row["label"] for row in rows_of(run)}
    planted = {name for name, label in before.items() if label in swaps}
    assert len(planted) >= 12 and not planted & after.keys()
    assert len(after) > 0.99 * (len(before) - len(planted))
    steady = {(row["printed"], row["transcribed"]): row for row in audit_table(run, "steady")}
    assert steady.keys() == set(swaps.items())
    assert {name for row in steady.values() for name in row["ids"]} <= planted
    assert sum(row["count"] for row in steady.values()) >= 0.9 * len(planted)
    assert min(row["confidence"] for row in steady.values()) > 0.8


def test_limits_change_without_scans_or_cache(run):
    before = rows_of(run)
    shutil.rmtree(run / "cache")
    assert glyphmill("curate", run, "--top-n", 2) == 0
    assert {row["id"] for row in rows_of(run)} == {row["id"] for row in before if row["rank"] <= 2}
    assert glyphmill("curate", run, "--top-n", 0, "--min-confidence", 0.999) == 0
    assert [r["id"] for r in rows_of(run)] == [r["id"] for r in before if r["confidence"] >= 0.999]


def test_a_manifest_with_two_styles(run, tmp_path):
    some_scans(tmp_path / "a", 1, 2), some_scans(tmp_path / "b", 3)
    volumes = "".join(f'[[volume]]\nscans = "{name}"\nstyle = "{name * 2}"\n' for name in "ab")
    (path := tmp_path / "m.toml").write_text(
        f"texts = '{DEMO / 'texts'}'\n{volumes}", encoding="utf-16"
    )
    assert glyphmill("extract", path, "--out", run) == 0
    found = {(row["style"], row["volume"], row["page"]) for row in rows_of(run)}
    assert found == {("aa", "a", "1.jpg"), ("aa", "a", "2.jpg"), ("bb", "b", "3.jpg")}


@pytest.mark.parametrize("earlier", [True, False])
def test_nothing_matched_says_what_to_check_and_loses_nothing(run, capsys, earlier):
    if not earlier:
        shutil.rmtree(run / "dataset")
    before = rows_of(run)
    assert glyphmill("extract", *extraction(run, texts=DEMO / "texts" / "山居雜錄.txt")) == 1
    assert "No glyph was labelled. Check" in capsys.readouterr().err
    assert rows_of(run) == before

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path
from unittest.mock import patch

import pytest
from PIL import Image
from support import DEMO, alter_glyphs, audit_table, extraction, glyphmill, rows_of, some_scans

from extractor.errors import ScanError
from glyphmill.audit.collation import as_cell
from glyphmill.audit.precision import wilson_interval
from glyphmill.review.labels import labels_for
from glyphmill.review.server import create_app
from glyphmill.review.writing import write_out
from glyphmill.scripts import SCRIPTS
from glyphmill.store.corrections import open_corrections
from glyphmill.store.edits import Mark, PageKey, Step
from glyphmill.store.folder import RunFolder
from glyphmill.store.ledger import open_ledger
from glyphmill.system.watching import watching


@pytest.fixture
def client(run):
    return create_app(RunFolder(run), "tester").test_client()


def edit(client, action, *rows, **more):
    return client.post(
        "/api/edit", json={"action": action, "ids": [row["id"] for row in rows], **more}
    )


def test_edits_reach_the_shards_and_can_be_undone(client, run):
    a, b, c, d = rows_of(run)[:4]
    refused = next(
        row for row in audit_table(run, "rejected") if row["reason"] == "editions differ"
    )
    edit(client, "accept", a, b), edit(client, "reject", c), edit(client, "reject", d, name="other")
    edit(client, "relabel", refused, label=refused["ocr"])
    assert client.post("/api/undo", json={"name": "other"}).json["edit"] == 3
    assert client.post("/api/publish", json={}).json["pending"] == 0
    rows = {row["id"]: row for row in rows_of(run)}
    reviewed = {name: row["label"] for name, row in rows.items() if row["reviewed"]}
    assert reviewed == {a["id"]: a["label"], b["id"]: b["label"], refused["id"]: refused["ocr"]}
    assert c["id"] not in rows and d["id"] in rows
    log = [
        (row["name"], row["action"], row["undone"]) for row in client.get("/api/view/history").json
    ]
    assert log[:3] == [("other", "undo", 0), ("tester", "relabel", 0), ("other", "reject", 1)]


def test_an_edit_survives_a_rerun_that_moves_the_boxes(client, run, tmp_path):
    old = rows_of(run)[5]
    edit(client, "relabel", old, label="龍")
    scans = shutil.copytree(DEMO / "scans", tmp_path / "scans")
    Image.open(scans / old["page"]).rotate(0, translate=(2, 2), fillcolor=220).save(
        scans / old["page"]
    )
    assert glyphmill("extract", *extraction(run, scans)) == 0
    (new,) = [row for row in rows_of(run) if row["reviewed"]]
    assert (new["label"], new["text_offset"]) == ("龍", old["text_offset"]) and new["id"] != old[
        "id"
    ]


def test_an_edit_does_not_pass_to_another_page_that_takes_the_name(client, run, tmp_path):
    edit(client, "accept", *[row for row in rows_of(run) if row["page"] == "2.jpg"][:20])
    scans = some_scans(tmp_path / "scans", 3)
    (scans / "3.jpg").rename(scans / "2.jpg")
    assert glyphmill("extract", *extraction(run, scans)) == 0
    assert not any(row["reviewed"] for row in rows_of(run))


def test_a_rejection_leaves_a_difference_in_the_collation(client, run):
    before = audit_table(run, "collation")
    edit(
        client,
        "reject",
        *(r for r in audit_table(run, "rejected") if r["reason"] == "editions differ"),
    )
    assert client.post("/api/publish", json={}).json["pending"] == 0
    assert audit_table(run, "collation") == before


def test_an_edit_reaches_the_next_training(client, run):
    edit(
        client,
        "relabel",
        next(r for r in rows_of(run) if r["shard"].startswith("train")),
        label="龍",
    )
    assert glyphmill("train", run, "--no-pretrain", "--effort", 0.005) == 0
    assert '"龍"' in (run / "models" / "demo" / "model.json").read_text(encoding="utf-8")


def test_the_totals_follow_what_is_published(client, run):
    def totals():
        classes = client.get("/api/view/classes").json["rows"]
        return client.get("/api/view/overview").json["summary"]["rows"], sum(c[2] for c in classes)

    rows = rows_of(run)
    assert totals() == (len(rows), len(rows))
    edit(client, "reject", rows[0])
    client.post("/api/publish", json={})
    assert totals() == (len(rows) - 1, len(rows) - 1)
    assert glyphmill("curate", run, "--top-n", 1) == 0
    assert totals() == (len(rows_of(run)), len(rows_of(run)))


def test_doubtful_labels_come_first(client, run):
    queue = client.get("/api/view/doubtful").json
    assert [row["confidence"] for row in queue] == sorted(r["confidence"] for r in rows_of(run))[
        :40
    ]
    edit(client, "accept", queue[0])
    assert client.get("/api/view/doubtful").json[0] == queue[1]


def test_the_estimate_counts_only_the_random_sample(client):
    sample = client.get("/api/view/sample").json
    edit(client, "reject", sample[30]), edit(client, "reject", sample[0])
    estimate = edit(client, "accept", *sample[1:20]).json["estimate"]
    assert (estimate["right"], estimate["judged"]) == (19, 20)
    assert wilson_interval(19, 20) == pytest.approx((0.764, 0.991), abs=0.001)


def test_search_ignores_punctuation_and_script(client):
    (hit,) = client.get("/api/view/search", query_string={"q": "读书，于山"}).json
    assert (hit["page"], hit["text"][1], hit["length"]) == ("1.jpg", "讀書於山", 4)


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "elsewhere.invalid"},
        {"Origin": "http://localhost:1"},
        {"Sec-Fetch-Site": "cross-site"},
    ],
)
def test_other_sites_cannot_write(client, run, headers):
    body = {"action": "reject", "ids": [rows_of(run)[0]["id"]]}
    routes = [
        rule.rule for rule in client.application.url_map.iter_rules() if "POST" in rule.methods
    ]
    assert {"/api/edit", "/api/mend", "/api/place", "/api/settle", "/api/type"} < set(routes)
    for route in routes:
        refused = client.post(route, json=body, headers=headers)
        assert refused.status_code == 403 or "not trusted" in refused.json["error"]
        assert client.post(route, data={"a": "form"}).status_code == 403
    assert client.get("/api/view/history").json == []


def test_a_foreign_host_cannot_read(client):
    assert client.get("/api/view/overview").status_code == 200
    assert (
        client.get("/api/view/overview", headers={"Host": "localhost.invalid"}).status_code == 400
    )


@pytest.mark.parametrize(
    "path",
    [
        "/../run.json",
        "/report/..%2findex.html",
        "/scans/..%2f..%2fx-0.jpg",
        "/glyphs.sqlite",
        "/review/..%2f..%2fserver.py",
        "/scans/full/..-0-1",
    ],
)
def test_only_the_reports_own_files_are_served(client, path):
    assert client.get(path).status_code == 404


def test_a_bad_edit_changes_nothing(client, run):
    first, second = rows_of(run)[:2]
    good = {"action": "relabel", "label": "龍", "ids": [first["id"]], "page": 1}
    labels = [{"label": label} for label in ("兩字", "<b>", "□", "〓", 1)]
    taken = [second[corner] for corner in ("x0", "y0", "x1", "y1")]
    boxes = [{"action": "reshape", "box": box} for box in (taken, [1, 2], [9, 9, 9, 9], [0.5] * 4)]
    for route, bodies in {
        "edit": [*labels, {"ids": ["none"]}, {"action": "x"}],
        "mend": [*boxes, {"action": "delete", "page": 2}, {"action": "merge"}, {"page": 10**30}],
        "type": [{"text": "兩字"}, {"text": "□"}, {"text": "\ud800"}],
        "place": [{"text": "abc"}, {"candidate": "none"}, {"page": 99, "text": "天"}],
        "settle": [{"choice": "x"}, {"choice": "print", "label": "□"}],
    }.items():
        for body in bodies:
            assert client.post(f"/api/{route}", json=good | body).status_code == 400, body
    assert (
        sqlite3.connect(run / "corrections.sqlite").execute("SELECT * FROM edits").fetchall() == []
    )


def test_a_cell_never_becomes_a_formula():
    cells = ["=1+1", " @a", "-x", "\tx", "天", -1]
    assert list(map(as_cell, cells)) == ["'=1+1", "' @a", "'-x", "'\tx", "天", -1]


def mend(client, action, *rows, **more):
    body = {"action": action, "page": int(rows[0]["page"][0]), "ids": [row["id"] for row in rows]}
    return client.post("/api/mend", json=body | more).json["made"]


def test_a_log_means_the_same_in_another_run_and_reaches_exports_and_lessons(client, run, tmp_path):
    from glyphmill.training.lessons import sound_labels

    rows = [row for row in rows_of(run) if row["page"] == "2.jpg"]
    (merged,) = mend(client, "merge", *rows[2:4])
    edit(client, "relabel", {"id": merged}, label="龍")
    mend(client, "delete", rows[20])
    client.post("/api/place", json={"page": 7, "text": (DEMO / "printed.txt").read_text("utf-8")})
    # Other names, other numbers and no ledger in common.
    other, scans = tmp_path / "other", some_scans(tmp_path / "scans", 2, 7)
    (scans / "7.jpg").rename(scans / "0.jpg")
    shutil.copytree(run, other, ignore=shutil.ignore_patterns("glyphs.sqlite"))
    assert glyphmill("extract", *extraction(other, scans), "--workers", 1) == 0
    after = rows_of(other)
    (drawn,) = [row for row in after if row["reviewed"]]
    assert (drawn["label"], drawn["y0"], drawn["y1"]) == ("龍", rows[2]["y0"], rows[3]["y1"])
    assert rows[20]["text_offset"] not in [r["text_offset"] for r in after if r["page"] == "2.jpg"]
    assert sum(row["page"] == "0.jpg" for row in after) > 60
    assert glyphmill("export", other, "--format", "coco", "--out", tmp_path / "coco") == 0
    boxes = json.loads((tmp_path / "coco" / "annotations.json").read_bytes())["annotations"]
    assert [box["bbox"][1::2] for box in boxes if box["label"] == "龍"] == [
        [drawn["y0"], drawn["y1"] - drawn["y0"]]
    ]
    assert glyphmill("curate", run) == 0
    halves = mend(client, "split", drawn | {"id": merged})
    edit(client, "accept", *({"id": half} for half in halves))
    assert glyphmill("curate", run) == 0
    with open_ledger(RunFolder(run)) as ledger:
        taught = zip(ledger.glyphs(2), sound_labels(ledger.entries(2)), strict=True)
        assert [label for glyph, label in taught if glyph.id in halves] == ["石", "上"]


def test_a_step_that_a_killed_server_only_logged_is_carried_out(run):
    folder = RunFolder(run)
    with open_ledger(folder) as ledger, open_corrections(folder, create=True) as corrections:
        gone = ledger.glyphs(1)[0]
        step = Step(PageKey.of(ledger.page(1)), "redraw", (Mark(gone.box),))
        corrections.add("a", "delete", steps=[step])
    assert gone.id not in create_app(folder, "b").test_client().get("/api/view/page/1").text


def test_the_measured_precision_is_published_and_a_removed_box_is_an_error(client, run, capsys):
    sample = client.get("/api/view/sample").json
    mend(client, "delete", sample[0] | {"page": str(sample[0]["page_number"])})
    edit(client, "accept", *sample[1:20])
    stages = set()
    with watching(lambda stage, done, total: total and stages.add(stage)):
        write_out(RunFolder(run))
    assert stages > {"Ranking the classes", "Writing the shards"}
    measured = json.loads((run / "run.json").read_bytes())["counts"]["measured_precision"]
    assert (measured["right"], measured["judged"], round(measured["low"], 3)) == (19, 20, 0.764)
    assert "95.0%, with a 95% interval of 76.4% to 99.1%" in (run / "dataset/README.md").read_text(
        "utf-8"
    )
    assert glyphmill("audit", run, "--json", "--workers", 1) == 0
    assert json.loads(capsys.readouterr().out)["measured_precision"] == measured


def test_a_sample_begun_in_format_1_goes_on_in_its_order(tmp_path):
    shutil.unpack_archive(Path(__file__).parents[1] / "stored" / "format-1.zip", tmp_path)
    with closing(sqlite3.connect(tmp_path / "glyphs.sqlite")) as ledger:
        query = "SELECT id FROM verdicts WHERE accepted AND NOT reviewed ORDER BY id LIMIT 40"
        order = [name for (name,) in ledger.execute(query)]
    sample = create_app(RunFolder(tmp_path), "a").test_client().get("/api/view/sample").json
    assert [glyph["id"] for glyph in sample] == order


def test_search_and_contexts_pass_over_a_box_that_was_read_but_is_not_in_the_text(client, run):
    with open_ledger(RunFolder(run)) as ledger:
        stray, text = ledger.glyphs(2)[2:4]
    alter_glyphs(run, [stray.number], label=None, refusal="not in the text")
    edit(client, "relabel", {"id": text.id}, label="龍")
    for phrase in "坐於龍聽", "坐於石龍聽":
        (hit,) = client.get("/api/view/search", query_string={"q": phrase}).json
        assert (hit["text"][1], hit["length"]) == (phrase, 5)
    assert client.get("/api/view/cards", query_string={"q": text.id}).json[0]["before"] == "坐於"


def test_a_typed_line_keeps_its_ligatures_or_is_parted_by_spaces():
    assert labels_for("a ſtop", ["a", "st", None, "p"], SCRIPTS["latin"]) == ["a", "ſt", "o", "p"]
    assert labels_for("ff □ x", [None] * 3, SCRIPTS["latin"]) == ["ff", None, "x"]


def test_a_class_opens_after_the_label_on_an_unplaced_page_is_undone(client, run):
    page = client.get("/api/view/page/7").json["glyphs"]
    edit(client, "relabel", dict(zip(page["columns"], page["rows"][0], strict=True)), label="龘")
    assert client.post("/api/publish", json={}).status_code == 200
    labels = [row[1] for row in client.get("/api/view/classes").json["rows"]]
    sheet = f"/api/view/class/{labels.index('龘')}-0"
    assert len(client.get(sheet).json) == 1
    assert client.post("/api/undo", json={}).status_code == 200
    assert client.get(sheet).json == []


def test_a_run_without_glyphs_takes_a_drawn_one(tmp_path):
    run = tmp_path / "run"
    assert glyphmill("extract", *extraction(run, some_scans(tmp_path / "scans", 8))) == 1
    client = create_app(RunFolder(run), "a").test_client()
    box = {"action": "add", "page": 1, "box": [20, 20, 60, 60]}
    (drawn,) = client.post("/api/mend", json=box).json["made"]
    edit(client, "relabel", {"id": drawn}, label="天")
    assert client.post("/api/publish", json={}).status_code == 200
    assert [row["label"] for row in rows_of(run)] == ["天"]


def test_a_page_that_is_mended_after_the_dataset_was_written_is_pending(run):
    folder, before = RunFolder(run), len(rows_of(run))
    with open_ledger(folder) as ledger, open_corrections(folder, create=True) as corrections:
        gone, page = ledger.glyphs(1)[0], PageKey.of(ledger.page(1))
        wider = (gone.x0 - 1, *gone.box[1:])
        corrections.add("a", "merge", steps=[Step(page, "redraw", (Mark(gone.box),), (wider,))])
    with patch("glyphmill.pipeline.mending.pages.open_page", side_effect=ScanError("gone")):
        assert glyphmill("curate", run) == 0
    assert len(rows_of(run)) == before
    assert create_app(folder, "b").test_client().get("/api/status").json["pending"] == 1
    assert write_out(folder) and gone.id not in [row["id"] for row in rows_of(run)]

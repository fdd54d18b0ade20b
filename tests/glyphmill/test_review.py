import shutil
import sqlite3

import pytest
from PIL import Image
from support import DEMO, audit_table, extraction, glyphmill, rows_of, some_scans

from glyphmill.audit.collation import as_cell
from glyphmill.review.queues import wilson_interval
from glyphmill.review.server import create_app
from glyphmill.store.folder import RunFolder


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
    assert client.post("/api/edit", json=body, headers=headers).status_code in (400, 403)
    assert client.post("/api/publish", data={"a": "form"}).status_code == 403
    assert client.get("/api/view/history").json == []


def test_a_foreign_host_cannot_read(client):
    assert client.get("/api/view/overview").status_code == 200
    assert (
        client.get("/api/view/overview", headers={"Host": "localhost.invalid"}).status_code == 400
    )


@pytest.mark.parametrize(
    "path",
    ["/../run.json", "/report/..%2findex.html", "/scans/..%2f..%2fx-0.jpg", "/glyphs.sqlite"],
)
def test_only_the_reports_own_files_are_served(client, path):
    assert client.get(path).status_code == 404


@pytest.mark.parametrize(
    "body", [{"label": "兩字"}, {"label": "<b>"}, {"label": 1}, {"ids": ["none"]}, {"action": "x"}]
)
def test_a_bad_edit_changes_nothing(client, run, body):
    good = {"action": "relabel", "label": "龍", "ids": [rows_of(run)[0]["id"]]}
    assert client.post("/api/edit", json=good | body).status_code == 400
    assert (
        sqlite3.connect(run / "corrections.sqlite").execute("SELECT * FROM edits").fetchall() == []
    )


def test_a_cell_never_becomes_a_formula():
    cells = ["=1+1", " @a", "-x", "\tx", "天", -1]
    assert list(map(as_cell, cells)) == ["'=1+1", "' @a", "'-x", "'\tx", "天", -1]

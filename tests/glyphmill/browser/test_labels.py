import re

from reviewing import (
    column_of,
    expect,
    serving,
    text_of,
)
from support import (
    DEMO,
    audit_table,
    extraction,
    glyphmill,
    rows_of,
    some_scans,
    true_glyphs,
)


def test_an_edit_its_undo_and_its_arrival_in_the_shards(page, run):
    with serving(run) as address:
        page.goto(address)
        cards = page.locator(".card")
        expect(cards).to_have_count(40)
        ids = [cards.nth(n).get_attribute("data-id") for n in range(4)]
        page.keyboard.press("r")
        expect(cards.first).to_have_class(re.compile("rejected"))
        page.keyboard.press("u")
        expect(page.locator("footer output")).to_have_text("Undid edit 1")
        expect(page.locator(".card.rejected")).to_have_count(0)
        page.keyboard.press("l")
        page.keyboard.insert_text("龍")
        for key in ("Enter", "Shift+ArrowRight", "a"):
            page.keyboard.press(key)
        expect(page.locator(".card.reviewed")).to_have_count(3)
        page.click("#publish")
        expect(page.locator("footer output")).to_have_text("The dataset holds every edit.")
        reviewed = {row["id"]: row["label"] for row in rows_of(run) if row["reviewed"]}
        assert set(reviewed) == set(ids[:3]) and reviewed[ids[0]] == "龍"

        page.click("nav >> text=Search")
        page.fill("#query", "聽水聲")
        page.keyboard.press("Enter")
        page.click("main td a")
        expect(page.locator(".scan rect.hit")).to_have_count(3)
        found = page.locator(".scan rect.hit").first.get_attribute("data-id")
        page.keyboard.press("r")
        expect(page.locator("footer output")).to_contain_text("Saved: reject")
    # The server has been killed, with that last edit acknowledged but not yet written out.
    assert found in {row["id"] for row in rows_of(run)}
    assert glyphmill("curate", run) == 0
    assert found not in {row["id"] for row in rows_of(run)}


def test_a_refused_label_leaves_the_cursor_on_its_glyph(reviewer, page, run):
    reviewer.open("doubtful")
    ids = reviewer.ids(".card")
    for refused in "rou", "□":
        reviewer.enter("l", refused)
        expect(reviewer.message).to_have_class("error")
        assert reviewer.ids(".card.cursor") == ids[:1]
    page.keyboard.insert_text("肉")
    reviewer.press("Enter")

    # An input method composes in the field, and its Enter is not ours.
    ime = page.context.new_cdp_session(page)
    ime.send("Input.dispatchKeyEvent", {"type": "rawKeyDown", "key": "Process", "code": "KeyL"})
    ime.send("Input.imeSetComposition", {"text": "long", "selectionStart": 4, "selectionEnd": 4})
    ime.send("Input.dispatchKeyEvent", {"type": "rawKeyDown", "key": "Enter", "code": "Enter"})
    ime.send("Input.insertText", {"text": "龍"})
    as_safari = {"type": "rawKeyDown", "key": "Enter", "windowsVirtualKeyCode": 229}
    ime.send("Input.dispatchKeyEvent", as_safari)
    expect(page.locator("#label")).to_have_value("龍")
    reviewer.press("Enter")

    # Keys typed ahead of a refusal were meant for later glyphs.
    held = []
    page.route("**/api/edit", lambda route: held.append(route), times=1)
    with page.expect_request("**/api/edit"):
        for key in "l", "x", "Enter", "r":
            page.keyboard.press(key)
    while not held:
        page.wait_for_timeout(10)
    held[0].continue_()
    reviewer.wait()
    labels = {row["id"]: row["label"] for row in reviewer.write() if row["reviewed"]}
    assert labels == {ids[0]: "肉", ids[1]: "龍"}
    assert ids[2] in {row["id"] for row in rows_of(run)}


def test_four_neighbours_are_four_and_take_a_typed_or_pasted_text(reviewer, page, run):
    right, left, third = (column_of(rows_of(run), number) for number in (1, 2, 3))
    four = [row["id"] for row in right[2:4] + left[2:4]]
    reviewer.open("page/2")
    reviewer.click(right[2])
    reviewer.click(left[3], "Shift")
    assert reviewer.ids(".scan .chosen") == four
    reviewer.click(right[2])
    reviewer.press(
        "Shift+ArrowDown", "Shift+ArrowLeft", "Shift+ArrowUp", "Shift+ArrowUp", "Shift+ArrowDown"
    )
    assert reviewer.ids(".scan .chosen") == four
    reviewer.press("Escape")
    reviewer.drag((right[2]["x1"], right[2]["y0"]), (left[3]["x0"], left[3]["y1"]), "Shift")
    assert reviewer.ids(".scan .chosen") == four
    reviewer.enter("t", "甲乙丙")
    expect(reviewer.message).to_contain_text("3 glyphs and 4 boxes")
    page.keyboard.insert_text("甲乙，□丁")
    reviewer.press("Enter")
    reviewer.click(third[5])
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    page.evaluate("text => navigator.clipboard.writeText(text)", "天地玄黃宇宙洪荒\n日月盈昃辰宿列")
    reviewer.press("Control+v", "Enter")
    rows = reviewer.write()
    assert text_of(row for row in rows if row["id"] in four) == f"甲乙{left[2]['label']}丁"
    assert text_of(column_of(rows, 3)) == "天地玄黃宇宙洪荒日月盈昃辰宿列"
    assert sum(row["reviewed"] for row in rows) == 18


def test_a_mixed_selection_is_done_as_far_as_it_can_be(reviewer, page, run):
    unlabelled = [
        r for r in audit_table(run, "rejected") if r["page"] == "6.jpg" and not r["label"]
    ]
    reviewer.open("page/6")
    reviewer.press("g", "a")
    expect(reviewer.message).to_contain_text(f"left {len(unlabelled)} without a label")
    page.route(
        "**/api/progress", lambda route: route.fulfill(json={"stage": "X", "done": 1, "total": 4})
    )
    held = []
    page.route("**/api/publish", lambda route: held.append(route))
    page.click("#publish")
    expect(page.locator("header progress")).to_have_attribute("max", "4")
    expect(reviewer.message).to_have_text("X: 1 of 4")
    held[0].continue_()
    reviewer.wait()
    assert {row["reviewed"] for row in rows_of(run) if row["page"] == "6.jpg"} == {True}


def truly(rows, label):
    """Those of the rows whose crops show this character."""
    pages = {row["page"] for row in rows}
    own = ([row for row in rows if row["page"] == page] for page in pages)
    pairs = (zip(part, true_glyphs(part, part[0]["page"]), strict=True) for part in own)
    return [row for part in pairs for row, true in part if true and true["label"] == label]


def test_steady_differences_are_settled_with_a_key_and_later_pages_follow(
    reviewer, page, run, tmp_path
):
    text = (DEMO / "texts" / "水磨記.txt").read_text(encoding="utf-8")
    # On a later page, the text has 彼 where the print has neither that nor 之.
    text = text.translate(str.maketrans("之老則", "彼翁即")).replace("里中童子", "里中彼子")
    (texts := tmp_path / "other edition.txt").write_text(text, encoding="utf-8")
    scans = some_scans(tmp_path / "scans", 1, 2, 3)
    assert glyphmill("extract", *extraction(run, scans, texts), "--workers", 1) == 0
    reviewer.open("collation")
    seen = {}
    for pair, key in ("彼,之", "p"), ("翁,老", "v"), ("即,則", "t"):
        row = f'tr[data-group="demo,{pair}"]'
        seen[key] = reviewer.ids(f"{row} .card")
        page.locator(f"{row} .card img").first.click()
        if key == "p":
            reviewer.press("r")
        reviewer.press(key)
        assert reviewer.message.inner_text().startswith("Saved")
    assert {row["id"] for row in reviewer.write() if row["reviewed"]} == {
        *seen["p"][1:],
        *seen["v"],
        *seen["t"],
    }

    some_scans(scans, 4, 5, 6)
    assert glyphmill("extract", *extraction(run, scans, texts), "--workers", 1) == 0
    later = [row for row in rows_of(run) if row["page"] >= "4"]
    assert not any(row["reviewed"] for row in later)
    covered = [row for row in later if row["transcribed"] == "彼"]
    assert len(covered) >= 15 and len(truly(covered, "之")) == len(covered)
    assert all(row["label"] == "之" and row["confidence"] < 1 for row in covered)
    named = {(row["label"], row["printed"]) for row in rows_of(run) if row["transcribed"] in "翁即"}
    assert named == {("翁", "老"), ("即", "即")}
    reviewer.open("history")
    page.locator("tr", has_text="the print is right").get_by_role("button").click()
    reviewer.wait()
    assert not any(row["transcribed"] == "彼" for row in reviewer.write())


def test_a_printed_form_is_settled_and_only_the_crops_in_view_are_reviewed(reviewer, page, run):
    before = [row for row in rows_of(run) if row["label"] == "之"]
    page.set_viewport_size({"width": 700, "height": 480})
    reviewer.open("class/0")
    form = reviewer.ids("section:first-of-type .card")
    reviewer.enter("p", "㞢")
    after = [row for row in reviewer.write() if row["label"] == "㞢"]
    reviewed = {row["id"] for row in after if row["reviewed"]}
    assert reviewed == set(form[: len(reviewed)]) and 1 < len(reviewed) < len(after)
    assert {row["id"] for row in after} <= {row["id"] for row in before}

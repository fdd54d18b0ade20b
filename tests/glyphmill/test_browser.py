"""The report and the review server in real Chromium."""

import re
import shutil
import subprocess
import threading
from contextlib import contextmanager

import cv2
import numpy as np
import pytest
from support import (
    COMMAND,
    DEMO,
    alter_glyphs,
    audit_table,
    extraction,
    glyphmill,
    rows_of,
    some_scans,
    true_glyphs,
    truth,
)
from werkzeug.serving import make_server

from curate.reading import decode_crop
from extractor.boxes import CORNERS
from glyphmill.review.server import create_app
from glyphmill.store.folder import RunFolder
from glyphmill.store.ledger import open_ledger

playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
expect = playwright.expect
expect.set_options(timeout=30_000)
MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def browser():
    program = next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
    )
    with playwright.sync_playwright() as driver:
        try:
            yield driver.chromium.launch(executable_path=program)
        except playwright.Error:
            if program:
                raise
            pytest.skip("no browser: install Chromium, or run `playwright install chromium`")


@pytest.fixture
def page(browser):
    page, faults = browser.new_page(), []
    page.on("pageerror", faults.append)
    page.on("dialog", faults.append)
    page.on(
        "request",
        lambda r: re.match(r"file:|data:|http://127\.0\.0\.1:", r.url) or faults.append(r.url),
    )
    yield page
    page.close()
    assert faults == []


@contextmanager
def serving(run):
    words = [*COMMAND, "review", run, "--port", "0", "--name", "tester"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield re.search(r"http://\S+", server.stdout.readline())[0]
        finally:
            server.kill()


class Reviewer:
    """A person at the review of a run."""

    def __init__(self, page, run, address):
        self.page, self.run, self.address = page, run, address
        self.message = page.locator("footer output")

    def open(self, view):
        self.page.goto(f"{self.address}#{view}")
        self.page.wait_for_selector(f'main[data-view="#{view}"]')

    def wait(self):
        self.page.wait_for_selector('footer output:not([aria-busy="true"])', state="attached")

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)
        self.wait()

    def enter(self, key, text):
        self.page.keyboard.press(key)
        self.page.keyboard.insert_text(text)
        self.press("Enter")

    def point(self, x, y):
        """Where a pixel of the scan is on the screen."""
        script = "(svg, [x, y]) => new DOMPoint(x, y).matrixTransform(svg.getScreenCTM()).toJSON()"
        found = self.page.eval_on_selector(".scan", script, [x, y])
        return found["x"], found["y"]

    @contextmanager
    def holding(self, key):
        if key:
            self.page.keyboard.down(key)
        yield self.page.mouse
        if key:
            self.page.keyboard.up(key)
        self.wait()

    def click(self, row, key=None):
        with self.holding(key) as mouse:
            mouse.click(*self.point(*middle(row)))

    def drag(self, start, end, key=None):
        start, end = self.point(*start), self.point(*end)
        with self.holding(key) as mouse:
            mouse.move(*start)
            mouse.down()
            mouse.move(*end, steps=2)
            mouse.up()

    def ids(self, selector):
        return self.page.eval_on_selector_all(selector, "all => all.map(one => one.dataset.id)")

    def write(self):
        self.page.click("#publish")
        expect(self.message).to_have_text("The dataset holds every edit.")
        return rows_of(self.run)


@pytest.fixture
def reviewer(page, run):
    server = make_server("127.0.0.1", 0, create_app(RunFolder(run), "tester"), threaded=True)
    threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
    yield Reviewer(page, run, f"http://127.0.0.1:{server.port}/")
    server.shutdown()


def column_of(rows, number, page="2.jpg"):
    return [row for row in rows if (row["page"], row["column"]) == (page, number)]


def text_of(rows):
    return "".join(row["label"] for row in rows)


def box_of(row):
    return np.array([row[corner] for corner in CORNERS])


def middle(row):
    return (row["x0"] + row["x1"]) / 2, (row["y0"] + row["y1"]) / 2


def shows_its_box(row):
    scan = cv2.imread(str(DEMO / "scans" / row["page"]), cv2.IMREAD_GRAYSCALE)
    own, crop = (
        scan[row["y0"] : row["y1"], row["x0"] : row["x1"]],
        decode_crop(row["image"]["bytes"]),
    )
    return own.shape == crop.shape and np.corrcoef(own.ravel(), crop.ravel())[0, 1] > 0.95


def test_the_report_opens_from_disk_and_markup_stays_text(page, run, tmp_path):
    scans = shutil.copytree(DEMO / "scans", tmp_path / MARKUP)
    (scans / "1.jpg").rename(scans / f"1{MARKUP}.jpg")
    text = shutil.copy(DEMO / "texts" / "水磨記.txt", tmp_path / f"={MARKUP}.txt")
    flags = "--scans", scans, "--texts", text, "--style", "demo", "--title", f"</script>{MARKUP}"
    assert glyphmill("extract", *flags, "--out", run) == glyphmill("audit", run) == 0
    assert f"'={MARKUP}" in (run / "audit" / "collation.csv").read_text(encoding="utf-8")
    page.goto((run / "audit" / "index.html").as_uri())
    expect(page.locator(".figures")).to_contain_text(str(len(rows_of(run))))
    expect(page.locator("main")).to_contain_text(f"</script>{MARKUP}")
    expect(page.locator("svg.chart")).to_have_count(4)
    page.click("nav >> text=Pages")
    page.get_by_role("link", name=f"1{MARKUP}.jpg").click()
    expect(page.locator(".scan rect.differs")).to_have_count(1)
    expect(page.locator(".text")).to_contain_text("南山之下有溪")
    assert (run / "audit" / page.get_attribute(".scan image", "href")).is_file()
    whole = page.get_attribute(".scan", "viewBox")
    page.keyboard.press("+")
    assert page.get_attribute(".scan", "viewBox") != whole
    page.click("nav >> text=Characters")
    page.locator(".classes a").first.click()
    expect(page.locator(".card")).to_have_count(sum(row["label"] == "之" for row in rows_of(run)))
    page.click("nav >> text=Collation")
    expect(page.locator("td mark")).to_have_count(6)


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


def test_the_evidence_is_that_of_the_glyph_which_the_keys_change(reviewer, page, run):
    chosen, pointed = column_of(rows_of(run), 1)[2:4]
    reviewer.open("page/2")
    reviewer.click(chosen)
    page.mouse.move(*reviewer.point(*middle(pointed)))
    assert reviewer.ids(".scan .pointed") == [pointed["id"]]
    expect(page.locator(".detail")).to_contain_text(f"label {chosen['label']}")
    assert page.get_attribute(".loupe rect", "y") == str(chosen["y0"])
    reviewer.press("r")
    kept = {row["id"] for row in reviewer.write()}
    assert chosen["id"] not in kept and pointed["id"] in kept


def test_the_scan_zooms_and_pans_and_no_column_is_clipped(reviewer, page):
    page.set_viewport_size({"width": 700, "height": 560})
    with page.expect_response("**/scans/full/*") as full:
        reviewer.open("page/2")
    assert decode_crop(full.value.body()).shape == (564, 448)
    assert page.eval_on_selector(".text", "pane => pane.scrollWidth <= pane.clientWidth")
    reviewer.press("1")
    assert reviewer.point(100, 0)[0] - reviewer.point(0, 0)[0] == pytest.approx(100, abs=0.1)
    reviewer.press("0")
    page.mouse.move(*(before := reviewer.point(200, 300)))
    page.mouse.wheel(0, -100)
    expect(page.locator(".scan")).not_to_have_attribute("viewBox", "0 0 448 564")
    assert reviewer.point(200, 300) == pytest.approx(before, abs=1)
    end, cursor = reviewer.point(250, 340), reviewer.ids(".scan .cursor")
    reviewer.drag((200, 300), (250, 340))
    assert reviewer.point(200, 300) == pytest.approx(end, abs=1)
    assert reviewer.ids(".scan .cursor") == cursor
    reviewer.press("h")
    expect(page.locator(".scan .boxes rect").first).to_be_hidden()


@pytest.mark.parametrize("by", ["mouse", "keys"])
def test_boxes_are_deleted_added_moved_and_resized(reviewer, run, by):
    before = column_of(rows_of(run), 1)
    gone, missed, moved, grown = before[0], before[3], before[6], before[9]
    reviewer.open("page/2")
    reviewer.click(gone)
    reviewer.click(missed, "Control")
    if by == "mouse":
        reviewer.page.get_by_role("button", name="Delete").click()
        reviewer.page.get_by_role("button", name="Draw").click()
        reviewer.wait()
        reviewer.drag(box_of(missed)[:2].tolist(), box_of(missed)[2:].tolist())
    else:
        reviewer.press("x")
        reviewer.click(before[2])
        reviewer.press("b", "ArrowDown", "ArrowDown", "Enter")
    expect(reviewer.message).to_contain_text(f"The text has {missed['label']} here")
    reviewer.press("a")
    reviewer.click(moved)
    if by == "mouse":
        reviewer.drag(middle(moved), (middle(moved)[0] + 5, middle(moved)[1]))
        reviewer.click(grown)
        corner = grown["x1"] + 3, grown["y1"] + 3
        reviewer.drag(corner, (corner[0] + 5, corner[1]))
    else:
        reviewer.press("e", *["ArrowRight"] * 5, "Enter", *["ArrowDown"] * 3)
        reviewer.press("e", *["Shift+ArrowRight"] * 5, "Enter")
    after = column_of(reviewer.write(), 1)
    assert text_of(after) == text_of(before[1:]) and all(map(shows_its_box, after))
    assert [row["reviewed"] for row in after] == [index == 2 for index in range(len(after))]
    assert after[2]["text_offset"] == missed["text_offset"]
    assert box_of(after[2]) == pytest.approx(box_of(missed), abs=1 if by == "mouse" else 8)
    assert box_of(after[5]) - box_of(moved) == pytest.approx([5, 0, 5, 0], abs=1)
    assert box_of(after[8]) - box_of(grown) == pytest.approx([0, 0, 5, 0], abs=1)


def test_boxes_are_merged_and_split_and_all_of_it_is_undone(reviewer, run):
    whole = rows_of(run)
    before = column_of(whole, 1)
    reviewer.open("page/2")
    reviewer.click(before[3])
    reviewer.press("Shift+ArrowDown", "m")
    reviewer.enter("l", "龍")
    (merged,) = [row for row in reviewer.write() if row["reviewed"]]
    assert (merged["y0"], merged["y1"]) == (before[3]["y0"], before[4]["y1"])
    assert merged["label"] == "龍" and shows_its_box(merged)
    reviewer.click(merged)
    reviewer.press("s", "a", "a")
    after = column_of(reviewer.write(), 1)
    assert text_of(after) == text_of(before) and all(map(shows_its_box, after))
    assert before[3]["y1"] - 3 <= after[3]["y1"] == after[4]["y0"] <= before[4]["y0"] + 3
    reviewer.press(*"uuuuu")
    assert reviewer.write() == whole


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


def test_the_reading_order_is_mended(reviewer, page, run):
    first, second, third = (column_of(rows_of(run), number) for number in range(3))
    reviewer.open("page/2")
    reviewer.click(first[1])
    reviewer.click(first[0], "Control")
    reviewer.press("f", "p", "]")
    expect(page.locator(".scan polyline")).to_have_count(1)
    reviewer.click(third[-2])
    reviewer.press("Shift+ArrowDown", "k", "c", "v")
    rows = reviewer.write()
    wanted = [second, [first[1], first[0], *first[2:]], third[:-2], third[-2:]]
    assert [text_of(column_of(rows, number)) for number in range(4)] == list(map(text_of, wanted))
    assert {row["kind"] for row in column_of(rows, 3)} == {"note"}


def lose_place(run, page_number):
    """As if too little of the page had matched."""
    with open_ledger(RunFolder(run)) as ledger, ledger.changing():
        numbers = [glyph.number for glyph in ledger.glyphs(page_number)]
        ledger.sql.execute(f"UPDATE pages SET reason = 'weak match' WHERE number = {page_number}")
        ledger.sql.execute("UPDATE volumes SET placed = placed - 1")
    unplaced = dict.fromkeys(["label", "confidence", "label_right"])
    alter_glyphs(run, numbers, **unplaced, refusal="page not placed")


def test_a_page_is_rescued_by_a_candidate_a_text_or_labels(reviewer, page, run):
    was = {row["id"]: row["label"] for row in rows_of(run) if row["page"] == "5.jpg"}
    lose_place(run, 5)
    reviewer.open("page/5")
    expect(page.locator(".candidate").first).to_contain_text(re.compile("水磨記.*glyphs match"))
    page.get_by_role("button", name="Use this").first.click()
    expect(reviewer.message).to_contain_text("the page is placed")
    expect(page.locator(".rescue")).to_have_count(0)

    printed = "".join(row["label"] for row in truth("7.jpg"))
    reviewer.open("page/7")
    page.fill("#page-text", "天地玄黃宇宙洪荒日月盈昃")
    page.get_by_role("button", name="Align").click()
    expect(reviewer.message).to_contain_text("does not read as this text")
    page.fill("#page-text", printed.replace("冬", "夏"))
    page.get_by_role("button", name="Align").click()
    expect(reviewer.message).to_contain_text("the page is placed")
    rows = reviewer.write()
    assert audit_table(run, "volumes")[0]["placed"] == 7
    again = {row["id"]: row["label"] for row in rows if row["page"] == "5.jpg"}
    assert again.items() <= was.items() and len(again) > 0.9 * len(was)
    pasted = [row for row in rows if row["page"] == "7.jpg"]
    assert len(pasted) > 0.9 * len(printed) and not any(row["reviewed"] for row in rows)
    assert all(row["label"] == printed[row["text_offset"]] for row in pasted)

    reviewer.press("u")
    expect(page.locator(".rescue")).to_have_count(1)
    page.locator(".text span").last.click()
    reviewer.enter("t", "末云")
    typed = [row for row in reviewer.write() if row["page"] == "7.jpg"]
    assert text_of(typed) == "末云" and all(map(shows_its_box, typed))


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


def test_tables_sort_and_filter_and_going_back_returns_to_the_same_place(reviewer, page):
    page.set_viewport_size({"width": 1024, "height": 400})
    reviewer.open("pages")
    names = page.locator("td:first-child")
    page.get_by_role("button", name="Glyphs").click()
    expect(names.last).to_have_text("8.jpg")
    page.get_by_placeholder("Filter").fill("水磨")
    expect(names).to_have_count(6)
    order = names.all_inner_texts()
    assert order != sorted(order)
    page.get_by_role("link", name="2.jpg").click()
    page.wait_for_selector(".scan")
    page.go_back()
    expect(names).to_have_text(order)

    reviewer.open("doubtful")
    reviewer.press("a", *["ArrowDown"] * 4)
    place = reviewer.ids(".card"), reviewer.ids(".card.cursor"), page.evaluate("scrollY")
    reviewer.press("Enter")
    page.wait_for_selector(".scan")
    page.go_back()
    page.wait_for_selector(".card.reviewed")
    assert (reviewer.ids(".card"), reviewer.ids(".card.cursor"), page.evaluate("scrollY")) == place
    assert place[2] > 0


def test_a_stray_box_is_no_part_of_the_text(reviewer, page, run):
    rows = column_of(rows_of(run), 1)
    reviewer.open("page/2")
    reviewer.drag((rows[3]["x0"], rows[3]["y1"] - 4), (rows[3]["x1"], rows[4]["y0"] + 4), "Alt")
    reviewer.open("search")
    page.fill("#query", text_of(rows[2:6]))
    page.keyboard.press("Enter")
    expect(page.locator("td mark")).to_have_text(text_of(rows[2:6]))
    page.click("main td a")
    expect(page.locator(".scan .hit")).to_have_count(5)
    reviewer.press("a")
    assert [row["id"] for row in reviewer.write() if row["reviewed"]] == [rows[2]["id"]]


def test_renamed_scans_keep_the_samples_verdicts(reviewer, page, run, tmp_path):
    reviewer.open("sample")
    wrong = reviewer.ids(".card")[0]
    reviewer.press("r", "g", "a")
    expect(page.locator("#estimate")).to_contain_text("39 of 40 right")
    (scans := tmp_path / "renamed").mkdir()
    for scan in (DEMO / "scans").iterdir():
        shutil.copy(scan, scans / f"leaf {scan.name}")
    flags = "--texts", DEMO / "texts", "--style", "demo", "--workers", 1
    assert glyphmill("extract", "--scans", scans, *flags, "--out", run) == 0
    page.reload()
    expect(page.locator("#estimate")).to_contain_text("39 of 40 right")
    assert sum(row["reviewed"] for row in rows_of(run)) == 39 and wrong not in reviewer.ids(".card")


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

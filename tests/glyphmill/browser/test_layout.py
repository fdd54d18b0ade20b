import re

import pytest
from reviewing import (
    box_of,
    column_of,
    expect,
    middle,
    shows_its_box,
    text_of,
)
from support import (
    alter_glyphs,
    audit_table,
    rows_of,
    truth,
)

from glyphmill.store.folder import RunFolder
from glyphmill.store.ledger import open_ledger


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

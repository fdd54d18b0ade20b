import shutil

import pytest
from reviewing import column_of, expect, middle
from support import (
    DEMO,
    glyphmill,
    rows_of,
)

from curate.reading import decode_crop

MARKUP = "<img src=x onerror=alert(1)>"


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

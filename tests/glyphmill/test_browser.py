"""The report and the review server in real Chromium."""

import re
import shutil
import subprocess
from contextlib import contextmanager

import pytest
from support import COMMAND, DEMO, glyphmill, rows_of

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

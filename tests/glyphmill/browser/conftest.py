"""Real Chromium, in which any script error, dialog or outside request fails the test."""

import re
import shutil
import threading

import pytest
from reviewing import (
    Reviewer,
    playwright,
)
from werkzeug.serving import make_server

from glyphmill.review.server import create_app
from glyphmill.store.folder import RunFolder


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


@pytest.fixture
def reviewer(page, run):
    server = make_server("127.0.0.1", 0, create_app(RunFolder(run), "tester"), threaded=True)
    threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
    yield Reviewer(page, run, f"http://127.0.0.1:{server.port}/")
    server.shutdown()

"""Drive the report and the review in a browser."""

import re
import subprocess
from contextlib import contextmanager

import cv2
import numpy as np
import pytest
from support import (
    COMMAND,
    DEMO,
    rows_of,
)

from curate.reading import decode_crop
from extractor.boxes import CORNERS

playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
expect = playwright.expect
expect.set_options(timeout=30_000)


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

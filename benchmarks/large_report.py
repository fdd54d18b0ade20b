"""Repeat a run's pages, and time the report's and the review's views in Chromium."""

import argparse
import os
import re
import shutil
import subprocess
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from playwright.sync_api import sync_playwright

from benchmarks.timing import COMMAND
from glyphmill.store.arrow import read_table, write_table
from glyphmill.store.folder import RunFolder
from glyphmill.store.ledger import open_ledger
from glyphmill.store.parts import Part
from glyphmill.store.schema import with_columns

PAGES = 10_000
VIEWS = ["overview", "pages", "page/{}", "characters", "class/0", "collation"]


def repeat_pages(run: Path, pages: int) -> None:
    """Then the run has to be curated. The repeats have ids of their own, and are not judged again."""
    with open_ledger(RunFolder(run)) as ledger, ledger.changing():
        own, places, parts = list(ledger.pages()), list(ledger.read("places")), ledger.parts()
        for copy in range(1, -(-pages // len(own))):
            shift = copy * len(own)
            renamed = (
                replace(p, page=f"{p.page}-{copy}", page_id=f"{p.page_id}-{copy}") for p in own
            )
            ledger.write("pages", (replace(p, number=p.number + shift) for p in renamed))
            moved = (replace(p, number=p.number + shift, part=f"{copy}-{p.part}") for p in places)
            ledger.write("places", moved)
            for part in parts:
                _repeat_part(part, f"{copy}-{part.name}")


def _repeat_part(part: Part, name: str) -> None:
    glyphs = read_table(part.path)
    ids = [os.urandom(12).hex() for _ in range(len(glyphs))]
    write_table(part.path.with_name(name), with_columns(glyphs, id=ids), synced=False)
    for layer in part.layers:
        os.link(layer, layer.with_name(name))


def time_views(address: str, views: list[str]) -> None:
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        for view in views:
            page, start = browser.new_page(), time.perf_counter()
            page.goto(f"{address}#{view}")
            page.wait_for_selector(f'main[data-view="#{view}"]', timeout=0)
            if page.locator("p.error").count():
                raise SystemExit(f"{view}: {page.inner_text('p.error')}")
            print(f"  {view:12}{time.perf_counter() - start:6.2f} s", flush=True)
            page.close()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path, help="it is copied, not changed")
    parser.add_argument(
        "--pages", type=int, default=PAGES, help="each takes as much disk as one of the run's"
    )
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        run = Path(shutil.copytree(args.run, Path(scratch, "run")))
        repeat_pages(run, args.pages)
        for command in ("curate", "audit"):
            start = time.perf_counter()
            subprocess.run([*COMMAND, command, run], check=True)
            print(f"{command}: {time.perf_counter() - start:.0f} s", flush=True)
        held = sorted(run.glob("audit/report/data/page/*.js"))
        views = [view.format(held[len(held) // 2].stem) for view in VIEWS]
        time_views((run / "audit" / "index.html").as_uri(), views)
        words = [*COMMAND, "review", str(run), "--port", "0", "--name", "benchmark"]
        start = time.perf_counter()
        with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as server:
            try:
                assert server.stdout
                address = re.findall(r"http://\S+", server.stdout.readline())[0]
                print(f"review: started in {time.perf_counter() - start:.0f} s")
                time_views(address, ["doubtful", "sample", *views])
            finally:
                server.kill()


if __name__ == "__main__":
    main()

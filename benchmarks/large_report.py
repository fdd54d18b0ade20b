"""Repeat a run's pages up to 10,000, and time the report's and the review's views in Chromium."""

import argparse
import re
import shutil
import sqlite3
import subprocess
import tempfile
import time
from contextlib import closing
from pathlib import Path

from playwright.sync_api import sync_playwright

from benchmarks.timing import COMMAND
from glyphmill.store.folder import RunFolder

PAGES = 10_000
VIEWS = ["overview", "pages", f"page/{PAGES // 2}", "characters", "class/0", "collation"]


def repeat_pages(path: Path) -> None:
    with closing(sqlite3.connect(path)) as ledger:
        ledger.executescript("PRAGMA journal_mode = OFF; PRAGMA cache_size = -500000")
        pages, glyphs = (
            ledger.execute(f"SELECT max(number) FROM {table}").fetchone()[0]
            for table in ("pages", "glyphs")
        )
        changes = {"id": "id || '-' || :copy", "page_number": f"page_number + :copy * {pages}"}
        changes |= {name: f"{name} || '-' || :copy" for name in ("page", "page_id")}
        for table in ("pages", "glyphs", "crops", "verdicts"):
            count = pages if table == "pages" else glyphs
            changes["number"] = f"number + :copy * {count}"
            names = [row[1] for row in ledger.execute(f"PRAGMA table_info({table})")]
            values = ", ".join(changes.get(name, f'"{name}"') for name in names)
            ledger.executemany(
                f"INSERT INTO {table} SELECT {values} FROM {table} WHERE number <= {count}",
                ({"copy": copy} for copy in range(1, -(-PAGES // pages))),
            )
        ledger.commit()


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
    source = parser.parse_args().run
    with tempfile.TemporaryDirectory() as scratch:
        run = Path(shutil.copytree(source, Path(scratch, "run")))
        repeat_pages(RunFolder(run).ledger)
        for command in ("curate", "audit"):
            start = time.perf_counter()
            subprocess.run([*COMMAND, command, run], check=True)
            print(f"{command}: {time.perf_counter() - start:.0f} s", flush=True)
        time_views((run / "audit" / "index.html").as_uri(), VIEWS)
        words = [*COMMAND, "review", str(run), "--port", "0", "--name", "benchmark"]
        start = time.perf_counter()
        with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as server:
            try:
                assert server.stdout
                address = re.findall(r"http://\S+", server.stdout.readline())[0]
                print(f"review: started in {time.perf_counter() - start:.0f} s")
                time_views(address, ["doubtful", "sample", *VIEWS])
            finally:
                server.kill()


if __name__ == "__main__":
    main()

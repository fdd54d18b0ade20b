"""Repeat a run's pages up to 10,000, and time each kind of edit from its request to its answer."""

import argparse
import json
import re
import shutil
import statistics
import subprocess
import tempfile
import time
import urllib.request
from collections import defaultdict
from pathlib import Path
from typing import Any

import psutil

from benchmarks.large_report import PAGES, repeat_pages
from benchmarks.timing import COMMAND

ROUNDS = 20
# A page on which every kind of edit can be made has this many labelled glyphs.
FEWEST_GLYPHS = 20


class Client:
    def __init__(self, address: str, server: psutil.Process) -> None:
        self._address, self._server = address, server
        self._opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        self.seconds: dict[str, list[float]] = defaultdict(list)
        # On a busy machine, the server's own time says more.
        self.processor_seconds: dict[str, float] = defaultdict(float)

    def fetch(self, path: str, body: dict[str, Any] | None = None) -> bytes:
        data = None if body is None else json.dumps(body).encode()
        request = urllib.request.Request(
            self._address + path, data, {"Content-Type": "application/json"}
        )
        with self._opener.open(request) as response:
            return response.read()

    def view(self, name: str) -> Any:
        return json.loads(self.fetch(f"api/view/{name}"))

    def edit(self, what: str, route: str, **body: Any) -> Any:
        used, start = sum(self._server.cpu_times()[:2]), time.perf_counter()
        answer = self.fetch(f"api/{route}", body)
        self.seconds[what].append(time.perf_counter() - start)
        self.processor_seconds[what] += sum(self._server.cpu_times()[:2]) - used
        return json.loads(answer)


def unpacked(table: dict[str, Any]) -> list[dict[str, Any]]:
    return [dict(zip(table["columns"], row, strict=True)) for row in table["rows"]]


def show_page(client: Client, number: int) -> dict[str, Any]:
    """With its scan, as the browser does."""
    page = client.view(f"page/{number}")
    client.fetch(f"scans/full/{page['preview'].removesuffix('.jpg')}-{page['width']}")
    return page


def edit_page(client: Client, number: int, glyphs: list[dict[str, Any]]) -> None:
    ids = [glyph["id"] for glyph in glyphs]
    box = [glyphs[3][corner] + 1 for corner in ("x0", "y0", "x1", "y1")]
    client.edit("accept", "edit", action="accept", ids=ids[:1])
    client.edit("relabel", "edit", action="relabel", ids=ids[1:2], label=glyphs[0]["label"])
    client.edit("undo a label", "undo")
    text = " ".join(glyph["label"] for glyph in glyphs[10:20])
    client.edit("type ten glyphs", "type", ids=ids[10:20], text=text)
    client.edit("move a box", "mend", action="reshape", page=number, ids=ids[3:4], box=box)
    client.edit("split a box", "mend", action="split", page=number, ids=ids[5:6])
    client.edit("change the order", "mend", action="follow", page=number, ids=[ids[8], ids[7]])
    client.edit("undo a mending", "undo")


def time_edits(client: Client) -> None:
    for _ in range(ROUNDS):
        ids = [glyph["id"] for glyph in client.view("sample")]
        client.edit("accept forty", "edit", action="accept", ids=ids)
    for row in client.view("steady/0")["rows"][:ROUNDS]:
        ids = [crop["id"] for crop in row["crops"]]
        client.edit("settle a difference", "settle", choice="print", steady=True, ids=ids)
    pages = list(enumerate(unpacked(client.view("pages")), 1))
    for number in [n for n, page in pages if page["kept"] >= FEWEST_GLYPHS][:ROUNDS]:
        page = show_page(client, number)
        edit_page(client, number, [g for g in unpacked(page["glyphs"]) if not g["reason"]])
    for number in [n for n, page in pages if page["reason"] and page["glyphs"]][:ROUNDS]:
        glyphs = [
            glyph for glyph in unpacked(show_page(client, number)["glyphs"]) if glyph["reading"]
        ]
        client.edit(
            "label an unplaced page", "edit", action="read", ids=[g["id"] for g in glyphs[:9]]
        )
        client.edit(
            "place a page", "place", page=number, text="".join(g["reading"] for g in glyphs)
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path, help="it is copied, not changed")
    source = parser.parse_args().run
    with tempfile.TemporaryDirectory() as scratch:
        unused = shutil.ignore_patterns("dataset", "audit", "models", "corrections.sqlite")
        run = Path(shutil.copytree(source, Path(scratch, "run"), ignore=unused))
        repeat_pages(run, PAGES)
        subprocess.run([*COMMAND, "curate", run], check=True, stdout=subprocess.DEVNULL)
        words = [*COMMAND, "review", str(run), "--port", "0", "--name", "benchmark"]
        with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as server:
            try:
                assert server.stdout
                address = re.findall(r"http://\S+", server.stdout.readline())[0]
                client = Client(address, psutil.Process(server.pid))
                pages = client.view("overview")["summary"]["pages"]["total"]
                time_edits(client)
            finally:
                server.kill()
    print(f"{pages:,} pages{'edits':>16}  median  slowest  processor")
    for what, seconds in client.seconds.items():
        middle, slowest = 1000 * statistics.median(seconds), 1000 * max(seconds)
        used = 1000 * client.processor_seconds[what] / len(seconds)
        print(f"  {what:22}{len(seconds):4}{middle:5.0f} ms{slowest:6.0f} ms{used:8.0f} ms")


if __name__ == "__main__":
    main()

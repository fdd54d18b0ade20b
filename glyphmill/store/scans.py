"""Find the scan of a page that a run recorded, even after the project has moved."""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

import numpy as np

from extractor.errors import ScanError
from extractor.sources import scans
from glyphmill.store.folder import RunFolder
from glyphmill.store.ledger import Ledger
from glyphmill.store.records import HASH_LENGTH, PageRecord

MOVED = "if the scans have moved, give --scans with their folder"


def scan_of(run: RunFolder, page: PageRecord) -> Path:
    """A file counts only if its hash shows it to hold this page."""
    found = False
    for path in filter(scans.is_file, _places(run, page)):
        with suppress(ScanError):
            if _holds(path, page):
                return path
        found = found or path == page.scan_path
    raise ScanError(
        "it has changed since the run: extract again" if found else f"not found: {MOVED}"
    )


def open_page(run: RunFolder, page: PageRecord) -> np.ndarray:
    """The pixels that the page's boxes refer to."""
    return open_at_size(scan_of(run, page), page.frame, (page.width, page.height))


def open_at_size(path: Path, frame: int, size: tuple[int, int]) -> np.ndarray:
    """Format 1 read some pages at another size, and a PDF's with their margins."""
    pixels = scans.open_scan(path, frame)
    return pixels if pixels.shape[1::-1] == size else scans.open_stretched(path, frame, size)


def missing_scans(run: RunFolder, ledger: Ledger) -> str:
    """What to tell the user if not one of the run's scans can be found, else ""."""
    last = None
    for page in ledger.pages():
        if page.scan_path != last and page.width:
            last = page.scan_path
            if scans.is_file(last):
                return ""
            with suppress(ScanError):
                scan_of(run, page)
                return ""
    if last is None:
        return ""
    tried = "".join(f" or in {folder}" for folder in run.scans)
    return f"the run's scans are not in {last.parent}{tried}: {MOVED}"


def _places(run: RunFolder, page: PageRecord) -> Iterator[Path]:
    """In the folders that the user named, where it was, and near the run by the end of its path."""
    # The run may have been made on Windows.
    parts = re.findall(r"[^/\\]+", re.sub(r"^[A-Za-z]:", "", str(page.scan_path)))
    endings = [Path(*parts[start:]) for start in range(len(parts))]
    for folder in run.scans:
        yield folder
        yield from (folder / ending for ending in endings)
    yield page.scan_path
    for folder in (run.original or run.path).resolve().parents:
        yield from (folder / ending for ending in endings)


def _holds(path: Path, page: PageRecord) -> bool:
    if page.page_hash and scans.page_digest(path, page.frame)[:HASH_LENGTH] == page.page_hash:
        return True
    return _file_hash(path, scans.stamp_of(path)) == page.scan_hash


@lru_cache(maxsize=8)
def _file_hash(path: Path, stamp: tuple[int, ...]) -> str:
    return scans.file_digest(path)[:HASH_LENGTH]

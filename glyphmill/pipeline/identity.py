"""A page's identity, from which its split and fold are drawn and by which corrections find it.

It is a hash of the page alone, so that no other page of its file can change it. A page that a run
already knows under another identity keeps that one.
"""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

import cv2
import numpy as np

from curate.reading import decode_crop
from curate.splits import page_id_of
from extractor.clean import to_grey
from extractor.errors import ScanError
from extractor.sources import scans
from glyphmill.errors import GlyphmillError
from glyphmill.job.inventory import Scan
from glyphmill.store.cache import Cache, key_of
from glyphmill.store.folder import RunFolder
from glyphmill.store.ledger import Ledger, open_ledger
from glyphmill.store.records import HASH_LENGTH, PageRecord
from glyphmill.store.scans import open_at_size

# A picture shows an earlier page if this many of that page's crops are in their places, each with
# this correlation. Saving a JPEG again leaves over 0.98; another glyph gives under 0.8.
SAMPLE_CROPS, SAME_CROP = 8, 0.95
# Page identities, by a page's hash or by the name that format 1 gave it.
Inherited = dict[str, str]


@dataclass(frozen=True)
class Identity:
    scan_hash: str = ""
    page_hash: str = ""
    page_id: str = ""
    window: str | None = None  # as in a page's record


def hashes_of(scan: Scan, cache: Cache) -> Identity:
    """The identity of a page that is new to the run. An untouched file is hashed only once."""
    scan_hash = _scan_hash(scan, cache)
    key = key_of(scans.SOURCES_VERSION, scan_hash, scan.frame)
    if (known := cache.get("identities", key, json.load)) is None:
        window = scans.window_of(scan.path, scan.frame)
        digest = scans.page_digest(scan.path, scan.frame)
        known = [digest[:HASH_LENGTH], window and json.dumps(window)]
        cache.put("identities", key, lambda file: file.write(json.dumps(known).encode()))
    return Identity(scan_hash, page_hash=known[0], page_id=known[0], window=known[1])


def _scan_hash(scan: Scan, cache: Cache) -> str:
    return cache.remembered(scan.path, scans.stamp_of(scan.path), scans.file_digest)[:HASH_LENGTH]


def identify(scan: Scan, cache: Cache, inherited_key: str) -> Identity:
    own, inherited = hashes_of(scan, cache), _shared(cache, inherited_key)
    page_id = inherited.get(page_id_of(own.scan_hash, scan.frame)) or inherited.get(own.page_hash)
    return Identity(own.scan_hash, own.page_hash, page_id or own.page_id, own.window)


def share(inherited: Inherited, cache: Cache) -> str:
    """A key under which workers find it, so that it does not travel with every page."""
    key = key_of(inherited)
    cache.put("inherited", key, lambda file: file.write(json.dumps(inherited).encode()))
    return key


@lru_cache(maxsize=1)
def _shared(cache: Cache, key: str) -> Inherited:
    return json.loads(cache.path("inherited", key).read_bytes())


def inherited_from(run: RunFolder, listed: Iterable[Scan]) -> Inherited:
    """What the run's ledger knows, and knew of pages that have been left out since."""
    inherited: Inherited = {}
    # A ledger that is missing or damaged is what extracting again is the remedy for.
    with suppress(GlyphmillError), open_ledger(run) as ledger:
        inherited |= ledger.fact("inherited") or {}
        for page in ledger.pages():
            if not page.page_hash:
                inherited[page.page_id] = page.page_id
            elif page.page_id != page.page_hash:
                inherited[page.page_hash] = page.page_id
                inherited[page_id_of(page.scan_hash, page.frame)] = page.page_id
        inherited |= _in_changed_files(ledger, listed, run.cache)
    return inherited


def _in_changed_files(ledger: Ledger, listed: Iterable[Scan], cache: Cache) -> Inherited:
    """Pages that no hash can follow: those of format 1, and lone pictures that were saved again."""
    files: dict[tuple[str, str], list[Scan]] = defaultdict(list)
    inherited: Inherited = {}
    for scan in listed:
        with suppress(ScanError):
            earlier = ledger.hash_of_file(scan.volume, scan.page)
            if earlier and earlier != _scan_hash(scan, cache):
                files[scan.volume, scan.page].append(scan)
    for name, frames in files.items():
        placed = [page for page in ledger.pages_of_file(*name) if not page.reason]
        lost = [page for page in placed if not page.page_hash or len(frames) == 1]
        inherited.update(_recognised(frames, lost, ledger, cache))
    return inherited


def _recognised(
    frames: Sequence[Scan], lost: list[PageRecord], ledger: Ledger, cache: Cache
) -> Iterator[tuple[str, str]]:
    """Both are in order, so the first page that is still lost is nearly always the one."""
    for scan in frames:
        with suppress(ScanError):
            pictures: dict[tuple[int, int], np.ndarray] = {}
            for page in lost:
                if (size := (page.width, page.height)) not in pictures:
                    pictures = {size: to_grey(open_at_size(scan.path, scan.frame, size))}
                if _shows(pictures[size], page, ledger):
                    lost.remove(page)
                    yield hashes_of(scan, cache).page_hash, page.page_id
                    break


def _shows(grey: np.ndarray, page: PageRecord, ledger: Ledger) -> bool:
    glyphs = ledger.glyphs(page.number)
    glyphs = glyphs[:: len(glyphs) // SAMPLE_CROPS + 1]
    for glyph, png in zip(glyphs, ledger.pngs([glyph.number for glyph in glyphs]), strict=True):
        crop = np.ascontiguousarray(np.rot90(decode_crop(png), -page.turn))
        around = grey[max(0, glyph.y0 - 2) : glyph.y1 + 2, max(0, glyph.x0 - 2) : glyph.x1 + 2]
        if around.shape[0] < crop.shape[0] or around.shape[1] < crop.shape[1]:
            return False
        # A rubbing's crops are stored inverted.
        if np.abs(cv2.matchTemplate(around, crop, cv2.TM_CCOEFF_NORMED)).max() < SAME_CROP:
            return False
    return bool(glyphs)

"""Find the scans that are copies of another, before any is read."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from itertools import compress

import numpy as np

from extractor.clean import to_grey
from extractor.errors import ScanError, one_page
from extractor.sources import scans
from extractor.thumbnails import BANDS, Thumbnail, likely_pairs
from glyphmill.job.inventory import Scan
from glyphmill.pipeline.identity import hashes_of
from glyphmill.store.cache import Cache, key_of
from glyphmill.system.console import progress
from glyphmill.system.executors import Executor

# Raise it whenever the same page would get another thumbnail.
THUMBNAIL_VERSION = 1


@dataclass(frozen=True)
class Glance:
    """What the main process keeps of each page."""

    key: str  # of its thumbnail in the cache
    signature: np.ndarray
    page_hash: str
    quality: tuple[int, int]  # pixels, then bytes


def glance_at(task: tuple[Scan, Cache]) -> Glance | None:
    """None for an empty page, and for an unreadable one, which is reported when it is read."""
    scan, cache = task
    with suppress(ScanError), one_page():
        page_hash = hashes_of(scan, cache).page_hash
        key = key_of(THUMBNAIL_VERSION, page_hash)
        if (thumbnail := cache.get("thumbnails", key, Thumbnail.load)) is None:
            halved = None if scan.frame else scans.open_halved(scan.path)
            pixels = halved[0] if halved else scans.open_scan(scan.path, scan.frame)
            thumbnail = Thumbnail.of(to_grey(pixels, keep_red=True), halved[1] if halved else None)
            cache.put("thumbnails", key, thumbnail.save)
        if not thumbnail.is_empty:
            quality = int(thumbnail.size.prod()), scans.stamp_of(scan.path)[0]
            return Glance(key, thumbnail.signature(), page_hash, quality)
    return None


def find_copies(
    listed: Iterable[Scan],
    total: int,
    cache: Cache,
    executor: Executor,
    preferred: Callable[[Scan, str], tuple[bool, ...]],
) -> dict[Scan, Scan]:
    """For each copy, the scan of its style that is read in its place.

    That is the one most `preferred`, given its page's hash; then the finest; then the first.
    """
    results = executor.map(glance_at, ((scan, cache) for scan in listed))
    pages = [(task[0], seen) for task, seen in progress(results, "Finding copies", total) if seen]
    pages.sort(
        key=lambda page: (*preferred(page[0], page[1].page_hash), *page[1].quality), reverse=True
    )
    signatures = np.array([seen.signature for _, seen in pages]).reshape(-1, BANDS)
    rivals: dict[int, list[int]] = defaultdict(list)
    for later, earlier in likely_pairs(signatures):
        if pages[later][0].shelf.style == pages[earlier][0].shelf.style:
            rivals[later].append(earlier)
    tasks = ((pages[n][1].key, [pages[m][1].key for m in own], cache) for n, own in rivals.items())
    copies: dict[Scan, Scan] = {}
    for later, (_, same) in zip(rivals, executor.map(same_pictures, tasks), strict=True):
        originals = (pages[earlier][0] for earlier in compress(rivals[later], same or ()))
        if original := next((scan for scan in originals if scan not in copies), None):
            copies[pages[later][0]] = original
    return copies


def same_pictures(task: tuple[str, list[str], Cache]) -> list[bool]:
    """For each of some thumbnails, whether it shows what the first does. They are given by key."""
    key, others, cache = task
    own = cache.get("thumbnails", key, Thumbnail.load)

    def is_same(other: str) -> bool:
        theirs = cache.get("thumbnails", other, Thumbnail.load)
        return bool(own and theirs and own.shows_the_same_as(theirs))

    return [other == key or is_same(other) for other in others]

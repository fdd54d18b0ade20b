"""List the user's scans and texts, in natural order."""

import os
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from align.segments import Source
from extractor.errors import ScanError
from extractor.sources.scans import SUFFIXES, count_frames
from glyphmill.errors import GlyphmillError
from glyphmill.job.settings import Shelf
from glyphmill.store.folder import is_junk, is_run
from glyphmill.system.console import warn

# Images that cameras and scanners make and that cannot be opened. They are reported, not ignored.
UNSUPPORTED_IMAGES = frozenset([".heic", ".heif", ".djvu", ".djv", ".jxl", ".avif", ".dng", ".cr2"])
NUMBER = re.compile(r"(\d+|[〇零一二三四五六七八九十廿卅百千]+)")


@dataclass(frozen=True)
class Scan:
    """One page: a file, or one frame of it."""

    path: Path
    frame: int
    page: str
    volume: str
    shelf: Shelf

    def __str__(self) -> str:
        return f"{self.path} (frame {self.frame})" if self.frame else str(self.path)


def natural_key(name: str) -> tuple[list[str | int], str]:
    # In code-point order 中 would follow 下.
    parts = NUMBER.split(
        unicodedata.normalize("NFKC", name).casefold().replace("中", "上\U0010ffff")
    )
    return [_value(part) if index % 2 else part for index, part in enumerate(parts)], name


def _value(number: str) -> int:
    """Of 102, 一〇二 or 一百零二."""
    total = digits = 0
    for value in (int(unicodedata.numeric(char)) for char in number):
        if value < 10:
            digits = 10 * digits + value
        else:
            total, digits = total + (digits or 1) * value, 0
    return total + digits


def as_text(name: str) -> str:
    """A file name that can be stored, even if its bytes are not UTF-8."""
    return os.fsencode(name).decode("utf-8", errors="backslashreplace")


def _entries(folder: Path) -> list[Path]:
    try:
        found = [path for path in folder.iterdir() if not is_junk(path.name)]
    except OSError as error:
        warn(f"{folder}: {error.strerror}")
        return []
    return sorted(found, key=lambda path: natural_key(path.stem) + natural_key(path.name))


def files_below(root: Path, above: frozenset[Path] = frozenset()) -> Iterator[Path]:
    """Each folder's files, then its folders. Links are followed, but not in circles."""
    if not root.is_dir():
        yield root
    elif root.resolve() not in above and not is_run(root):
        entries = _entries(root)
        yield from (path for path in entries if not path.is_dir())
        for folder in filter(Path.is_dir, entries):
            yield from files_below(folder, above | {root.resolve()})


def list_scans(shelves: Sequence[Shelf]) -> Iterator[Scan]:
    names = _distinct([shelf.scans for shelf in shelves], [shelf.name for shelf in shelves])
    for shelf, name in zip(shelves, names, strict=True):
        root = shelf.scans if shelf.scans.is_dir() else shelf.scans.parent
        prefix = [name] if len(shelves) > 1 or shelf.name else []
        for path in files_below(shelf.scans):
            if path.suffix.lower() not in SUFFIXES | UNSUPPORTED_IMAGES:
                continue
            try:
                frames = count_frames(path)
            except ScanError:
                frames = 1  # reported when the page is read
            below = path.relative_to(root)
            volume = as_text("/".join([*prefix, *below.parent.parts]) or name)
            for frame in range(frames):
                yield Scan(path.absolute(), frame, as_text(below.as_posix()), volume, shelf)


def count_scans(shelves: Sequence[Shelf]) -> int:
    """The number of pages, after making sure that every shelf has some and none is listed twice."""
    total, places = 0, [shelf.scans.resolve() for shelf in shelves]
    listed = Counter(places)
    for shelf, place in zip(shelves, places, strict=True):
        if not shelf.scans.exists():
            raise GlyphmillError(f"{shelf.scans}: no such folder of scans")
        if listed[place] > 1 or any(parent in listed for parent in place.parents):
            raise GlyphmillError(f"{shelf.scans}: these scans are listed twice")
        count = sum(1 for _ in list_scans([shelf]))
        if not count:
            raise GlyphmillError(
                f"{shelf.scans}: no scans (JPEG, PNG, TIFF, JPEG 2000, WebP, BMP, GIF or PDF)"
            )
        total += count
    return total


def list_works(texts: Sequence[Path]) -> list[Source]:
    """Each file or folder directly under a folder of texts is a work."""
    works: dict[Path, tuple[Path, tuple[Path, ...]]] = {}
    for root in texts:
        if not root.exists():
            raise GlyphmillError(f"{root}: no such folder of texts")
        for entry in _entries(root) if root.is_dir() else [root]:
            files = tuple(
                path.absolute()
                for path in files_below(entry)
                if path.suffix.lower() not in SUFFIXES - {".pdf"}
                and (path.is_file() or not path.exists())
            )
            if files:
                works.setdefault(entry.resolve(), (entry, files))
    if not works:
        raise GlyphmillError(f"the library is empty: no files in {', '.join(map(str, texts))}")
    names = _distinct([entry for entry, _ in works.values()], [""] * len(works))
    return [Source(as_text(n), files) for n, (_, files) in zip(names, works.values(), strict=True)]


def _distinct(paths: Sequence[Path], given: Sequence[str]) -> list[str]:
    """A short name for each path, with as much more of the path as tells it from the others."""
    if repeated := [name for name, count in Counter(filter(None, given)).items() if count > 1]:
        raise GlyphmillError(f"two volumes have the name {repeated[0]!r}")
    parts = [Path(os.path.normpath(path.absolute())).parts for path in paths]
    names = [
        name or (own[-1] if path.is_dir() else path.stem)
        for name, own, path in zip(given, parts, paths, strict=True)
    ]
    for depth in range(1, max(map(len, parts)) + 1):
        counts = Counter(names)
        names = [
            "/".join(own[-depth:]) if counts[name] > 1 and not fixed else name
            for name, own, fixed in zip(names, parts, given, strict=True)
        ]
    return names

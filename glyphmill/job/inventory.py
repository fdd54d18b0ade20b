"""List the user's scans and texts, in natural order."""

import os
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, groupby
from pathlib import Path, PurePath
from typing import NamedTuple

from align.errors import TextError
from align.formats.files import check_file
from align.segments import Source
from extractor.errors import ScanError
from extractor.sources import scans
from extractor.sources.table import scan_suffixes, source_names
from glyphmill.errors import GlyphmillError
from glyphmill.job.settings import Job, Shelf
from glyphmill.store.folder import is_junk, is_run
from glyphmill.system.console import warn

# A warning names this many files. A run's summary names all.
MOST_NAMED = 20
NOT_A_TEXT = (
    "a picture or a PDF among the texts: save its text as plain text, or put it with the scans"
)
NUMBER = re.compile(r"(\d+|[〇零一二三四五六七八九十廿卅百千]+)")


class PassedOver(NamedTuple):
    """A file that is not read."""

    path: str
    cause: str  # with the remedy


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


def _packed_order(path: Path) -> list[tuple[bool, tuple]]:
    """As `files_below` would give the files of an archive once it is unpacked."""
    *folders, name = path.parts
    own = natural_key(path.stem) + natural_key(name)
    return [*((True, natural_key(folder)) for folder in folders), (False, own)]


def _unpacked_below(root: Path, passed_over: list[PassedOver]) -> Iterator[Path]:
    """Like `files_below`, with each zip archive as a folder that follows its folder's files."""
    for _, files in groupby(files_below(root), lambda path: path.parent):
        members: list[Path] = []
        for path in files:
            try:
                packed = scans.packed_in(path)
            except ScanError as error:
                if path.suffix.lower() not in scan_suffixes():
                    passed_over.append(PassedOver(str(path), str(error)))
                    continue
                packed = None
            if packed is None:
                yield path
                continue
            inside, refused = packed
            passed_over += [PassedOver(f"{path}/{name}", cause) for name, cause in refused]
            if not inside and not refused:
                passed_over.append(PassedOver(str(path), "the archive is empty: fetch it again"))
            wanted = [one for one in inside if not any(map(is_junk, one.relative_to(path).parts))]
            members += sorted(wanted, key=_packed_order)
        yield from members


def _frames(path: Path, passed_over: list[PassedOver]) -> Sequence[int]:
    """A damaged scan counts as one page, which is reported when it is read."""
    try:
        return scans.page_frames(path)
    except ScanError as error:
        if path.suffix.lower() in scan_suffixes() or scans.source_of(path):
            return (0,)
        passed_over.append(PassedOver(str(path), str(error)))
        return ()


def list_scans(
    shelves: Sequence[Shelf], passed_over: list[PassedOver] | None = None
) -> Iterator[Scan]:
    """The pages in order. Files that hold none are added to `passed_over`."""
    passed_over = [] if passed_over is None else passed_over
    names = _distinct([shelf.scans for shelf in shelves], [shelf.name for shelf in shelves])
    for shelf, name in zip(shelves, names, strict=True):
        root = shelf.scans if shelf.scans.is_dir() else shelf.scans.parent
        prefix = [name] if len(shelves) > 1 or shelf.name else []
        for path in _unpacked_below(shelf.scans, passed_over):
            below = path.relative_to(root)
            volume = as_text("/".join([*prefix, *below.parent.parts]) or name)
            for frame in _frames(path, passed_over):
                yield Scan(path.absolute(), frame, as_text(below.as_posix()), volume, shelf)


def take_stock(shelves: Sequence[Shelf]) -> tuple[list[Scan], list[PassedOver]]:
    """The pages and the other files, once every shelf has pages and is listed once."""
    places = [shelf.scans.resolve() for shelf in shelves]
    listed = Counter(places)
    for shelf, place in zip(shelves, places, strict=True):
        if not shelf.scans.exists():
            raise GlyphmillError(f"{shelf.scans}: no such folder of scans")
        if listed[place] > 1 or any(parent in listed for parent in place.parents):
            raise GlyphmillError(f"{shelf.scans}: these scans are listed twice")
    passed_over: list[PassedOver] = []
    pages = list(list_scans(shelves, passed_over))
    with_pages = {scan.shelf.scans for scan in pages}
    for shelf in shelves:
        if shelf.scans not in with_pages:
            report_passed_over(passed_over)
            raise GlyphmillError(f"{shelf.scans}: no scans ({source_names()})")
    return pages, passed_over


def read_by_neither(files: list[PassedOver], job: Job, works: Sequence[Source]) -> list[PassedOver]:
    """Scans, texts and tables may share a folder. Then each is passed over by the other's list."""
    read = {path.resolve() for path in chain(job.variants, *(work.files for work in works))}
    shelves = [shelf.scans.resolve() for shelf in job.shelves]

    def is_read(file: PassedOver) -> bool:
        path = Path(file.path).resolve()
        return path in read or (file.cause == NOT_A_TEXT and any(map(path.is_relative_to, shelves)))

    return [file for file in files if not is_read(file)]


def report_passed_over(files: Iterable[PassedOver]) -> None:
    """One warning for each cause and suffix, so that a thousand of one kind hide no other."""
    kinds = defaultdict(list)
    for path, cause in files:
        kinds[cause, PurePath(path).suffix.lower()].append(path)
    for (cause, _), paths in kinds.items():
        named = ", ".join(paths[:MOST_NAMED])
        more = f" and {len(paths) - MOST_NAMED:,} more" * (len(paths) > MOST_NAMED)
        count = f"{len(paths):,} files " * (len(paths) > 1)
        warn(f"{named}{more}: {count}skipped: {cause}")


def _why_no_text(path: Path) -> str:
    """What shows at a glance, so that no large file is hashed only to be refused."""
    if scans.source_of(path):
        return NOT_A_TEXT
    try:
        check_file(path)
    except TextError as error:
        return str(error)
    return "" if path.is_file() else "not a regular file"


def list_works(texts: Sequence[Path], passed_over: list[PassedOver] | None = None) -> list[Source]:
    """Each file or folder directly under a folder of texts is a work.

    Files that cannot be texts are added to `passed_over`, or without it reported.
    """
    others: list[PassedOver] = []
    works: dict[Path, tuple[Path, tuple[Path, ...]]] = {}
    for root in texts:
        if not root.exists():
            raise GlyphmillError(f"{root}: no such folder of texts")
        for entry in _entries(root) if root.is_dir() else [root]:
            files = []
            for path in files_below(entry):
                if cause := _why_no_text(path):
                    others.append(PassedOver(str(path), cause))
                else:
                    files.append(path.absolute())
            if files:
                works.setdefault(entry.resolve(), (entry, tuple(files)))
    if passed_over is None or not works:
        report_passed_over(others)
    else:
        passed_over += others
    if not works:
        raise GlyphmillError(f"the library is empty: no texts in {', '.join(map(str, texts))}")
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

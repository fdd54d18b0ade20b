"""Scans inside a zip archive. Their paths continue the archive's, as in `vol2.zip/1.jpg`.

Nothing is ever unpacked under its own name, so no member can be written outside the archive.
"""

import io
import re
import shutil
import stat
import tempfile
import threading
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, BinaryIO

from extractor.errors import ScanError
from extractor.sources.source import HEAD_BYTES

SUFFIXES = (".zip", ".cbz")
MAX_MEMBER_BYTES = 2 * 2**30
MAX_MEMBERS = 100_000
# Scans hardly shrink, and uncompressed 1-bit pages to about a thirtieth. An archive may unpack to
# this many times its size, or to the second figure if that is more.
MAX_GROWTH, ALWAYS_ALLOWED_BYTES = 200, 256 * 2**20
# Word, EPUB and OpenDocument files are zip archives too, and their pictures are not pages.
DOCUMENT_PARTS = frozenset(["[Content_Types].xml", "mimetype"])
ENCRYPTED, NAMES_IN_UTF8 = 0x1, 0x800
# Windows writes names in its own code page, and does not say which.
NAME_ENCODINGS = ("gb18030", "cp950", "cp932")
_UNPACKED = threading.RLock()


def is_archive(head: bytes) -> bool:
    return head.startswith((b"PK\3\4", b"PK\5\6"))


@dataclass(frozen=True)
class Archive:
    path: Path
    stamp: tuple[int, ...]  # changes when the file does

    def names(self) -> list[str]:
        return list(_contents(self)[1])

    def refused(self) -> list[tuple[str, str]]:
        """The members that are given no path, each with the cause."""
        return _contents(self)[2]


@dataclass(frozen=True)
class Member:
    archive: Archive
    name: str

    def head(self) -> bytes:
        with self._packed() as packed:
            return packed.read(HEAD_BYTES)

    @contextmanager
    def open(self) -> Iterator[BinaryIO]:
        """Decoders seek, so the member is unpacked to a nameless file. The latest one is kept."""
        with _UNPACKED:
            unpacked = _unpacked(self)
            yield io.BufferedReader(_Cursor(unpacked))

    def _packed(self) -> Any:
        opened, members, _ = _contents(self.archive)
        if (member := members.get(self.name)) is None:
            raise ScanError(f"{self.archive.path.name} does not hold it")
        if member.flag_bits & ENCRYPTED:
            raise ScanError("it needs a password: unpack the archive first")
        # Python unpacks the other methods without a bound on memory, or not at all.
        if member.compress_type not in {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
            raise ScanError("packed by an unusual method: unpack the archive first")
        if member.file_size > MAX_MEMBER_BYTES:
            limit = f"{MAX_MEMBER_BYTES // 2**30} GiB"
            raise ScanError(
                f"it unpacks to more than the limit of {limit}: unpack the archive first"
            )
        return opened.open(member)


@lru_cache(maxsize=1)
def _unpacked(member: Member) -> BinaryIO:
    """zipfile stops at the size that the member declares, which has been checked."""
    file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
    with member._packed() as packed:
        shutil.copyfileobj(packed, file, 2**20)
    return file


class _Cursor(io.RawIOBase):
    """A reader with a position of its own, of an open file or of one that it opens for each read.

    A file that stayed open could not be moved or deleted on Windows.
    """

    def __init__(self, file: Path | BinaryIO) -> None:
        self._file, self._position = file, 0

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        if isinstance(self._file, Path):
            with self._file.open("rb") as opened:
                yield opened
        else:
            yield self._file

    def readinto(self, buffer: Any) -> int:
        with self._opened() as file:
            file.seek(self._position)
            count = file.readinto(buffer)
        self._position += count
        return count

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        with self._opened() as file:
            file.seek(self._position)
            self._position = file.seek(offset, whence)
        return self._position

    def fileno(self) -> int:
        if isinstance(self._file, Path):
            raise io.UnsupportedOperation
        self._file.seek(self._position)
        return self._file.fileno()

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True


@lru_cache(maxsize=2)
def _contents(
    archive: Archive,
) -> tuple[zipfile.ZipFile, dict[str, zipfile.ZipInfo], list[tuple[str, str]]]:
    opened = zipfile.ZipFile(io.BufferedReader(_Cursor(archive.path)))
    listed = [member for member in opened.infolist() if not member.filename.endswith(("/", "\\"))]
    if DOCUMENT_PARTS.intersection(member.filename for member in listed):
        raise ScanError("a document, not a scan: save its pages as PDF, or put it with the texts")
    if len(listed) > MAX_MEMBERS:
        raise ScanError(f"it holds more files than the limit of {MAX_MEMBERS:,}: unpack it first")
    allowed = max(ALWAYS_ALLOWED_BYTES, MAX_GROWTH * archive.path.stat().st_size)
    if sum(member.file_size for member in listed) > allowed:
        raise ScanError(f"it unpacks to more than the limit of {MAX_GROWTH} times its size")
    members: dict[str, zipfile.ZipInfo] = {}
    refused = []
    for member, written in zip(listed, _names(listed), strict=True):
        parts = [part for part in re.split(r"[/\\]", written) if part not in {"", "."}]
        name = "/".join(parts)
        if not parts or ".." in parts or re.match(r"[/\\]|[A-Za-z]:", written):
            refused.append((written, "its path leads out of the archive: pack it again"))
        elif stat.S_ISLNK(member.external_attr >> 16):
            refused.append((written, "a link, which is not followed in an archive: pack its file"))
        elif name in members:
            refused.append((written, "the archive has two files of this name: rename one"))
        else:
            members[name] = member
    return opened, members, refused


def _names(members: Sequence[zipfile.ZipInfo]) -> list[str]:
    """Names that are not marked as UTF-8 are read in the code page that gives the usual characters."""
    unmarked = [m for m in members if not m.flag_bits & NAMES_IN_UTF8]
    readings: dict[str, list[str]] = {}
    for encoding in ("utf-8", *NAME_ENCODINGS):
        with suppress(UnicodeError):
            readings[encoding] = [
                m.orig_filename.encode("cp437").decode(encoding) for m in unmarked
            ]
    best = readings.get("utf-8") or min(readings.values(), key=_rare_characters, default=[])
    decoded = dict(zip(map(id, unmarked), best, strict=False))
    return [decoded.get(id(member), member.filename).replace("\0", "") for member in members]


def _rare_characters(names: list[str]) -> int:
    """How many are not kana, nor in the first level of GB 2312 or Big5."""
    return sum(
        not (
            "ぁ" <= char <= "ヺ"
            or b"\xb0" <= char.encode("gb2312", "ignore") < b"\xd8"
            or b"\xa4\x40" <= char.encode("big5", "ignore") < b"\xc6\x7f"
        )
        for char in set("".join(names))
        if not char.isascii()
    )

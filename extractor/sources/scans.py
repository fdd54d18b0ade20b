"""The one image opener: any supported file to pixels as a viewer displays them.

A file's type is told from its content. A path may lead into a zip archive.
"""

import errno
import os
import stat
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np
from PIL import Image, UnidentifiedImageError

from extractor.errors import ScanError
from extractor.sources import archive, source, table
from extractor.sources.pixels import to_pixels as to_pixels
from extractor.sources.source import PageSource, ScanFile, Size, Window

# Raise it whenever the same file would give other pixels or page digests.
SOURCES_VERSION = 1
SUFFIXES = table.scan_suffixes()


class NotAScanError(ScanError):
    """The file is of no kind that holds pages, as against a scan that is damaged."""


@dataclass(frozen=True)
class _OnDisk:
    path: Path
    stamp: tuple[int, ...]

    def head(self) -> bytes:
        with self.open() as file:
            return file.read(source.HEAD_BYTES)

    def open(self) -> BinaryIO:
        return self.path.open("rb")


def stamp_of(path: Path) -> tuple[int, ...]:
    """Changes whenever the file does, or the archive that it is in. It starts with the size."""
    with _decoding():
        facts = holder_of(path).stat()
    if not stat.S_ISREG(facts.st_mode):
        raise NotAScanError("not a regular file")
    return facts.st_size, facts.st_mtime_ns, facts.st_ctime_ns, facts.st_ino


def holder_of(path: Path) -> Path:
    """The file on disk that holds this one: itself, or an archive."""
    if os.path.lexists(path):
        return path
    return next(filter(os.path.isfile, path.parents), path)


def _file(path: Path) -> ScanFile:
    holder, stamp = holder_of(path), stamp_of(path)
    if holder != path:
        return archive.Member(archive.Archive(holder, stamp), path.relative_to(holder).as_posix())
    return _OnDisk(path, stamp)


@contextmanager
def _decoding() -> Iterator[None]:
    """Every decoder's failure is turned into a ScanError."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except ScanError:
        raise
    except MemoryError as error:
        raise ScanError("too large for the memory of this machine, or damaged") from error
    except UnidentifiedImageError as error:
        raise ScanError("cannot be decoded: its header is damaged: fetch it again") from error
    except Image.DecompressionBombError as error:
        raise ScanError(f"more pixels than the limit of {source.MAX_PIXELS:,}") from error
    except Exception as error:
        if isinstance(error, OSError) and error.strerror and error.errno != errno.EINVAL:
            raise ScanError(f"cannot be read: {error.strerror}") from error
        cause = " ".join(str(error).split()) or type(error).__name__
        raise ScanError(f"cannot be decoded ({cause}): fetch or save it again") from error


@contextmanager
def _opened(path: Path) -> Iterator[tuple[PageSource, ScanFile]]:
    with _decoding():
        file = _file(path)
        head = file.head()
        if isinstance(file, _OnDisk) and archive.is_archive(head):
            archive.Archive(path, file.stamp).names()
            raise ScanError("an archive: name a file in it, as in pages.zip/1.jpg")
        if (found := table.source_for(head)) is None:
            raise NotAScanError(table.why_not(head))
        if isinstance(file, _OnDisk) and file.stamp[0] > source.MAX_FILE_BYTES:
            limit = f"{source.MAX_FILE_BYTES // 2**30} GiB"
            raise ScanError(f"the file is larger than the limit of {limit}: split it")
        yield found, file


def source_of(path: Path) -> PageSource | None:
    """What would read the file, to judge by its start."""
    try:
        with _decoding():
            return table.source_for(_file(path).head())
    except ScanError:
        return None


def packed_in(path: Path) -> tuple[list[Path], list[tuple[str, str]]] | None:
    """An archive's files, and the names that are refused, with the cause. None for another file."""
    with _decoding():
        file = _file(path)
        if not isinstance(file, _OnDisk) or not archive.is_archive(file.head()):
            return None
        packed = archive.Archive(path, file.stamp)
        return [path / name for name in packed.names()], packed.refused()


def read_file(path: Path, most: int) -> bytes:
    """Up to `most` bytes of a file that lies beside the scans, even in an archive."""
    with _decoding(), _file(path).open() as file:
        return file.read(most)


def is_file(path: Path) -> bool:
    try:
        with _decoding():
            _file(path).head()
    except ScanError:
        return False
    return True


def page_frames(path: Path) -> Sequence[int]:
    """The numbers of the file's pictures that are pages. Others are previews or masks."""
    with _opened(path) as (found, file):
        frames = found.frames(file)
    source.check_frames(len(frames))
    return frames


def count_frames(path: Path) -> int:
    return len(page_frames(path))


def open_scan(path: Path, frame: int = 0) -> np.ndarray:
    """uint8 (H, W) or RGB (H, W, 3): upright, with square pixels, and with transparency on white."""
    with _opened(path) as (found, file):
        return found.pixels(file, frame)


def open_stretched(path: Path, frame: int, size: Size) -> np.ndarray:
    """The whole page at this width and height."""
    with _opened(path) as (found, file):
        return found.stretched(file, frame, size)


def open_halved(path: Path) -> tuple[np.ndarray, Size] | None:
    """A large page decoded at half size, and its full width and height, if that is quicker."""
    with _opened(path) as (found, file):
        return found.halved(file)


def file_digest(path: Path) -> str:
    """The SHA-256 of a scan file. One that would be refused is refused before it is read through."""
    with _opened(path) as (found, file):
        source.check_frames(len(found.frames(file)))
        return source.file_digest(file)


def page_digest(path: Path, frame: int = 0) -> str:
    """A SHA-256 of the page alone, wherever it stands in its file or archive."""
    with _opened(path) as (found, file):
        return found.digest(file, frame)


def window_of(path: Path, frame: int) -> Window | None:
    """The part of the page that `open_scan` gives, if it leaves out margins."""
    with _opened(path) as (found, file):
        return found.window(file, frame)


def is_plain(path: Path) -> bool:
    """Whether another program can open this path and see what `open_scan` gives."""
    with _opened(path) as (found, file):
        return isinstance(file, _OnDisk) and found.is_plain(file)

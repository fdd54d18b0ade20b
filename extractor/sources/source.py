"""What every container of pages offers, and the limits that hold for all of them."""

import hashlib
from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import BinaryIO, Protocol

import cv2
import numpy as np

from extractor.errors import ScanError

# A broadsheet at 600 dpi has 150 million pixels.
MAX_PIXELS = 250_000_000
MAX_FILE_BYTES = 8 * 2**30
MAX_FRAMES = 50_000
# A container is recognised by this much of its start.
HEAD_BYTES = 1024
Size = tuple[int, int]  # width, height
Window = tuple[float, float, float, float]  # left, top, right and bottom, as shares of the page


class ScanFile(Protocol):
    """A file on disk or in an archive. Equal ones hold the same bytes, so it can key a cache."""

    def __hash__(self) -> int: ...

    def head(self) -> bytes:
        """Its first HEAD_BYTES."""

    def open(self) -> AbstractContextManager[BinaryIO]: ...


class PageSource(Protocol):
    """One kind of container. A subclass needs `recognises` and `pixels`; the rest has defaults.

    A frame is a picture's number in its file. Any exception is taken for damage to the file.
    """

    name: str
    # Never used to choose a source. A file with such a name that none recognises is a damaged page.
    suffixes: tuple[str, ...]

    def recognises(self, head: bytes) -> bool: ...

    def pixels(self, file: ScanFile, frame: int) -> np.ndarray:
        """uint8 (H, W) or RGB (H, W, 3), as a viewer shows the page."""

    def frames(self, file: ScanFile) -> Sequence[int]:
        """The frames that are pages."""
        return (0,)

    def digest(self, file: ScanFile, frame: int) -> str:
        """A SHA-256 that stays the same when the file's other pages change."""
        pixels = np.ascontiguousarray(self.pixels(file, frame))
        digest = hashlib.sha256(repr(pixels.shape).encode())
        digest.update(pixels.data)
        return digest.hexdigest()

    def halved(self, file: ScanFile) -> tuple[np.ndarray, Size] | None:
        """A large page at half size, and its full size, if that is quicker to decode."""
        return None

    def window(self, file: ScanFile, frame: int) -> Window | None:
        """The part of the page that `pixels` gives, if it leaves out margins."""
        return None

    def is_plain(self, file: ScanFile) -> bool:
        """Whether other programs, which know nothing of tags or frames, see the same pixels."""
        return False

    def stretched(self, file: ScanFile, frame: int, size: Size) -> np.ndarray:
        """All of the page, margins included, at a size that a run has recorded for it."""
        return cv2.resize(self.pixels(file, frame), size, interpolation=cv2.INTER_AREA)


def check_size(width: float, height: float) -> None:
    if not width * height <= MAX_PIXELS:
        raise ScanError(f"{width:.0f}×{height:.0f} is more pixels than the limit of {MAX_PIXELS:,}")


def check_frames(count: int) -> None:
    if count > MAX_FRAMES:
        raise ScanError(f"more pages than the limit of {MAX_FRAMES:,}: split it")
    if not count:
        raise ScanError("it has no pages")


def file_digest(file: ScanFile) -> str:
    with file.open() as opened:
        return hashlib.file_digest(opened, "sha256").hexdigest()  # type: ignore[call-overload]

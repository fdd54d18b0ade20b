"""Keep a parsed document for its next pages, without keeping its file open.

Parsing a PDF takes time in proportion to its pages, so doing it for each page is quadratic.
"""

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

from extractor.sources.source import ScanFile

# A document holds on to all that it has loaded, so it is parsed anew after this many uses.
USES = 16


class _Reopened(io.RawIOBase):
    """Stands for a file whenever that is open."""

    opened: BinaryIO

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self.opened.seek(offset, whence)

    def readinto(self, buffer: Any) -> int:
        return self.opened.readinto(buffer)  # type: ignore[attr-defined]


class Kept:
    """The latest file's document. The caller holds a lock, and leaves the document unchanged."""

    def __init__(self, parse: Callable[[Any], Any]) -> None:
        self._parse, self._stream = parse, _Reopened()
        self._file: ScanFile | None = None
        self._document: Any = None
        self._uses = 0

    @contextmanager
    def of(self, file: ScanFile) -> Iterator[Any]:
        with file.open() as self._stream.opened:
            if file != self._file:
                self._drop()
                self._document, self._file = self._parse(self._stream), file
            self._uses += 1
            try:
                yield self._document
            except BaseException:
                self._drop()
                raise
            if self._uses == USES:
                self._drop()

    def _drop(self) -> None:
        if self._document is not None:
            self._document.close()
        self._file, self._document, self._uses = None, None, 0

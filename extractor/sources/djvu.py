"""DjVu, in which most scanned Chinese books circulate."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import numpy as np

from extractor.errors import ScanError
from extractor.sources.source import PageSource, ScanFile, check_size

# The first bit of the directory, which is the first chunk, says that the pages are in this file.
DIRECTORY_FLAGS, BUNDLED = 24, 0x80


class Djvu(PageSource):
    name = "DjVu"
    suffixes = (".djvu", ".djv")

    def recognises(self, head: bytes) -> bool:
        return head.startswith(b"AT&TFORM") and head[12:16] in {b"DJVU", b"DJVM", b"BM44", b"PM44"}

    def frames(self, file: ScanFile) -> Sequence[int]:
        with _without_panic():
            return range(_document(file).page_count())

    def pixels(self, file: ScanFile, frame: int) -> np.ndarray:
        with _without_panic():
            page = _document(file).page(frame)
            check_size(page.width, page.height)
            colours = page.render().to_numpy()[..., :3]
        grey = (colours[..., 0] == colours[..., 1]).all() and (
            colours[..., 1] == colours[..., 2]
        ).all()
        return np.ascontiguousarray(colours[..., 0] if grey else colours)


@lru_cache(maxsize=1)
def _document(file: ScanFile) -> Any:
    import djvu_rs

    head = file.head()
    if head[12:20] == b"DJVMDIRM" and not head[DIRECTORY_FLAGS] & BUNDLED:
        raise ScanError("the index of a DjVu book in many files: join them with `djvmcvt -b`")
    with file.open() as opened:
        return djvu_rs.Document.from_bytes(opened.read())


@contextmanager
def _without_panic() -> Iterator[None]:
    """A panic in the Rust decoder is no Exception, and has no class that could be imported."""
    try:
        yield
    except BaseException as error:
        if type(error).__name__ != "PanicException":
            raise
        raise ValueError(str(error)) from error

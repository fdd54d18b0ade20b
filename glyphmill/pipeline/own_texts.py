"""Find in the library the transcription that was given for a page."""

from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path

from align.errors import TextError
from align.library import Library
from align.lines import TextLines
from align.page_texts import read_page_lines
from align.pages import Passage
from glyphmill.job.inventory import Scan
from glyphmill.job.page_texts import PageText


class OwnTexts:
    def __init__(
        self, paired: Mapping[Scan, PageText], library: Library, encoding: str | None
    ) -> None:
        self._paired, self._script, self._encoding = paired, library.script, encoding
        self._works = {work.name: work for work in library.works} if paired else {}
        # The pages of one file follow each other.
        self._pages = lru_cache(maxsize=1)(self._read)

    def of(self, scan: Scan) -> Passage | None:
        """None if it has no text, or an empty one. The library has reported unreadable files."""
        text = self._paired.get(scan)
        if text is None or (work := self._works.get(text.source.name)) is None:
            return None
        pages = self._pages(text.source.files[0])
        sizes = [sum(page.lengths) for page in pages]
        if sum(sizes) != work.end - work.start or (text.whole and len(pages) > 1):
            # Its lines cannot be told, as when a glyph's description runs over two of them.
            one_line = TextLines((work.end - work.start,))
            return Passage.known(work.name, work.start, work.end, one_line) if text.whole else None
        # One text for many frames, with no page breaks, is a work like any other.
        unbroken = not text.whole and len(pages) == 1
        if unbroken or text.page >= len(pages) or not sizes[text.page]:
            return None
        start = work.start + sum(sizes[: text.page])
        return Passage.known(work.name, start, start + sizes[text.page], pages[text.page])

    def _read(self, path: Path) -> list[TextLines]:
        try:
            return read_page_lines(path, self._script, self._encoding)
        except TextError:
            return []

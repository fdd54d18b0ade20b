"""Read a transcription that was made for one page, or for each page of one file of scans."""

from pathlib import Path

from align.errors import TextError
from align.formats.files import read_layout, read_text, read_transcription
from align.formats.layout import LayoutLine, LayoutPage
from align.glyphs import glyphs_of
from align.lines import TextLines

# Plain text parts its pages with a form feed, as pdftotext and Tesseract write it.
PAGE_BREAK = "\f"


def read_page_lines(path: Path, script: str, encoding: str | None) -> list[TextLines]:
    """The lines of each of the file's pages. Their glyphs, in order, are those of its work."""
    return [_lines_of(page, script) for page in _pages(path, encoding)]


def _pages(path: Path, encoding: str | None) -> list[LayoutPage]:
    try:
        if (pages := read_layout(read_text(path, encoding))) is not None:
            return pages
    except TextError:
        pass  # It may be a packed format, such as Word's. If not, the next step says what is wrong.
    text = read_transcription(path, encoding).text.rstrip()
    return [
        LayoutPage(None, [LayoutLine(line, None) for line in page.splitlines()])
        for page in text.split(PAGE_BREAK)
    ]


def _lines_of(page: LayoutPage, script: str) -> TextLines:
    counted = [(len(glyphs_of(line.text, script)), line.box) for line in page.lines]
    lengths = tuple(length for length, _ in counted if length)
    boxes = tuple(box for length, box in counted if length and box)
    return TextLines(lengths, boxes if len(boxes) == len(lengths) else (), page.size)

"""Read a transcription file of any supported format."""

import stat
from pathlib import Path

from align.errors import TextError
from align.formats.layout import LayoutPage
from align.formats.package import MAX_TEXT_BYTES
from align.formats.table import Document, Transcription, format_of


def check_file(path: Path) -> None:
    """What can be refused without reading it."""
    try:
        facts = path.stat()
    except OSError as error:
        raise TextError(error.strerror or str(error)) from error
    if stat.S_ISDIR(facts.st_mode):
        raise TextError("a folder, not a file")
    if facts.st_size > MAX_TEXT_BYTES:
        raise TextError(f"larger than the limit of {MAX_TEXT_BYTES // 2**20} MiB: split it")


def _document(path: Path, encoding: str | None) -> Document:
    check_file(path)
    try:
        return Document(path.read_bytes(), path.suffix.lower(), encoding)
    except OSError as error:
        raise TextError(error.strerror or str(error)) from error


def read_text(path: Path, encoding: str | None = None) -> str:
    return _document(path, encoding).text


def read_transcription(path: Path, encoding: str | None = None) -> Transcription:
    document = _document(path, encoding)
    return format_of(document).read(document)


def parse_transcription(text: str, suffix: str = ".txt") -> Transcription:
    document = Document.of_text(text, suffix)
    return format_of(document).read(document)


def read_layout(text: str) -> list[LayoutPage] | None:
    """A file's pages, or None if its format does not place lines."""
    pages = format_of(Document.of_text(text)).pages
    return pages(text) if pages else None

"""Read a transcription file of any supported format."""

from dataclasses import dataclass
from pathlib import Path

from align.errors import TextError
from align.formats import markup, tei
from align.formats.encoding import decode
from align.formats.layout import read_layout
from align.formats.xml import parse, root_name

# The whole Taishō canon is about this size as plain text.
MAX_TEXT_BYTES = 256 * 2**20
# What people mistake for a transcription, and what to tell them.
NOT_TEXT = dict.fromkeys(
    [".doc", ".docx", ".odt", ".rtf", ".epub", ".pdf", ".xls", ".xlsx"], "save it as plain text"
) | dict.fromkeys([".zip", ".gz", ".bz2", ".xz", ".7z", ".rar", ".tar"], "unpack it first")


@dataclass(frozen=True)
class Transcription:
    title: str
    text: str


def read_text(path: Path, encoding: str | None = None) -> str:
    if advice := NOT_TEXT.get(path.suffix.lower()):
        raise TextError(f"not a supported format: {advice}")
    try:
        if path.stat().st_size > MAX_TEXT_BYTES:
            raise TextError(f"larger than the limit of {MAX_TEXT_BYTES // 2**20} MiB: split it")
        return decode(path.read_bytes(), encoding)
    except OSError as error:
        raise TextError(error.strerror or str(error)) from error


def read_transcription(path: Path, encoding: str | None = None) -> Transcription:
    return parse_transcription(read_text(path, encoding), path.suffix.lower())


def parse_transcription(text: str, suffix: str = ".txt") -> Transcription:
    """The format is told by the content, since people save XML as .txt and the reverse."""
    if (pages := read_layout(text)) is not None:
        return Transcription("", "\n".join(line.text for page in pages for line in page.lines))
    root = root_name(text)
    declared = text.lstrip().startswith("<?xml") or suffix in {".xml", ".tei"}
    if root in {"tei", "tei.2", "teicorpus", "html"} or (root and declared):
        tree = parse(text, html=root == "html")
        return Transcription(tei.title_of(tree), tei.text_of(tree))
    return Transcription(markup.title_of(text), markup.without_markup(text))

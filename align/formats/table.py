"""The formats that transcriptions come in. Each is told by the content, whatever the file's name."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

from align.errors import TextError
from align.formats import epub, json_strings, layout, markup, tei, word
from align.formats.encoding import decode
from align.formats.package import Package
from align.formats.references import decode_ascii_references, decode_references
from align.formats.xml import parse, root_name

ZIP = rb"PK\x03\x04"
# What people mistake for a transcription, by a pattern for its start, and what to tell them.
REMEDIES = {
    ZIP + rb".{26}mimetypeapplication/vnd\.oasis": "OpenDocument: save it as .docx or plain text",
    ZIP + rb".*(\[Content_Types\]|_rels/|docProps/|xl/)": "an Office file: save it as text or CSV",
    rb"\xd0\xcf\x11\xe0": "an old or locked Office file: save it as .docx or plain text",
    rb"\{\\rtf": "RTF: save it as .docx or plain text",
    rb"%PDF-": "a PDF: save its text as plain text",
    rb".{60}BOOKMOBI": "a Kindle book: convert it to EPUB",
    ZIP
    + rb"|Rar!|7z\xbc\xaf|\x1f\x8b|BZh\d1AY|\xfd7zXZ|.{257}ustar": "an archive: unpack it first",
    rb"version https://git-lfs": "a Git LFS pointer: fetch the file with `git lfs pull`",
}


@dataclass(frozen=True)
class Transcription:
    title: str
    text: str


@dataclass
class Document:
    """A file's content, seen in whichever way a format asks for."""

    data: bytes
    suffix: str = ""  # only settles whether something that may be XML or JSON must be
    encoding: str | None = None

    @staticmethod
    def of_text(text: str, suffix: str = "") -> "Document":
        document = Document(b"", suffix)
        document.text = text
        return document

    @cached_property
    def text(self) -> str:
        for start, remedy in REMEDIES.items():
            if re.match(start, self.data[:1024], re.DOTALL):
                raise TextError(f"not a supported format: {remedy}")
        return decode(self.data, self.encoding)

    @cached_property
    def root(self) -> str:
        return root_name(self.text)

    @cached_property
    def package(self) -> Package:
        return Package(self.data)

    @property
    def is_package(self) -> bool:
        return bool(re.match(ZIP, self.data))


@dataclass(frozen=True)
class TextFormat:
    name: str
    recognises: Callable[[Document], object]
    read: Callable[[Document], Transcription]
    pages: Callable[[str], list[layout.LayoutPage]] | None = None  # if it places lines on pages


def format_of(document: Document) -> TextFormat:
    return next(one for one in FORMATS if one.recognises(document))


def _typed(text: str) -> Transcription:
    """Text as someone typed or pasted it, with any markup."""
    text = decode_references(text)
    return Transcription(
        markup.title_of(text), decode_ascii_references(markup.without_markup(text))
    )


def _decoded(text: str) -> str:
    """References are left over where a file escaped them twice, or never declared them."""
    return decode_ascii_references(decode_references(text))


def _parsed(title: str, text: str) -> Transcription:
    return Transcription(title, _decoded(text))


def _laid_out(
    name: str,
    recognises: Callable[[Document], object],
    pages: Callable[[str], list[layout.LayoutPage]],
) -> TextFormat:
    def decoded(text: str) -> list[layout.LayoutPage]:
        return [
            replace(page, lines=[replace(line, text=_decoded(line.text)) for line in page.lines])
            for page in pages(text)
        ]

    def read(document: Document) -> Transcription:
        lines = (line.text for page in decoded(document.text) for line in page.lines)
        return Transcription("", "\n".join(lines))

    return TextFormat(name, recognises, read, decoded)


def _is_hocr(document: Document) -> bool:
    is_html = document.root in {"html", "div", "body"}
    return is_html and bool(re.search(r"ocrx?_(page|line)", document.text))


def _is_xml(document: Document) -> bool:
    declared = document.text.lstrip().startswith("<?xml") or document.suffix in {".xml", ".tei"}
    known = document.root in {"tei", "tei.2", "teicorpus", "html"}
    return known or (bool(document.root) and declared)


def _xml(document: Document) -> Transcription:
    tree = parse(document.text, html=document.root == "html")
    return _parsed(tei.title_of(tree), tei.text_of(tree))


def _is_json(document: Document) -> bool:
    named = document.suffix in {".json", ".jsonl"} and document.text.lstrip()[:1] in '{["'
    return named or bool(json_strings.START.match(document.text, 0, 100_000))


# The first that recognises a file reads it.
FORMATS: list[TextFormat] = [
    TextFormat(
        "Word",
        lambda document: document.is_package and word.main_part(document.package),
        lambda document: _typed(word.text_of(document.package)),
    ),
    TextFormat(
        "EPUB",
        lambda document: document.is_package and epub.CONTAINER in document.package.names,
        lambda document: _parsed(*epub.title_and_text(document.package)),
    ),
    _laid_out("PAGE", lambda document: document.root == "pcgts", layout.page_xml_pages),
    _laid_out("ALTO", lambda document: document.root == "alto", layout.alto_pages),
    _laid_out("hOCR", _is_hocr, layout.hocr_pages),
    TextFormat("TEI, HTML and other XML", _is_xml, _xml),
    TextFormat(
        "JSON", _is_json, lambda document: _typed("\n".join(json_strings.strings_of(document.text)))
    ),
    TextFormat("plain text", lambda document: True, lambda document: _typed(document.text)),
]

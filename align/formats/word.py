"""The body of a Word file, with tracked changes accepted."""

import re
from collections.abc import Iterator

from align.errors import TextError
from align.formats.encoding import decode
from align.formats.package import Package
from align.formats.tei import UNKNOWN_GLYPH
from align.formats.xml import Element, children, descendants, name, parse

MAIN_PART = re.compile(r"word/document\d*\.xml")
# Deleted text, readings above glyphs, settings, and the second copy of each text box.
NOT_SHOWN = frozenset(["del", "moveFrom", "rt", "pPr", "rPr", "Fallback"])
STANDS_FOR = {"tab": " ", "br": "\n", "cr": "\n", "noBreakHyphen": "-", "sym": UNKNOWN_GLYPH}
PICTURES = frozenset(["drawing", "pict", "object"])


def main_part(package: Package) -> str | None:
    return min(filter(MAIN_PART.fullmatch, package.names), default=None)


def text_of(package: Package) -> str:
    root = parse(decode(package.read(main_part(package) or "")))
    if next(descendants(root, "altChunk"), None) is not None:
        raise TextError("it holds text in another format: open it in Word and save it again")
    return "".join(_pieces(root))


def _pieces(element: Element) -> Iterator[str]:
    tag = name(element)
    if tag == "t":
        yield element.text or ""
    elif tag in STANDS_FOR:
        yield STANDS_FOR[tag]
    elif tag in PICTURES and element.find(".//{*}t") is None:
        # A picture within a line of text is a glyph that could not be typed.
        paragraph = next(element.iterancestors("{*}p"), element)
        floats = element.find("{*}anchor") is not None
        yield UNKNOWN_GLYPH * (not floats and paragraph.find(".//{*}t") is not None)
    elif tag not in NOT_SHOWN and not _is_hidden(element):
        for child in element:
            yield from _pieces(child)
        yield "\n" * (tag == "p")


def _is_hidden(run: Element) -> bool:
    switches = (one for style in children(run, "rPr") for one in children(style, "vanish"))
    return any({"0", "false", "off"}.isdisjoint(switch.values()) for switch in switches)

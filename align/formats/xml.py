"""Parse XML and HTML without letting a file reach the disk or the network."""

import re
from collections.abc import Iterator
from typing import Any

from lxml import etree

from align.errors import TextError

Element = Any
# libxml2's own limit, which it enforces while parsing.
MAX_DEPTH = 256
DECLARATION = re.compile(r"<\?xml\s[^>]*\?>")
# Names of rare glyphs, such as &KR0001;, are written as entities that nothing declares.
UNDECLARED = re.compile(r"&(?!(?:amp|lt|gt|quot|apos);)(?=[A-Za-z][\w.+-]{1,30};)")
ROOT = re.compile(
    r"(?:\s|<\?.*?\?>|<!--.*?-->)*+<(?:!DOCTYPE\s+)?(?:[\w.-]+:)?([\w.-]+)", re.I | re.S
)


def root_name(text: str) -> str:
    """The root element's name in lower case, or "" if the text does not start as XML does."""
    found = ROOT.match(text, 0, 20_000)
    return found[1].lower() if found else ""


def parse(text: str, *, html: bool = False) -> Element:
    # The text is decoded already, so the encoding it declares no longer holds.
    text = DECLARATION.sub("", text, count=1)
    if not html and "<!DOCTYPE" not in text:
        text = UNDECLARED.sub("&amp;", text)
    data = text.encode("utf-8", errors="replace")
    shared = {"encoding": "utf-8", "no_network": True, "remove_comments": True, "remove_pis": True}
    parser = (
        etree.HTMLParser(**shared)
        if html
        else etree.XMLParser(resolve_entities=False, load_dtd=False, **shared)
    )
    try:
        root = etree.fromstring(data, parser)
    except etree.XMLSyntaxError as error:
        root, cause = None, error.msg
    else:
        cause = next((entry.message for entry in parser.error_log if "depth" in entry.message), "")
    if "depth" in cause:
        raise TextError(f"elements are nested deeper than the limit of {MAX_DEPTH}")
    if root is None:
        raise TextError(f"not well-formed XML: {cause or 'no elements'}")
    return root


def name(element: Element) -> str:
    """The name without its namespace; "" for an entity reference."""
    return element.tag.rpartition("}")[2] if isinstance(element.tag, str) else ""


def children(element: Element, wanted: str) -> list[Element]:
    return [child for child in element if name(child) == wanted]


def descendants(element: Element, wanted: str) -> Iterator[Element]:
    return element.iter("{*}" + wanted)

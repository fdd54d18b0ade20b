"""The printed text of a TEI file, such as CBETA's, or of other XML that wraps running text."""

import re
from collections.abc import Iterator

from align.formats.references import character
from align.formats.xml import Element, children, descendants, name

# Editors' additions, other editions' readings and navigation.
NOT_PRINTED = frozenset(
    [
        "teiHeader",
        "back",
        "standOff",
        "facsimile",
        "charDecl",
        "rt",
        "rp",
        "rdg",
        "rdgGrp",
        "mulu",
        "docNumber",
        "figDesc",
        "desc",
        "fw",
        "script",
        "style",
    ]
)
# Of a <choice>, the source has these.
AS_PRINTED = ("sic", "orig", "abbr")
BREAKS = frozenset(
    ["lb", "p", "l", "head", "div", "byline", "item", "cell", "br", "li", "td", "h1", "h2", "h3"]
)
XML_ID = "{http://www.w3.org/XML/1998/namespace}id"
UNKNOWN_GLYPH = "□"
# A longer gap is a lost passage, which the alignment passes over as a whole.
LONGEST_GAP = 40
GLYPH_UNITS = ("char", "glyph", "letter", "字")
BY_PARTS = re.compile(r"\[.+\]|[\u2ff0-\u2fff].+")
# What EPUB calls an editor's notes, their marks and page numbers.
EPUB_APPARATUS = frozenset(["footnote", "footnotes", "endnote", "endnotes", "noteref", "pagebreak"])
EPUB_TYPE = "{http://www.idpf.org/2007/ops}type"


def title_of(root: Element) -> str:
    titles = [title for head in descendants(root, "titleStmt") for title in children(head, "title")]
    titles.sort(key=lambda title: title.get("level") != "m")
    return "".join(titles[0].itertext()).strip() if titles else ""


def text_of(root: Element) -> str:
    declared = [*descendants(root, "char"), *descendants(root, "glyph")]
    rare = {f"#{char.get(XML_ID)}": _declared(char) for char in declared}
    bodies = children(root, "body") if name(root) == "html" else [root]
    return "".join(piece for body in bodies for piece in _pieces(body, rare))


def _declared(char: Element) -> str:
    """A rare glyph's own code point, else its description by parts."""
    for mapping in children(char, "mapping"):
        written = (mapping.text or "").strip()
        if mapping.get("type", "").lower() == "unicode":
            if code := re.fullmatch(r"(?:U\+)?([0-9A-Fa-f]{4,5})", written):
                return character(int(code[1], 16))
            if len(written) == 1:
                return written
    properties = [(one.get("name"), one.get("value")) for one in children(char, "localProp")]
    for one in children(char, "charProp"):
        properties.append((one.findtext("{*}localName"), one.findtext("{*}value")))
    properties += [(one.get("type"), one.text) for one in children(char, "mapping")]
    for kind, value in properties:
        if value and (kind == "composition" or BY_PARTS.fullmatch(value.strip())):
            return value.strip()
    return ""


def _places_held(gap: Element) -> int:
    """One, unless the gap is measured in glyphs."""
    measure = f"{gap.get('quantity') or gap.get('extent') or ''} {gap.get('unit', '')}".strip()
    counted = re.fullmatch(r"([0-9]{1,6})\s*(.*)", measure)
    if counted and (not counted[2] or counted[2].startswith(GLYPH_UNITS)):
        return min(int(counted[1]), LONGEST_GAP)
    return 1


def _is_in_a_line(picture: Element) -> bool:
    """Web pages and EPUB show a rare glyph as a small picture among the others."""
    before = picture.getprevious()
    around = picture.getparent().text if before is None else before.tail, picture.tail
    return any(text and text.strip() for text in around)


def _pieces(element: Element, rare: dict[str, str]) -> Iterator[str]:
    tag = name(element)
    if not tag:
        # An entity that was left unexpanded stands for one glyph.
        yield element.text
    elif tag == "g":
        reference, own = element.get("ref", ""), (element.text or "").strip()
        private = len(own) == 1 and ("\ue000" <= own <= "\uf8ff" or own >= "\U000f0000")
        known = ("" if private else own) or rare.get(reference)
        yield known or (f"&{reference.lstrip('#')};" if reference else own or UNKNOWN_GLYPH)
    elif tag == "gap" or (tag == "unclear" and not len(element) and not element.text):
        yield UNKNOWN_GLYPH * _places_held(element)
    elif tag == "img":
        yield UNKNOWN_GLYPH * _is_in_a_line(element)
    elif tag == "choice" and len(element):
        yield from _pieces(min(element, key=lambda child: name(child) not in AS_PRINTED), rare)
    elif tag not in NOT_PRINTED and not _is_apparatus(element):
        if tag in BREAKS:
            yield "¬\n" if element.get("break") == "no" else "\n"
        yield element.text or ""
        for child in element:
            yield from _pieces(child, rare)
            yield child.tail or ""


def _is_apparatus(element: Element) -> bool:
    place = element.get("place", "")
    if EPUB_APPARATUS.intersection(element.get(EPUB_TYPE, element.get("epub:type", "")).split()):
        return True
    if name(element) == "note":
        return not place.startswith(("inline", "interlinear")) and bool(
            place or element.get("type") or element.get("resp")
        )
    return name(element) == "t" and place == "foot"

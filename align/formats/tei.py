"""The printed text of a TEI file, such as CBETA's, or of other XML that wraps running text."""

from collections.abc import Iterator

from align.formats.xml import Element, children, descendants, name

# Editors' additions, other editions' readings and navigation.
NOT_PRINTED = frozenset(
    [
        "teiHeader",
        "back",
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
BREAKS = frozenset(["lb", "p", "l", "head", "div", "byline", "item", "cell", "br"])
XML_ID = "{http://www.w3.org/XML/1998/namespace}id"
UNKNOWN_GLYPH = "□"


def title_of(root: Element) -> str:
    titles = [title for head in descendants(root, "titleStmt") for title in children(head, "title")]
    titles.sort(key=lambda title: title.get("level") != "m")
    return "".join(titles[0].itertext()).strip() if titles else ""


def text_of(root: Element) -> str:
    rare = {f"#{char.get(XML_ID)}": _declared(char) for char in descendants(root, "char")}
    bodies = children(root, "body") if name(root) == "html" else [root]
    return "".join(piece for body in bodies for piece in _pieces(body, rare))


def _declared(char: Element) -> str:
    """A rare glyph's own code point, else its description by parts."""
    for mapping in children(char, "mapping"):
        code = (mapping.text or "").strip().removeprefix("U+")
        if mapping.get("type") == "unicode" and 4 <= len(code) <= 5:
            try:
                return chr(int(code, 16))
            except ValueError:
                continue
    for prop in children(char, "charProp"):
        if prop.findtext("{*}localName") == "composition":
            return (prop.findtext("{*}value") or "").strip()
    return ""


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
    if name(element) == "note":
        return not place.startswith(("inline", "interlinear")) and bool(
            place or element.get("type") or element.get("resp")
        )
    return name(element) == "t" and place == "foot"

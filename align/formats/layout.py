"""Lines of text and their places, from PAGE, ALTO and hOCR."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

from align.formats.xml import Element, children, descendants, name, parse

Box = tuple[float, float, float, float]
HOCR_LINES = frozenset(["ocr_line", "ocrx_line", "ocr_header", "ocr_caption", "ocr_textfloat"])
NUMBER = r"-?\d{1,9}(?:\.\d+)?"


@dataclass(frozen=True)
class LayoutLine:
    text: str
    box: Box | None


@dataclass(frozen=True)
class LayoutPage:
    """Lines in reading order. Boxes are in the units of `size`, where the file gives one."""

    size: tuple[float, float] | None
    lines: list[LayoutLine]


def page_xml_pages(text: str) -> list[LayoutPage]:
    return [_page_xml(page) for page in descendants(parse(text), "Page")]


def alto_pages(text: str) -> list[LayoutPage]:
    root = parse(text)
    ranks = _alto_ranks(root)
    return [_alto(page, ranks) for page in descendants(root, "Page")]


def hocr_pages(text: str) -> list[LayoutPage]:
    tree = parse(text, html=True)
    return [_hocr(page) for page in _of_class(tree, {"ocr_page"}) or [tree]]


def _numbers(element: Element, *attributes: str) -> list[float] | None:
    try:
        values = [float(element.get(attribute, "")) for attribute in attributes]
    except ValueError:
        return None
    return values if all(map(math.isfinite, values)) else None


def _size(element: Element, width: str, height: str) -> tuple[float, float] | None:
    values = _numbers(element, width, height)
    return (values[0], values[1]) if values and min(values) > 0 else None


def _page_xml(page: Element) -> LayoutPage:
    ranks = {
        region: rank
        for order in children(page, "ReadingOrder")
        for rank, region in enumerate(_ordered_regions(order))
    }

    def rank(line: Element) -> int:
        ids = (ancestor.get("id") for ancestor in (line, *line.iterancestors()))
        return next((ranks[one] for one in ids if one in ranks), len(ranks))

    bare = [r for r in descendants(page, "TextRegion") if r.find(".//{*}TextLine") is None]
    lines = sorted([*descendants(page, "TextLine"), *bare], key=rank)
    return LayoutPage(
        _size(page, "imageWidth", "imageHeight"),
        [LayoutLine(_equivalent(line), _outline(line)) for line in lines],
    )


def _index(element: Element) -> float:
    return (_numbers(element, "index") or [0])[0]


def _ordered_regions(group: Element) -> Iterable[str]:
    for member in sorted(filter(name, group), key=_index):
        if member.get("regionRef"):
            yield member.get("regionRef")
        yield from _ordered_regions(member)


def _equivalent(element: Element) -> str:
    for equivalent in sorted(children(element, "TextEquiv"), key=_index):
        if text := (equivalent.findtext("{*}Unicode") or "").strip():
            return text
    words = " ".join(map(_equivalent, children(element, "Word")))
    return words or "".join(map(_equivalent, children(element, "Glyph")))


def _outline(line: Element) -> Box | None:
    for coords in children(line, "Coords"):
        old_style = " ".join(f"{p.get('x')},{p.get('y')}" for p in children(coords, "Point"))
        pairs = re.findall(f"({NUMBER}),({NUMBER})", coords.get("points") or old_style)
        if pairs:
            xs, ys = ([float(pair[axis]) for pair in pairs] for axis in (0, 1))
            return min(xs), min(ys), max(xs), max(ys)
    return None


def _alto_ranks(root: Element) -> dict[str, int]:
    """The order of blocks, lines or words: by ReadingOrder, or before ALTO 4.3 by IDNEXT."""
    listed = [
        reference
        for order in descendants(root, "ReadingOrder")
        for member in descendants(order, "ElementRef")
        for reference in member.get("REF", "").split()
    ]
    if not listed:
        blocks = list(descendants(root, "TextBlock"))
        following = {block.get("ID"): block.get("IDNEXT") for block in blocks if block.get("ID")}
        continuations = set(following.values())
        for block in [one for one in following if one not in continuations]:
            while block in following and continuations != {None}:
                listed.append(block)
                block = following.pop(block)
    return {reference: rank for rank, reference in enumerate(dict.fromkeys(listed))}


def _alto(page: Element, ranks: dict[str, int]) -> LayoutPage:
    def rank(line: Element) -> int:
        ids = (one.get("ID") for one in (line, *children(line, "String"), *line.iterancestors()))
        return next((ranks[one] for one in ids if one in ranks), len(ranks))

    lines = []
    for line in sorted(descendants(page, "TextLine"), key=rank):
        text = " ".join(word.get("CONTENT", "") for word in children(line, "String"))
        box = None
        if place := _numbers(line, "HPOS", "VPOS", "WIDTH", "HEIGHT"):
            box = (place[0], place[1], place[0] + place[2], place[1] + place[3])
        lines.append(LayoutLine(text + "¬" * len(children(line, "HYP")), box))
    return LayoutPage(_size(page, "WIDTH", "HEIGHT"), lines)


def _of_class(tree: Element, classes: Iterable[str]) -> list[Element]:
    wanted = frozenset(classes)
    return [one for one in tree.iter("*") if wanted.intersection(one.get("class", "").split())]


def _bbox(element: Element) -> Box | None:
    found = re.search("bbox" + rf"\s+({NUMBER})" * 4, element.get("title", ""))
    return (float(found[1]), float(found[2]), float(found[3]), float(found[4])) if found else None


def _hocr(page: Element) -> LayoutPage:
    lines = []
    for line in _of_class(page, HOCR_LINES):
        if len(_of_class(line, HOCR_LINES)) == 1:
            words = ["".join(word.itertext()) for word in _of_class(line, {"ocrx_word"})]
            if any(word.isspace() for word in words):
                words = "".join(words).split()  # kraken writes each character as a word
            words = words or "".join(line.itertext()).split()
            lines.append(LayoutLine(" ".join("".join(w.split()) for w in words), _bbox(line)))
    box = _bbox(page)
    return LayoutPage((box[2], box[3]) if box and min(box[2:]) > 0 else None, lines)

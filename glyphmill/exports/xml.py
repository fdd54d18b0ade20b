"""Write a sheet as PAGE 2019, ALTO 4 or hOCR, with the box of every glyph."""

import re
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from itertools import chain
from typing import Any

from lxml import etree

from glyphmill import __version__
from glyphmill.exports.outline import Points, outline_of
from glyphmill.exports.sheet import Glyph, Sheet, box_of, mean_confidence, text_of
from glyphmill.scripts import SCRIPTS

PAGE = "http://schema.primaresearch.org/PAGE/gts/pagecontent/2019-07-15"
ALTO = "http://www.loc.gov/standards/alto/ns-v4#"
XHTML = "http://www.w3.org/1999/xhtml"
NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
Element = Any


def _root(namespace: str, tag: str) -> Element:
    return etree.Element(f"{{{namespace}}}{tag}", nsmap={None: namespace})


def _add(parent: Element, tag: str, text: str | None = None, /, **attributes: object) -> Element:
    values = {name: NOT_XML.sub("\ufffd", str(value)) for name, value in attributes.items()}
    child = etree.SubElement(parent, etree.QName(etree.QName(parent).namespace, tag), values)
    child.text = text and NOT_XML.sub("\ufffd", text)
    return child


def _bytes(root: Element) -> bytes:
    return etree.tostring(root, encoding="UTF-8", xml_declaration=True, pretty_print=True)


def _confidence(glyphs: Sequence[Glyph]) -> str:
    return f"{mean_confidence(glyphs):.4f}"


def _points(points: Points, joiner: str = ",") -> str:
    return " ".join(f"{x}{joiner}{y}" for x, y in points)


def _corners(box: Sequence[int]) -> Points:
    x0, y0, x1, y1 = box
    return [[x0, y0], [x1, y0], [x1, y1], [x0, y1]]


def page_xml(sheet: Sheet) -> bytes:
    def outlined(parent: Element, tag: str, glyphs: Sequence[Glyph], **attributes: str) -> Element:
        element = _add(parent, tag, **attributes)
        _add(element, "Coords", points=_points(_corners(box_of(glyphs))))
        return element

    def transcribe(element: Element, glyphs: Sequence[Glyph]) -> None:
        _add(_add(element, "TextEquiv", conf=_confidence(glyphs)), "Unicode", text_of(glyphs))

    root, now = _root(PAGE, "PcGts"), datetime.now(UTC).isoformat(timespec="seconds")
    metadata = _add(root, "Metadata")
    for tag, text in ("Creator", f"glyphmill {__version__}"), ("Created", now), ("LastChange", now):
        _add(metadata, tag, text)
    size = {"imageWidth": sheet.width, "imageHeight": sheet.height}
    page = _add(
        root,
        "Page",
        imageFilename=sheet.image or sheet.page,
        conf=_confidence(sheet.glyphs),
        **size,
    )
    if not sheet.glyphs:
        return _bytes(root)
    vertical = SCRIPTS[sheet.script].vertical
    direction = (
        {"readingDirection": "top-to-bottom", "textLineOrder": "right-to-left"} if vertical else {}
    )
    outlines = [outline_of(glyphs, sheet) for glyphs in sheet.lines()]
    xs, ys = zip(
        *_corners(box_of(sheet.glyphs)), *chain(*(o.polygon for o in outlines)), strict=True
    )
    region = _add(page, "TextRegion", id="region", **direction)
    _add(region, "Coords", points=_points(_corners((min(xs), min(ys), max(xs), max(ys)))))
    for n, (glyphs, outline) in enumerate(zip(sheet.lines(), outlines, strict=True)):
        kind = {"custom": "structure {type:note;}"} if glyphs[0].note else {}
        line = _add(region, "TextLine", id=f"l{n}", **kind)
        _add(line, "Coords", points=_points(outline.polygon))
        _add(line, "Baseline", points=_points(outline.baseline))
        for w, letters in enumerate(sheet.words(glyphs)):
            word = outlined(line, "Word", letters, id=f"l{n}_w{w}")
            for g, glyph in enumerate(letters):
                element = outlined(word, "Glyph", [glyph], id=f"l{n}_w{w}_g{g}")
                if glyph.label:
                    transcribe(element, [glyph])
            transcribe(word, letters)
        transcribe(line, glyphs)
    _add(_add(region, "TextEquiv", conf=_confidence(sheet.glyphs)), "Unicode", sheet.text)
    return _bytes(root)


def alto(sheet: Sheet) -> bytes:
    def placed(parent: Element, tag: str, glyphs: Sequence[Glyph], **attributes: str) -> Element:
        x0, y0, x1, y1 = box_of(glyphs)
        return _add(parent, tag, HPOS=x0, VPOS=y0, WIDTH=x1 - x0, HEIGHT=y1 - y0, **attributes)

    root = _root(ALTO, "alto")
    description = _add(root, "Description")
    _add(description, "MeasurementUnit", "pixel")
    _add(_add(description, "sourceImageInformation"), "fileName", sheet.image or sheet.page)
    size = {"WIDTH": sheet.width, "HEIGHT": sheet.height}
    facts = {"ID": "page", "PHYSICAL_IMG_NR": sheet.frame + 1, "PC": _confidence(sheet.glyphs)}
    space = _add(
        _add(_add(root, "Layout"), "Page", **facts, **size), "PrintSpace", HPOS=0, VPOS=0, **size
    )
    block = placed(space, "TextBlock", sheet.glyphs, ID="block") if sheet.glyphs else None
    for n, glyphs in enumerate(sheet.lines()):
        polygon, baseline = outline_of(glyphs, sheet)
        line = placed(block, "TextLine", glyphs, ID=f"l{n}", BASELINE=_points(baseline, " "))
        _add(_add(line, "Shape"), "Polygon", POINTS=_points(polygon, " "))
        for w, letters in enumerate(sheet.words(glyphs)):
            if w:
                _add(line, "SP")
            word = placed(
                line,
                "String",
                letters,
                ID=f"l{n}_w{w}",
                CONTENT=text_of(letters),
                WC=_confidence(letters),
            )
            for g, glyph in enumerate(letters):
                # The schema allows a glyph one code point. The word holds the whole label.
                text = text_of([glyph])
                element = placed(
                    word,
                    "Glyph",
                    [glyph],
                    ID=f"l{n}_w{w}_g{g}",
                    CONTENT=text[0],
                    GC=_confidence([glyph]),
                )
                if 1 < len(text) <= 3:
                    _add(element, "Variant", CONTENT=text)
    return _bytes(root)


def hocr(sheet: Sheet) -> bytes:
    def span(parent: Element, kind: str, title: str, text: str | None = None) -> Element:
        return _add(parent, "span", text, **{"class": kind}, title=title)

    def corners(glyphs: Sequence[Glyph]) -> str:
        return " ".join(map(str, box_of(glyphs)))

    root = _root(XHTML, "html")
    head = _add(root, "head")
    _add(head, "title", sheet.page)
    _add(head, "meta", charset="utf-8")
    _add(head, "meta", name="ocr-system", content=f"glyphmill {__version__}")
    _add(head, "meta", name="ocr-capabilities", content="ocr_page ocr_line ocrx_word ocrx_cinfo")
    image = (sheet.image or sheet.page).replace("%", "%25").replace('"', "%22").replace(";", "%3B")
    title = f'bbox 0 0 {sheet.width} {sheet.height}; image "{image}"; ppageno {sheet.frame}'
    title += f"; x_conf {100 * sheet.confidence:.1f}"
    page = _add(_add(root, "body"), "div", "\n", **{"class": "ocr_page"}, title=title)
    for glyphs in sheet.lines():
        line = span(page, "ocr_line", f"bbox {corners(glyphs)}")
        line.tail = "\n"
        for letters in sheet.words(glyphs):
            word = span(
                line,
                "ocrx_word",
                f"bbox {corners(letters)}; x_wconf {100 * mean_confidence(letters):.0f}",
            )
            word.tail = " "
            for glyph in letters:
                facts = f"x_bboxes {corners([glyph])}; x_conf {100 * glyph.confidence:.1f}"
                span(word, "ocrx_cinfo", facts, text_of([glyph]))
    return etree.tostring(root, encoding="UTF-8", doctype="<!DOCTYPE html>")


WRITERS: dict[str, tuple[str, Callable[[Sheet], bytes]]] = {
    "page": (".xml", page_xml),
    "alto": (".xml", alto),
    "hocr": (".hocr", hocr),
}

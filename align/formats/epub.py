"""The chapters of an EPUB, in the order of its spine."""

import posixpath
from urllib.parse import unquote

from align.errors import TextError
from align.formats import tei
from align.formats.encoding import decode
from align.formats.package import Package
from align.formats.xml import Element, descendants, parse

CONTAINER, ENCRYPTION = "META-INF/container.xml", "META-INF/encryption.xml"


def title_and_text(package: Package) -> tuple[str, str]:
    roots = _values(_part(package, CONTAINER), "rootfile", "full-path")
    if not roots:
        raise TextError("damaged: it names no list of chapters: save it again")
    contents = _part(package, roots[0])
    chapters = _chapters(contents, posixpath.dirname(roots[0]))
    if ENCRYPTION in package.names:
        locked = map(unquote, _values(_part(package, ENCRYPTION), "CipherReference", "URI"))
        if set(chapters).intersection(locked):
            raise TextError("its chapters are locked by DRM: use a copy that is not")
    title = next((one.text or "" for one in descendants(contents, "title")), "")
    return title.strip(), "\n".join(_chapter_text(package, chapter) for chapter in chapters)


def _part(package: Package, name: str) -> Element:
    return parse(decode(package.read(name)))


def _values(root: Element, tag: str, attribute: str) -> list[str]:
    return [element.get(attribute, "") for element in descendants(root, tag)]


def _chapters(contents: Element, folder: str) -> list[str]:
    """The table of contents repeats the headings, and is left out."""
    items = {item.get("id"): item for item in descendants(contents, "item")}
    chapters = []
    for reference in _values(contents, "itemref", "idref"):
        if (item := items.get(reference)) is None:
            raise TextError(f"damaged: its chapter {reference} is missing: save it again")
        is_picture = item.get("media-type", "").startswith("image/")
        if not is_picture and "nav" not in item.get("properties", "").split():
            path = posixpath.join(folder, unquote(item.get("href", "").partition("#")[0]))
            chapters.append(posixpath.normpath(path))
    return list(dict.fromkeys(chapters))


def _chapter_text(package: Package, name: str) -> str:
    """As XML if it can be: to an HTML parser, all that follows <title/> is the title."""
    text = decode(package.read(name))
    try:
        return tei.text_of(parse(text))
    except TextError:
        return tei.text_of(parse(text, html=True))

"""Character references and escapes, as web pages and programs leave them in a text."""

import html
import re
from html.entities import html5

HEX = "[0-9A-Fa-f]"
# One of the groups holds the code. A reference may have been escaped a second time.
NUMERIC = re.compile(
    rf"""
      &(?:amp;)?\#(?:[xX]({HEX}{{1,8}})|(?P<decimal>[0-9]{{1,8}}))(?:;|(?![0-9A-Za-z]))
    | (?:\\\\?|%)u({HEX}{{4}}) | \\U({HEX}{{8}}) | \\[ux]\{{({HEX}{{2,6}})\}}
    | &U[+-]({HEX}{{4,8}}); | <U\+({HEX}{{4,8}})> | \[U\+({HEX}{{4,6}})\]
    | (?<![(（0-9A-Za-z])U\+({HEX}{{4,5}})(?![0-9A-Za-z])    # in parentheses it is a remark
    """,
    re.VERBOSE,
)
UTF8_BYTES = re.compile(rf"(?:(?:%|\\x)[89A-Fa-f]{HEX}){{2,}}")
NAMED = re.compile(r"&(?:amp;)?([A-Za-z][A-Za-z0-9]{1,31};)")
ASCII = re.compile(r"&(?:amp|lt|gt|quot|apos|#[0-9]{1,3}|#[xX][0-9A-Fa-f]{1,4});")
SURROGATE = re.compile("[\ud800-\udfff]")


def character(code: int) -> str:
    """A code that is no character still holds a place."""
    return chr(code) if code <= 0x10FFFF and not 0xD800 <= code <= 0xDFFF else "\ufffd"


def decode_references(text: str) -> str:
    """All but those of ASCII, which could be taken for markup. Unknown names are rare glyphs."""
    text = NAMED.sub(_named, UTF8_BYTES.sub(_utf8, NUMERIC.sub(_numeric, text)))
    if SURROGATE.search(text):
        return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
    return text


def decode_ascii_references(text: str) -> str:
    return ASCII.sub(lambda found: html.unescape(found[0]), text)


def _numeric(found: re.Match[str]) -> str:
    code = int(found[found.lastindex or 0], 10 if found["decimal"] else 16)
    if code < 0x80:
        return f"&#{code};"
    if code < 0xA0:
        return html.unescape(f"&#{code};")  # meant as Windows-1252
    return chr(code) if code <= 0x10FFFF else "\ufffd"


def _utf8(found: re.Match[str]) -> str:
    try:
        return bytes.fromhex(re.sub(r"%|\\x", "", found[0])).decode()
    except UnicodeError:
        return found[0]


def _named(found: re.Match[str]) -> str:
    meant = html5.get(found[1], "")
    return found[0] if meant.isascii() else meant

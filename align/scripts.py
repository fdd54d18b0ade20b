"""The text's half of each script: what counts as a glyph, and how long a match must be."""

import re
import sys
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from align.parts import descriptions
from align.syllables import HANGUL, JAMO_TAIL, KANA, VOICING

# A transcriber's mark for a glyph that could not be read or typed. It holds a place, but no label.
PLACEHOLDERS = frozenset("□■〓�")
HAN = "\u3005\u3007\u303b\u2e80-\u2fd5\u3400-\u4dbf\u4e00-\u9fff\ue000-\ufaff\U00020000-\U0003ffff"
PRIVATE = "\U000f0000-\U0010fffd"
SELECTORS = "\ufe00-\ufe0f\U000e0100-\U000e01ef"
ENTITY = r"&(?!(?:amp|lt|gt|quot|apos|nbsp);)[A-Za-z][\w.+-]{1,30};"
PARTS = rf"[{HAN}{PRIVATE}㇀-㇣ァ-ヺ○?？A-Z()*/@+-]"
# Each alternative starts with a rare character, so the search skips ordinary text quickly.
# It is compiled on first use: that takes a fifth of a second, and workers seldom need it.
HAN_COMPOSITE = (
    rf"[\u2ff0-\u2fff\u31ef]|[{SELECTORS}{VOICING}]|[{JAMO_TAIL}]+|{ENTITY}"
    rf"|\[(?=[^\]]{{0,40}}[{HAN}])(?=[^\]]{{1,40}}[*/@+-]){PARTS}{{3,40}}\]"
    rf"|{descriptions(HAN + PRIVATE)}"
)
# These belong to the glyph before them.
DEPENDENT = re.compile(f"[{SELECTORS}{VOICING}{JAMO_TAIL}]")
IDS_PART = re.compile(rf"{ENTITY}|[^\s][{SELECTORS}]?")
IDS_ARITY = {chr(code): 2 for code in (*range(0x2FF0, 0x3000), 0x31EF)}
IDS_ARITY |= {"⿲": 3, "⿳": 3, "\u2ffe": 1, "\u2fff": 1}
LATIN_COMPOSITE = re.compile("[^\\s\u0300-\u036f][\u0300-\u036f\u1dc0-\u1dff]+")


@dataclass(frozen=True, kw_only=True)
class TextRules:
    # Whether each code point is a glyph.
    printed: Callable[[], np.ndarray]
    # Where a text has glyphs of several code points.
    composites: Callable[[str], list[tuple[int, int]]]
    # Glyphs in an n-gram of the index: enough to be rare, and few enough to be read right on a bad page.
    gram: int
    # Lone matches are chance. One counts if it is among this many matches within this many glyphs.
    run: tuple[int, int]
    # Text kept on each side of a page's matches, since its ends may be read too badly to match.
    margin: int
    # Letters match more easily than Han characters, so this many glyphs count as one.
    unit: int


@cache
def _han_printed() -> np.ndarray:
    """Punctuation is no glyph."""
    table = np.zeros(sys.maxunicode + 1, bool)
    ranges = HAN + KANA + HANGUL + PRIVATE + "".join(PLACEHOLDERS)
    for first, last in re.findall("(.)(?:-(.))?", ranges):
        table[ord(first) : ord(last or first) + 1] = True
    return table


@cache
def _latin_printed() -> np.ndarray:
    """Punctuation is a glyph too."""
    table = np.zeros(sys.maxunicode + 1, bool)
    for code in (*range(0x2E80), *range(0xA720, 0xA800), *range(0xE000, 0xFB07)):
        category = unicodedata.category(chr(code))
        table[code] = category[0] in "LNPS" or category == "Co"
    return table


def _latin_composites(text: str) -> list[tuple[int, int]]:
    return [found.span() for found in LATIN_COMPOSITE.finditer(text)]


def _han_composites(text: str) -> list[tuple[int, int]]:
    spans: list[tuple[int, int]] = []
    for found in re.finditer(HAN_COMPOSITE, text):
        start, end = found.span()
        if spans and start < spans[-1][1]:
            continue
        if found[0] in IDS_ARITY:
            end = _description_end(text, start)
        elif DEPENDENT.match(found[0]):
            start -= 1
            if start < (spans[-1][1] if spans else 0) or not _han_printed()[ord(text[start])]:
                continue
        spans.append((start, end))
    return spans


def _description_end(text: str, position: int) -> int:
    """Where the ideographic description sequence that starts here ends."""
    wanted = 1
    while wanted and (part := IDS_PART.match(text, position)):
        wanted += IDS_ARITY.get(part[0], 0) - 1
        position = part.end()
    return position


RULES = {
    "han": TextRules(
        printed=_han_printed, composites=_han_composites, gram=3, run=(3, 6), margin=150, unit=1
    ),
    "latin": TextRules(
        printed=_latin_printed,
        composites=_latin_composites,
        gram=6,
        run=(8, 11),
        margin=300,
        unit=4,
    ),
}

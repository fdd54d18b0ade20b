"""Cut text into glyphs: the units that a printer would have cut as one."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cache

import numpy as np

from align.parts import descriptions
from align.syllables import HANGUL, JAMO_TAIL, KANA, VOICING

# Glyphs written with several code points are numbered from here.
COMPOSITE = 0x110000
# A transcriber's mark for a glyph that could not be read or typed. It holds a place, but no label.
PLACEHOLDERS = frozenset("□■〓�")
HAN = "\u3005\u3007\u303b\u2e80-\u2fd5\u3400-\u4dbf\u4e00-\u9fff\ue000-\ufaff\U00020000-\U0003ffff"
PRIVATE = "\U000f0000-\U0010fffd"
SELECTORS = "\ufe00-\ufe0f\U000e0100-\U000e01ef"
ENTITY = r"&(?!(?:amp|lt|gt|quot|apos|nbsp);)[A-Za-z][\w.+-]{1,30};"
PARTS = rf"[{HAN}{PRIVATE}㇀-㇣ァ-ヺ○?？A-Z()*/@+-]"
# Each alternative starts with a rare character, so the search skips ordinary text quickly.
HAN_COMPOSITE = re.compile(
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


@dataclass(frozen=True)
class Glyphs:
    codes: np.ndarray  # uint32: a code point, or COMPOSITE plus an index into the composites
    offsets: np.ndarray  # uint32: where each starts in the text


def split_glyphs(text: str, script: str, composites: dict[str, int]) -> Glyphs:
    """The text's glyphs. New glyphs of several code points are added to `composites`."""
    codes = np.frombuffer(text.encode("utf-32-le", "replace"), np.uint32).copy()
    kept = is_printed(script)[codes]
    spans = _han_composites(text) if script == "han" else _latin_composites(text)
    for start, end in spans:
        codes[start] = COMPOSITE + composites.setdefault(text[start:end], len(composites))
        kept[start], kept[start + 1 : end] = True, False
    return Glyphs(codes[kept], np.flatnonzero(kept).astype(np.uint32))


def spell(codes: np.ndarray, composites: list[str]) -> list[str]:
    return [chr(c) if c < COMPOSITE else composites[c - COMPOSITE] for c in codes.tolist()]


def glyphs_of(text: str, script: str = "han") -> list[str]:
    composites: dict[str, int] = {}
    return spell(split_glyphs(text, script, composites).codes, list(composites))


@cache
def is_printed(script: str) -> np.ndarray:
    """Whether each code point is a glyph. Punctuation is one in Latin print, but not in Han."""
    table = np.zeros(COMPOSITE, bool)
    if script == "han":
        ranges = HAN + KANA + HANGUL + PRIVATE + "".join(PLACEHOLDERS)
        for first, last in re.findall("(.)(?:-(.))?", ranges):
            table[ord(first) : ord(last or first) + 1] = True
    else:
        for code in (*range(0x2E80), *range(0xA720, 0xA800), *range(0xE000, 0xFB07)):
            category = unicodedata.category(chr(code))
            table[code] = category[0] in "LNPS" or category == "Co"
    return table


def _latin_composites(text: str) -> list[tuple[int, int]]:
    return [found.span() for found in LATIN_COMPOSITE.finditer(text)]


def _han_composites(text: str) -> list[tuple[int, int]]:
    spans: list[tuple[int, int]] = []
    for found in HAN_COMPOSITE.finditer(text):
        start, end = found.span()
        if spans and start < spans[-1][1]:
            continue
        if found[0] in IDS_ARITY:
            end = _description_end(text, start)
        elif DEPENDENT.match(found[0]):
            start -= 1
            if start < (spans[-1][1] if spans else 0) or not is_printed("han")[ord(text[start])]:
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

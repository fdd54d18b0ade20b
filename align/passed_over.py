"""Count what a text holds besides the glyphs of its script, so that none is dropped unseen."""

import unicodedata
from collections import Counter

import numpy as np

from align.glyphs import COMPOSITE, Glyphs, is_printed
from align.syllables import is_hangul, is_kana

PUNCTUATION = "punctuation and symbols"
EAST_ASIAN, ALPHABETIC = "Han, kana or hangul", "Latin, Greek or Cyrillic letters"


def passed_over(text: str, glyphs: Glyphs, composites: list[str], script: str) -> Counter[str]:
    """The number of characters of each kind that are no part of a glyph. Spaces do not count."""
    codes = np.frombuffer(text.encode("utf-32-le", "replace"), np.uint32)
    left = ~is_printed(script)[codes]
    for index in np.flatnonzero(glyphs.codes >= COMPOSITE).tolist():
        start = int(glyphs.offsets[index])
        left[start : start + len(composites[glyphs.codes[index] - COMPOSITE])] = False
    kinds: Counter[str] = Counter()
    for code, count in zip(*np.unique(codes[left], return_counts=True), strict=True):
        if kind := _kind(chr(code)):
            kinds[kind] += int(count)
    return kinds


def _kind(character: str) -> str:
    category, name = unicodedata.category(character), unicodedata.name(character, "")
    if category[0] in "ZC":
        return ""
    if name.startswith("IDEOGRAPHIC ANNOTATION"):
        return "kunten"
    if name.startswith("CJK") or is_kana(character) or is_hangul(character):
        return EAST_ASIAN
    if category[0] == "N":
        return "digits"
    if category[0] != "L":
        return PUNCTUATION
    if {"LATIN", "GREEK", "CYRILLIC"} & set(name.split()):
        return ALPHABETIC
    return "letters of other scripts"

"""Kana and hangul: the syllabic scripts that are printed among Han characters."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

# Ranges for regular expressions. Kana include their iteration and length marks, and the old
# cursive forms (hentaigana).
KANA = "〆〱-〵〼ぁ-ゖゝ-ゟァ-ヺー-ヿㇰ-ㇿｦ-ﾝ\U0001b000-\U0001b16f"
HANGUL = "ᄀ-ᅞㄱ-ㅣㅥ-ㆎꥠ-ꥼ가-힣"
# One glyph in several code points: a kana with its voicing mark, or a syllable spelled in jamo,
# as all syllables with letters that Korean has since lost must be.
VOICING = "\u3099-\u309c\uff9e\uff9f"
JAMO_TAIL = "\u1160-\u11ff\ud7b0-\ud7fb"
# Marks that repeat the glyph before them.
ITERATION_MARKS = frozenset("々〻ゝゞヽヾ")
# Once a crop is scaled to a cell, nothing tells these apart.
SMALL_KANA = dict(
    zip(
        "ぁぃぅぇぉっゃゅょゎァィゥェォッャュョヮヵヶ",
        "あいうえおつやゆよわアイウエオツヤユヨワカケ",
        strict=True,
    )
)
SAME_SHAPE = dict(zip("ニカロトタエハヘベペー", "二力口卜夕工八へべぺ丨", strict=True))

_IS_KANA, _IS_HANGUL = re.compile(f"[{KANA}]"), re.compile(f"[{HANGUL}]")


def is_kana(glyph: str) -> bool:
    return bool(_IS_KANA.match(glyph))


def is_hangul(glyph: str) -> bool:
    return bool(_IS_HANGUL.match(glyph))


def hangul_keys(keys: np.ndarray) -> np.ndarray:
    """Which search keys are hangul."""
    return (keys >= ord("가")) & (keys <= ord("힣"))


def hangul_key(glyph: str) -> int:
    """A search key among the modern syllables, for the old ones and for lone letters too."""
    modern = len(glyph) == 1 and "가" <= glyph <= "힣"
    return ord(glyph) if modern else ord("힣")


def plain_kana(glyph: str) -> str:
    """Full-size unvoiced hiragana. Editions of one text often differ in nothing else."""
    base = unicodedata.normalize("NFD", glyph)[0]
    base = SMALL_KANA.get(base, base)
    return (
        chr(ord(base) - ord("ァ") + ord("ぁ")) if "ァ" <= base <= "ヶ" or base in "ヽヾ" else base
    )


def repeats(text: Sequence[str], place: int, mark: str) -> bool:
    """Whether a print could have this iteration mark for the character at `place`."""
    if mark not in ITERATION_MARKS or not place or text[place] in ITERATION_MARKS:
        return False
    before, own = text[place - 1], text[place]
    if is_kana(mark) != is_kana(own):
        return False
    return plain_kana(before) == plain_kana(own) if is_kana(own) else before == own

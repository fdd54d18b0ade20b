"""Cut text into glyphs: the units that a printer would have cut as one."""

from dataclasses import dataclass

import numpy as np

from align.scripts import RULES

# Glyphs written with several code points are numbered from here.
COMPOSITE = 0x110000


@dataclass(frozen=True)
class Glyphs:
    codes: np.ndarray  # uint32: a code point, or COMPOSITE plus an index into the composites
    offsets: np.ndarray  # uint32: where each starts in the text


def split_glyphs(text: str, script: str, composites: dict[str, int]) -> Glyphs:
    """The text's glyphs. New glyphs of several code points are added to `composites`."""
    codes = np.frombuffer(text.encode("utf-32-le", "replace"), np.uint32).copy()
    kept = is_printed(script)[codes]
    for start, end in RULES[script].composites(text):
        codes[start] = COMPOSITE + composites.setdefault(text[start:end], len(composites))
        kept[start], kept[start + 1 : end] = True, False
    return Glyphs(codes[kept], np.flatnonzero(kept).astype(np.uint32))


def spell(codes: np.ndarray, composites: list[str]) -> list[str]:
    return [chr(c) if c < COMPOSITE else composites[c - COMPOSITE] for c in codes.tolist()]


def glyphs_of(text: str, script: str = "han") -> list[str]:
    composites: dict[str, int] = {}
    return spell(split_glyphs(text, script, composites).codes, list(composites))


def is_printed(script: str) -> np.ndarray:
    """Whether each code point is a glyph."""
    return RULES[script].printed()

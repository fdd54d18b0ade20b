"""All that differs between scripts, as one object. No other code asks which script it has."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from align.characters import Alignment
from align.glyphs import glyphs_of
from align.variants import Variants
from align.witness import Witness
from extractor.page import Page
from extractor.read import PageReader, Writing
from extractor.upright import View


class Fitted(NamedTuple):
    """A page after it met its text, which may have had it cut again."""

    page: Page
    alignment: Alignment
    typed: list[str]  # each glyph's text, where it has a place
    refusals: np.ndarray  # why each glyph gets no label, or ""


@dataclass(frozen=True, kw_only=True)
class Script:
    writing: Writing  # the extractor's half
    # Aligns a page with its witness. The last argument is the page's fold.
    fit: Callable[[Page, View, Witness, Variants, PageReader, int], Fitted]
    # The glyphs of the text that one choice of the reader stands for.
    spell: Callable[[str], list[str]]
    # The most glyphs of the text that one printed glyph may join.
    longest_ligature: int
    # It runs in columns from the right, and words are not set apart.
    vertical: bool
    # Its glyphs are found by the detector and read one by one, so fonts can teach them too.
    detected: bool
    # What `evaluate` has Tesseract read whole pages with.
    page_language: str

    @property
    def name(self) -> str:
        return self.writing.name

    def glyphs_of(self, text: str) -> list[str]:
        return glyphs_of(text, self.name)

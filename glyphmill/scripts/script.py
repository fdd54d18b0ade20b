"""All that differs between scripts, as one object. No other code asks which script it has."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from align.characters import Alignment
from align.glyphs import glyphs_of
from align.variants import Variants
from align.witness import Witness
from extractor.lines.joins import Join
from extractor.lines.ligatures import Ligatures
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
    # Aligns a page with its witness. The last arguments are the page's fold and its ligatures.
    fit: Callable[[Page, View, Witness, Variants, PageReader, int, Ligatures], Fitted]
    # Shows how letters meet on a page, if the script has ligatures to learn.
    study: Callable[[Page, View, Witness, Variants], list[Join]] | None = None
    # The share of bad boxes at some rising scores, if they are not the detector's boxes.
    box_errors: Mapping[float, float] | None = None
    # It has a few dozen letters, and every one that a print uses recurs under its own label.
    alphabetic: bool = False
    # Letters that an engine may lack, but that `fit` has it read through their look-alikes.
    read_alike: frozenset[str] = frozenset()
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

"""Alphabetic print in lines."""

from align.variants import Variants
from align.witness import Witness
from extractor.page import Page
from extractor.read import LATIN, PageReader
from extractor.upright import View
from glyphmill.scripts.latin.fit import fit_latin, letters_of
from glyphmill.scripts.script import Fitted, Script


def _fit(
    page: Page, view: View, witness: Witness, variants: Variants, reader: PageReader, fold: int
) -> Fitted:
    return Fitted(*fit_latin(page, view, witness, variants, reader, fold))


SCRIPT = Script(
    writing=LATIN,
    fit=_fit,
    spell=letters_of,
    longest_ligature=3,
    vertical=False,
    detected=False,
    page_language="eng",
)

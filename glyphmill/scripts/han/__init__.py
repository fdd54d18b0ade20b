"""East Asian print in columns."""

from align.columns import refusals
from align.variants import Variants
from align.witness import Witness
from extractor.page import Page
from extractor.read import HAN, PageReader
from extractor.upright import View
from glyphmill.scripts.han.fit import fit_han, reading_of
from glyphmill.scripts.script import Fitted, Script


def _fit(
    page: Page, view: View, witness: Witness, variants: Variants, reader: PageReader, fold: int
) -> Fitted:
    page, alignment = fit_han(page, view, witness, variants, reader, fold)
    typed = [witness.glyphs[place] for place in alignment.places]
    return Fitted(page, alignment, typed, refusals(reading_of(page), alignment))


def _spell(choice: str) -> list[str]:
    return [choice]


SCRIPT = Script(
    writing=HAN,
    fit=_fit,
    spell=_spell,
    longest_ligature=1,
    vertical=True,
    detected=True,
    page_language="chi_tra_vert",
)

"""East Asian print in columns."""

from align.variants import Variants
from align.witness import Witness
from extractor.page import Page
from extractor.read import HAN, PageReader
from extractor.upright import View
from glyphmill.scripts.han.fit import fit_han
from glyphmill.scripts.han.place import Placer
from glyphmill.scripts.script import Fitted, Script


def _fit(
    page: Page,
    view: View,
    witness: Witness,
    variants: Variants,
    reader: PageReader,
    fold: int,
    _: object,
) -> Fitted:
    placer = Placer(view, witness, variants, lambda glyph: reader.baseline.knows(glyph))
    page, alignment, stays_cut = fit_han(page, placer, reader, fold)
    refusals = placer.refusals(page, alignment)
    refusals[stays_cut & (refusals == "")] = "part left out"
    return Fitted(page, alignment, placer.typed(page, alignment), refusals)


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

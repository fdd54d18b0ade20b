"""Alphabetic print in lines."""

from align.lookalikes import READ_ALIKE
from extractor.lines.errors import CUT_ERRORS
from extractor.read import LATIN
from glyphmill.scripts.latin.first_reading import letters_of
from glyphmill.scripts.latin.fit import fit_latin, study_joins
from glyphmill.scripts.script import Script

SCRIPT = Script(
    writing=LATIN,
    fit=fit_latin,
    study=study_joins,
    box_errors=CUT_ERRORS,
    alphabetic=True,
    read_alike=READ_ALIKE,
    spell=letters_of,
    longest_ligature=3,
    vertical=False,
    detected=False,
    page_language="eng",
)

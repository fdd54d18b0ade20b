"""Align a page of horizontal print: find each line's text, then cut the line again with it."""

from collections.abc import Sequence

import numpy as np

from align.characters import Alignment
from align.columns import CERTAIN
from align.variants import Variants
from align.witness import Witness
from curate.recurrence import labels_recur_alike
from extractor.lines.blots import Blots
from extractor.lines.cutting import Cutter, cut_page
from extractor.lines.finding import find_lines
from extractor.lines.joins import Join, joins_of
from extractor.lines.ligatures import USUAL, Ligatures
from extractor.lines.read import Glyph, page_of
from extractor.lines.runs import Runs
from extractor.lines.sightings import Sightings
from extractor.page import Page
from extractor.read import PageReader
from extractor.upright import View
from glyphmill.scripts.latin.first_reading import sightings_of
from glyphmill.scripts.latin.testimony import by_form, named
from glyphmill.scripts.latin.wording import scripts_for
from glyphmill.scripts.script import Fitted

# A glyph with a lower score is cut wrongly too often.
LOWEST_SCORE = 0.45
# A line in which a smaller share of the glyphs look like their letters has another text.
LOWEST_LINE_FIT = 0.55
# A letter that rises this many x-heights is no small letter, nor is one this wide an e or an o.
TALL, WIDE = 1.2, 1.25


class CutPage:
    """A page's lines, cut into the letters of their text."""

    def __init__(
        self, page: Page, view: View, witness: Witness, variants: Variants, ligatures: Ligatures
    ) -> None:
        self.lines = find_lines(Blots.of(view.grey))
        seen = sightings_of(page, page.readings, view, self.lines)
        scripts, self._by_layout = scripts_for(page, self.lines, seen, witness, variants)
        self.cutters = [
            Cutter(Runs.of(line.holding(script.letters)), script, ligatures)
            for line, script in zip(self.lines, scripts, strict=True)
        ]
        self.cuts = cut_page(self.cutters)
        self.letters = [letter for line in self.cuts for letter in line]
        self.line = np.repeat(np.arange(len(self.lines)), [len(line) for line in self.cuts])
        self._looks = np.concatenate(
            [
                cutter.runs.looks[[letter.run for letter in line]]
                for cutter, line in zip(self.cutters, self.cuts, strict=True)
            ]
        )

    def glyphs(self, first_reading: Sequence[Sightings]) -> list[list[Glyph]]:
        """Each line's, with what a reading that knew no text saw in the same ink."""
        seen = [
            candidates
            for sightings, line in zip(first_reading, self.cuts, strict=True)
            for candidates in sightings.within(np.array([g.box for g in line]).reshape(-1, 4))
        ]
        glyphs: list[list[Glyph]] = [[] for _ in self.lines]
        for number, letter, candidates in zip(
            self.line.tolist(), self.letters, by_form(seen, self._looks), strict=True
        ):
            cutter = self.cutters[number]
            width, top, _ = cutter.runs.measures[letter.run]
            spelled = named(candidates, letter.label, tall=top > TALL, wide=width > WIDE)
            glyphs[number].append(
                Glyph(letter.box, letter.score, cutter.starts_word(letter), spelled)
            )
        return glyphs

    @property
    def places(self) -> np.ndarray:
        """Of each glyph's first letter in the witness, or -1."""
        scripts = [self.cutters[number].script for number in self.line.tolist()]
        places = [
            script.places[letter.letters[0]] if script.places is not None and letter.letters else -1
            for script, letter in zip(scripts, self.letters, strict=True)
        ]
        return np.array(places, int)

    @property
    def in_wrong_line(self) -> np.ndarray:
        """The glyphs of lines that do not bear out their text."""
        resembles = np.bincount(self.line, [letter.resembles for letter in self.letters])
        wrong = resembles[self.line] < LOWEST_LINE_FIT * np.bincount(self.line)[self.line]
        # Any text's lines may have the right lengths. Only its own make a label's glyphs alike.
        unread = np.flatnonzero(np.isin(self.line, self._by_layout) & (self.places >= 0)).tolist()
        if not labels_recur_alike([self.letters[i].label for i in unread], self._looks[unread]):
            wrong[unread] = True
        return wrong


def study_joins(page: Page, view: View, witness: Witness, variants: Variants) -> list[Join]:
    """How the letters of a page's words meet, to learn its ligatures from."""
    cut = CutPage(page, view, witness, variants, USUAL)
    return [join for pair in zip(cut.cutters, cut.cuts, strict=True) for join in joins_of(*pair)]


def fit_latin(
    page: Page,
    view: View,
    witness: Witness,
    variants: Variants,
    reader: PageReader,
    fold: int,
    ligatures: Ligatures,
) -> Fitted:
    cut = CutPage(page, view, witness, variants, ligatures)
    glyphs = cut.glyphs(sightings_of(page, page.ocr_readings, view, cut.lines))
    page = page_of(page, view, cut.lines, glyphs, reader.recogniser(fold))
    typed, places = [letter.label for letter in cut.letters], cut.places
    placed = places >= 0
    certainty = np.array([letter.certainty for letter in cut.letters]).clip(max=1) * placed
    inseparable = np.array([letter.inseparable for letter in cut.letters], bool)
    faults = {
        "not in the text": ~placed,
        "column of errors": cut.in_wrong_line,
        "cut uncertain": inseparable | (page.scores < LOWEST_SCORE),
        "place uncertain": certainty < CERTAIN,
    }
    refusals = np.select(list(faults.values()), list(faults), "").astype(object)
    same = np.vectorize(variants.same, [bool])(np.array(typed, str)[:, None], page.characters)
    same &= placed[:, None]
    support = (page.probabilities * same).sum(axis=1).clip(max=1)
    return Fitted(page, Alignment(places, certainty, support, same[:, 0]), typed, refusals)

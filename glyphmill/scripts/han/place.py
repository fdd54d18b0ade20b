"""Put a page's glyphs on the characters of its witness, and refuse those that cannot be trusted."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from align.characters import Alignment, Reading, align_characters
from align.columns import FEWEST_AGREEING, refusals
from align.lines import LineMatch
from align.syllables import is_hangul, is_kana, repeats
from align.variants import Variants
from align.witness import Witness
from curate.features import describe
from curate.recurrence import labels_recur_alike
from extractor.boxes import centres
from extractor.cells import cut, to_cells
from extractor.damage import sunk_in_damage
from extractor.page import Page
from extractor.upright import View

# A page with its own text, of which less than the first share was read, is aligned mostly by its
# lines: the reader is taken to miss the second share of all characters.
BARELY_READ, MOSTLY_UNREAD = 0.3, 0.8
# Reading this share of its whole lines shows that a text is the page's. Chance gives a tenth of it.
SHOWS_THE_TEXT = 0.25
# A glyph in damaged stone has survived if it is read with this probability.
SURVIVED = 0.5
# An iteration mark that is read with this probability is believed against the text.
SURE_MARK = 0.8


def reading_of(page: Page) -> Reading:
    return Reading(page.characters, page.probabilities, page.column, page.line)


@dataclass(frozen=True)
class Placer:
    """For one page, whose boxes and readings may change between calls."""

    view: View
    witness: Witness
    variants: Variants
    knows: Callable[[str], bool]  # whether the baseline could ever read a character

    @cached_property
    def lacking(self) -> set[str]:
        """The characters that are expected to go unread.

        A rare Han character is one of them only in a page's own text. In another edition's, a
        stretch of such characters is as likely to be worded otherwise.
        """
        own_text = self.witness.lines is not None
        return {
            glyph
            for glyph in set(self.witness.glyphs)
            if (own_text or is_hangul(glyph) or is_kana(glyph)) and not self.knows(glyph)
        }

    def align(self, page: Page) -> Alignment:
        lines = self._lines(page)
        aligned = partial(
            align_characters,
            reading_of(page),
            self.witness.glyphs,
            self.variants,
            lacking=self.lacking,
            layout_odds=lines.odds if lines else None,
        )
        alignment = aligned()
        if lines and alignment.agrees.mean() < BARELY_READ:
            return aligned(unread=MOSTLY_UNREAD)
        return alignment

    def typed(self, page: Page, alignment: Alignment) -> list[str]:
        """Each glyph's character, or the iteration mark that it shows where the text spells out."""
        text, typed = self.witness.glyphs, []
        for index, place in enumerate(alignment.places.tolist()):
            read, sure = str(page.characters[index, 0]), page.probabilities[index, 0] >= SURE_MARK
            typed.append(read if sure and place > 0 and repeats(text, place, read) else text[place])
        return typed

    def refusals(self, page: Page, alignment: Alignment) -> np.ndarray:
        """For each glyph the reason why it gets no label, or ""."""
        typed = np.array(self.witness.glyphs)[alignment.places]
        lacking = np.isin(typed, list(self.lacking)) & (alignment.places >= 0)
        settled = self._settled(page, alignment, typed)
        reasons = refusals(reading_of(page), alignment, lacking=lacking, settled=settled)
        if page.inverted:
            lost = sunk_in_damage(self._crops(page)) & (alignment.support < SURVIVED)
            reasons[lost & (alignment.places >= 0)] = "lost in damage"
        return reasons

    def _settled(self, page: Page, alignment: Alignment, typed: np.ndarray) -> np.ndarray | None:
        """The glyphs of lines that are as long as the text's, if the text shows itself the page's.

        Length alone shows nothing: every line of a sutra has seventeen glyphs.
        """
        if not (lines := self._lines(page)):
            return None
        whole = lines.whole(alignment.places)
        if alignment.agrees[whole].sum() >= max(2 * FEWEST_AGREEING, SHOWS_THE_TEXT * whole.sum()):
            return whole
        features = describe(to_cells(self._crops(page)))[whole]
        return whole if labels_recur_alike(typed[whole].tolist(), features) else None

    def _lines(self, page: Page) -> LineMatch | None:
        if (text := self.witness.lines) is None:
            return None
        inside = text.holding(centres(page.boxes), (page.width, page.height))
        return LineMatch(text, page.line, self.view.from_scan(page.boxes), inside)

    def _crops(self, page: Page) -> list[np.ndarray]:
        return cut(self.view.grey, self.view.from_scan(page.boxes))

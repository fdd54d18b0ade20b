"""Say what each line of a page is to be cut into: its text, or else what was read in it."""

from collections.abc import Sequence

import numpy as np

from align.variants import Variants
from align.witness import Witness
from extractor.boxes import centres
from extractor.lines.cutting import Script, support_of
from extractor.lines.finding import TextLine
from extractor.lines.sightings import Sightings
from extractor.page import Page
from glyphmill.scripts.latin.first_reading import letters_of
from glyphmill.scripts.latin.own_lines import pair_lines
from glyphmill.scripts.latin.stretches import SLACK, line_stretches, shape_key

# A reading that is also in place for another letter of the text: long s, and the old u, v, i, j.
TAKEN_FOR = {"f": "s", "u": "v", "v": "u", "i": "j"}


def scripts_for(
    page: Page,
    lines: Sequence[TextLine],
    seen: Sequence[Sightings],
    witness: Witness,
    variants: Variants,
) -> tuple[list[Script], list[int]]:
    """A script for each line, and the lines whose text is known only from its own line breaks."""
    stretches, by_layout = line_stretches(seen, witness.glyphs, variants), {}
    if witness.lines is not None:
        inside = witness.lines.holding(centres(page.boxes), (page.width, page.height))
        own = page.line == np.arange(len(lines))[:, None]
        held = None if inside is None else own / own.sum(axis=1, keepdims=True).clip(1) @ inside
        widths = np.array([line.ink.any(axis=0).sum() for line in lines])
        by_layout = pair_lines(witness.lines, widths, held, stretches)
    stretches |= by_layout
    lengths = [len(glyph) for glyph in witness.glyphs[:-1]]
    spaced = np.r_[True, np.diff(witness.offsets) != lengths, True]
    scripts = [
        _as_typed(witness.glyphs, spaced, stretches[number], own, exact=number in by_layout)
        if number in stretches
        else _as_read(page, page.line == number, own)
        for number, own in enumerate(seen)
    ]
    return scripts, list(by_layout)


def _as_typed(
    text: list[str], spaced: np.ndarray, stretches: list[range], seen: Sightings, *, exact: bool
) -> Script:
    """The text about a line. Unless it is exact, there is some to spare about each stretch."""
    slack = 0 if exact else SLACK
    wide = [np.arange(max(0, s.start - slack), min(len(text), s.stop + slack)) for s in stretches]
    places = np.concatenate(wide)
    letters = [text[place] for place in places.tolist()]
    joints = np.cumsum([len(part) for part in wide[:-1]])
    spare = (np.abs(np.arange(len(places)) + 0.5 - joints[:, None]) < 2 * SLACK).any(axis=0)
    places = np.r_[places, places[-1] + 1]
    # A line whose reading did not find its text was misread, so that reading says nothing.
    support = _support(letters, seen) * (not exact)
    return Script(letters, spaced[places], seen, support, places, spare=spare, exact=exact)


def _as_read(page: Page, own: np.ndarray, seen: Sightings) -> Script:
    spelled = [letters_of(choice) for choice in page.characters[own, 0].tolist()]
    letters = [letter for glyph in spelled for letter in glyph]
    spaced = [
        starts and not index
        for glyph, starts in zip(spelled, page.spaced[own].tolist(), strict=True)
        for index in range(len(glyph))
    ]
    return Script(letters, np.array([*spaced, True]), seen, _support(letters, seen))


def _support(letters: Sequence[str], seen: Sightings) -> np.ndarray:
    """(letters, sightings). Case, accents and alphabet may differ: they do not move a cut."""
    keys = {key: index for index, key in enumerate(dict.fromkeys(map(shape_key, letters)))}
    probabilities = np.zeros((len(keys), len(seen)))
    for column, candidates in enumerate(seen.candidates):
        for candidate, probability in candidates.items():
            for key in {shape_key(candidate), *TAKEN_FOR.get(candidate, "")} & keys.keys():
                probabilities[keys[key], column] += probability
    return support_of(probabilities[[keys[shape_key(letter)] for letter in letters]].clip(max=1))

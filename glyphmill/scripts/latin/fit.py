"""Align a page of horizontal print: find each line's text, then cut the line again with it."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from align.characters import Alignment
from align.columns import CERTAIN
from align.glyphs import glyphs_of
from align.lookalikes import respelled, script_of
from align.variants import Variants
from align.witness import Witness
from extractor.lines.blots import Blots
from extractor.lines.cutting import Cutter, Letter, Script, cut_page, support_of
from extractor.lines.finding import TextLine, find_lines
from extractor.lines.joins import Join, joins_of
from extractor.lines.ligatures import USUAL, Ligatures
from extractor.lines.read import MARGIN, Glyph, page_of
from extractor.lines.runs import Runs
from extractor.lines.shapes import width_of
from extractor.lines.sightings import Sightings
from extractor.page import Page
from extractor.read import PageReader
from extractor.readers.frames import Candidates
from extractor.upright import View
from glyphmill.scripts.latin.stretches import SLACK, line_stretches, shape_key

PASSES = 2
# A glyph with a lower score is cut wrongly too often.
LOWEST_SCORE = 0.45
# A line in which a smaller share of the glyphs look like their letters has another text.
LOWEST_LINE_FIT = 0.55
# A letter that rises this many x-heights is no small letter.
TALL = 1.2
# A reading that is also in place for another letter of the text: long s, and the old u, v, i, j.
TAKEN_FOR = {"f": "s", "u": "v", "v": "u", "i": "j"}


def letters_of(choice: str) -> list[str]:
    return glyphs_of(choice, "latin") if len(choice) > 1 else [choice]


def fit_latin(
    page: Page,
    view: View,
    witness: Witness,
    variants: Variants,
    reader: PageReader,
    fold: int,
    ligatures: Ligatures = USUAL,
) -> tuple[Page, Alignment, list[str], np.ndarray]:
    """The new page, its alignment, and for each glyph its text and the reason if it is refused."""
    lines = find_lines(Blots.of(view.grey))
    cutters = cutters_for(page, view, lines, witness, variants, ligatures)
    cuts = cut_page(cutters, PASSES)
    glyphs = [_glyphs(cutter, line) for cutter, line in zip(cutters, cuts, strict=True)]
    new = page_of(page, view, lines, glyphs, reader.recogniser(fold))
    letters = [letter for line in cuts for letter in line]
    places = np.array(
        [
            _place(c.script, letter)
            for c, line in zip(cutters, cuts, strict=True)
            for letter in line
        ],
        int,
    )
    typed, placed = [letter.label for letter in letters], places >= 0
    certainty = np.array([letter.certainty for letter in letters]).clip(max=1) * placed
    inseparable = np.array([letter.inseparable for letter in letters], bool)
    resembles = np.array([letter.resembles for letter in letters])
    line_fit = np.bincount(new.line, resembles)[new.line] / np.bincount(new.line)[new.line]
    faults = {
        "not in the text": ~placed,
        "column of errors": line_fit < LOWEST_LINE_FIT,
        "cut uncertain": inseparable | (new.scores < LOWEST_SCORE),
        "place uncertain": certainty < CERTAIN,
    }
    reasons = np.select(list(faults.values()), list(faults), "").astype(object)
    same = np.array(
        [
            [variants.same(label, candidate) for candidate in candidates]
            for label, candidates in zip(typed, new.characters.tolist(), strict=True)
        ],
        bool,
    ).reshape(new.characters.shape)
    support = (new.probabilities * same).sum(axis=1).clip(max=1) * placed
    return new, Alignment(places, certainty, support, same[:, 0] & placed), typed, reasons


def study_joins(page: Page, view: View, witness: Witness, variants: Variants) -> list[Join]:
    """How the letters of a page's words meet, to learn its ligatures from."""
    cutters = cutters_for(page, view, find_lines(Blots.of(view.grey)), witness, variants, USUAL)
    cuts = zip(cutters, cut_page(cutters, PASSES), strict=True)
    return [join for cutter, line in cuts for join in joins_of(cutter, line)]


def cutters_for(
    page: Page,
    view: View,
    lines: Sequence[TextLine],
    witness: Witness,
    variants: Variants,
    ligatures: Ligatures,
) -> list[Cutter]:
    """Each line with its text, or with what was read in it if it has no place."""
    margins = MARGIN * np.array([line.x_height for line in lines])[page.line]
    boxes = view.from_scan(page.boxes) + np.outer(margins, (1, 1, -1, -1))
    seen = [_sightings(page, boxes, page.line == number) for number in range(len(lines))]
    stretches = line_stretches(seen, witness.glyphs, variants)
    lengths = [len(glyph) for glyph in witness.glyphs[:-1]]
    spaced = np.r_[True, np.diff(witness.offsets) != lengths, True]
    scripts = [
        _script(witness.glyphs, spaced, stretches[number], seen[number])
        if number in stretches
        else _script_as_read(page, page.line == number, seen[number])
        for number in range(len(lines))
    ]
    return [
        Cutter(Runs.of(line.holding(script.letters)), script, ligatures)
        for line, script in zip(lines, scripts, strict=True)
    ]


def _sightings(page: Page, boxes: np.ndarray, own: np.ndarray) -> Sightings:
    """A line's first reading, letter by letter: a ligature's box is shared out by width."""
    parts, candidates = [], []
    for (x0, y0, x1, y1), texts, probabilities in zip(
        boxes[own], page.characters[own].tolist(), page.probabilities[own].tolist(), strict=True
    ):
        widths = np.cumsum([0, *map(width_of, letters_of(texts[0]))])
        edges = x0 + (x1 - x0) * widths / max(widths[-1], 1e-9)
        each: list[Candidates] = [defaultdict(float) for _ in edges[1:]]
        for text, probability in zip(texts, probabilities, strict=True):
            if text and len(letters := letters_of(text)) == len(each):
                for letter, seen in zip(letters, each, strict=True):
                    seen[letter] += probability
        parts += [(left, y0, right, y1) for left, right in pairwise(edges)]
        candidates += each
    return Sightings(np.array(parts).reshape(-1, 4), candidates)


def _support(letters: Sequence[str], seen: Sightings) -> np.ndarray:
    """(letters, sightings). Case, accents and alphabet may differ: they do not move a cut."""
    keys = {key: index for index, key in enumerate(dict.fromkeys(map(shape_key, letters)))}
    probabilities = np.zeros((len(keys), len(seen)))
    for column, candidates in enumerate(seen.candidates):
        for candidate, probability in candidates.items():
            for key in {shape_key(candidate), *TAKEN_FOR.get(candidate, "")} & keys.keys():
                probabilities[keys[key], column] += probability
    return support_of(probabilities[[keys[shape_key(letter)] for letter in letters]].clip(max=1))


def _script(text: list[str], spaced: np.ndarray, stretches: list[range], seen: Sightings) -> Script:
    """The text about a line, with some to spare at each end of each stretch."""
    wide = [np.arange(max(0, s.start - SLACK), min(len(text), s.stop + SLACK)) for s in stretches]
    places = np.concatenate(wide)
    letters = [text[place] for place in places.tolist()]
    joints = np.cumsum([len(part) for part in wide[:-1]])
    spare = (np.abs(np.arange(len(places)) + 0.5 - joints[:, None]) < 2 * SLACK).any(axis=0)
    places = np.r_[places, places[-1] + 1]
    return Script(letters, spaced[places], seen, _support(letters, seen), places, spare)


def _script_as_read(page: Page, own: np.ndarray, seen: Sightings) -> Script:
    spelled = [letters_of(choice) for choice in page.characters[own, 0].tolist()]
    letters = [letter for glyph in spelled for letter in glyph]
    spaced = [
        starts and not index
        for glyph, starts in zip(spelled, page.spaced[own].tolist(), strict=True)
        for index in range(len(glyph))
    ]
    return Script(letters, np.array([*spaced, True]), seen, _support(letters, seen))


def _place(script: Script, letter: Letter) -> int:
    if script.places is None or not letter.letters:
        return -1
    return int(script.places[letter.letters[0]])


def _glyphs(cutter: Cutter, letters: list[Letter]) -> list[Glyph]:
    """With what the first reading, which knew no text, saw in the same ink."""
    boxes = np.array([letter.box for letter in letters]).reshape(-1, 4)
    glyphs = []
    for letter, seen in zip(letters, cutter.script.sightings.within(boxes), strict=True):
        named: Candidates = defaultdict(float)
        tall = cutter.runs.measures[letter.run, 1] > TALL
        for candidate, probability in seen.items():
            named[respelled(candidate, script_of(letter.label), tall=tall)] += probability
        glyphs.append(Glyph(letter.box, letter.score, cutter.starts_word(letter), named))
    return glyphs

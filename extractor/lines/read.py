"""Read a page of Latin script: set it upright, read its lines, and cut them into letters."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np

from extractor.boxes import overlaps
from extractor.cells import cut, to_cells
from extractor.lines.blots import Blots
from extractor.lines.cutting import Cutter, Letter, Script, cut_page, support_of
from extractor.lines.finding import ASCENT, DESCENT, TextLine, chain_letters, find_lines
from extractor.lines.ligatures import USUAL, Ligatures
from extractor.lines.runs import Runs
from extractor.lines.sightings import Sightings, combined
from extractor.page import Page, Readings
from extractor.readers.baseline import LINE_HEIGHT, Baseline
from extractor.readers.frames import Candidates, Frames
from extractor.readers.given import TRUST, GivenLine
from extractor.readers.recognise import Recogniser
from extractor.triage import classify_textless
from extractor.upright import READS_WELL, View, find_skew

# An engine gives each line's text, or its frames if it has them.
ReadLines = Callable[[View, list[TextLine]], Sequence[str | Frames]]
GRAPHEME = re.compile(r"(\s*)(\S[\u0300-\u036f]*)")
# A page with fewer letters in lines than this is not text.
FEWEST_LETTERS = 12
# A box stands this many x-heights off the ink.
MARGIN = 0.02


@dataclass(frozen=True)
class Glyph:
    box: np.ndarray  # of its ink, in the upright page
    score: float
    spaced: bool  # a word starts with it
    seen: Candidates  # what the engine read in that ink


class ReadLine:
    """A line with an engine's reading of it."""

    def __init__(self, line: TextLine, reading: str | Frames, ligatures: Ligatures) -> None:
        self._line, self._reading = line, reading
        if isinstance(reading, str):
            found = GRAPHEME.findall(reading)
            spaced = [bool(space) for space, _ in found]
            self._candidates = [{letter: TRUST} for _, letter in found]
            sightings, support = Sightings(np.zeros((0, 4)), []), np.zeros((len(found), 0))
        else:
            peaks = reading.peaks()
            spaced = [peak.spaced for peak in peaks]
            self._candidates = [peak.candidates for peak in peaks]
            x = [line.left + peak.place * line.ink.shape[1] for peak in peaks]
            sightings = Sightings(np.outer(x, (1, 0, 1, 0)), self._candidates)
            support = support_of(np.eye(len(peaks)))
        letters = [next(iter(candidates)) for candidates in self._candidates]
        script = Script(letters, np.array([*spaced, True]), sightings, support)
        self.cutter = Cutter(Runs.of(line.holding(letters)), script, ligatures)

    def glyphs(self, letters: list[Letter]) -> list[Glyph]:
        """A cut of the line with the engine's candidates, less the ink in which it saw nothing."""
        glyphs = []
        for letter in letters:
            seen = combined([self._candidates[index] for index in letter.letters])
            if not seen and isinstance(self._reading, Frames):
                left, right = (letter.box[[0, 2]] - self._line.left) / self._line.ink.shape[1]
                seen = self._reading.passed_over(left, right)
            if seen:
                glyphs.append(
                    Glyph(letter.box, letter.score, self.cutter.starts_word(letter), seen)
                )
        return glyphs


def line_image(line: TextLine) -> np.ndarray:
    """The line's ink with its baseline made straight, at the height that the engines read."""
    height, width = round((ASCENT + DESCENT) * line.x_height), line.ink.shape[1]
    rows = np.arange(height)[:, None] + line.baseline - ASCENT * line.x_height
    columns = np.broadcast_to(np.arange(width), rows.shape)
    straight = cv2.remap(
        line.ink, columns.astype(np.float32), rows.astype(np.float32), cv2.INTER_LINEAR
    )
    size = max(16, round(width * LINE_HEIGHT / height)), LINE_HEIGHT
    return cv2.resize(straight, size, interpolation=cv2.INTER_AREA)


def given_texts(given: Sequence[GivenLine], view: View, lines: list[TextLine]) -> list[str]:
    """For each of our lines, the text of the other engine's line in the same place."""
    if not given:
        return [""] * len(lines)
    ours = np.array([(n.left, n.top, n.left + n.ink.shape[1], n.top + len(n.ink)) for n in lines])
    fits = overlaps(ours, view.from_scan(np.array([line.box for line in given])))
    return [given[fit.argmax()].text if fit.max() > 0.35 else "" for fit in fits]


def read_latin(
    grey: np.ndarray, baseline: Baseline, read_lines: ReadLines, recogniser: Recogniser
) -> Page:
    turn, blots = _find_turn(grey, baseline)
    skew = -find_skew(blots.boxes[blots.letters][:, [1, 0, 3, 2]], 2 * blots.size) + 0.0
    view = View.of(grey, turn, skew)
    lines = find_lines(Blots.of(view.grey) if skew else blots)
    readings = read_lines(view, lines) if lines else []
    # A style model's classes hold the ligatures that were learned for its style.
    classes = recogniser.classifier.classes.tolist() if recogniser.classifier else []
    ligatures = {**dict.fromkeys(classes, 0.0), **USUAL}
    read = [ReadLine(*pair, ligatures) for pair in zip(lines, readings, strict=True)]
    cuts = cut_page([line.cutter for line in read])
    glyphs = [line.glyphs(letters) for line, letters in zip(read, cuts, strict=True)]
    if sum(len(line) for line in glyphs if len(line) > 3) < FEWEST_LETTERS:
        return Page.empty(grey.shape, classify_textless(grey, np.zeros((0, 4))))
    page = replace(Page.empty(grey.shape, "text"), turn=turn, skew=skew, glyph_size=blots.size)
    return page_of(page, view, lines, glyphs, recogniser)


def page_of(
    page: Page,
    view: View,
    lines: Sequence[TextLine],
    glyphs: Sequence[list[Glyph]],
    recogniser: Recogniser,
) -> Page:
    """The page with these glyphs, given for each of its lines."""
    number = np.repeat(np.arange(len(lines)), [len(line) for line in glyphs])
    every = [glyph for line in glyphs for glyph in line]
    margins = np.outer([MARGIN * lines[n].x_height for n in number.tolist()], [-1, -1, 1, 1])
    boxes = np.array([glyph.box for glyph in every]).reshape(-1, 4) + margins
    page = replace(
        page,
        boxes=view.in_scan(boxes),
        scores=np.array([glyph.score for glyph in every]),
        column=number,
        line=number,
        note=np.array([line.note for line in lines], bool)[number],
        spaced=np.array([glyph.spaced for glyph in every], bool),
    )
    seen = Readings.of([glyph.seen for glyph in every])
    if not recogniser.classifier:
        return page.with_readings(seen)
    by_model = recogniser.alone(to_cells(cut(view.grey, boxes)))
    return page.with_readings(recogniser.fusion.fuse(by_model, seen), seen)


def _find_turn(grey: np.ndarray, baseline: Baseline) -> tuple[int, Blots]:
    """The turn, and the blots after it.

    Letters lie closer along a line than across; the recogniser tells which way is up. A page
    that it cannot read either way is left as it is.
    """
    views = [Blots.of(View.of(grey, turn, 0).grey) for turn in (0, 1)]
    close = [
        sum(
            int((view.boxes[chain[1:], 0] - view.boxes[chain[:-1], 2] < 0.3 * view.size).sum())
            for chain in chain_letters(view)
        )
        for view in views
    ]
    turn = int(close[1] > 1.5 * close[0])
    longest = sorted(find_lines(views[turn]), key=lambda line: -line.ink.shape[1])[:3]
    upright, inverted = (
        sum(baseline.read_line(np.rot90(line_image(line), half))[1] for line in longest)
        for half in (0, 2)
    )
    if inverted > max(upright + 0.05 * len(longest), 0 if turn else READS_WELL * len(longest)):
        return turn + 2, Blots.of(View.of(grey, turn + 2, 0).grey)
    return turn, views[turn]

"""Read a page of Latin script: set it upright, read its lines, and cut them into letters."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

import cv2
import numpy as np

from extractor.boxes import overlaps
from extractor.cells import cut, to_cells
from extractor.lines.cutting import Letter, Script, cut_page
from extractor.lines.finding import Blots, TextLine, chain_letters, find_lines
from extractor.page import Page, Readings
from extractor.readers.baseline import LINE_HEIGHT, Baseline
from extractor.readers.given import TRUST, GivenLine
from extractor.readers.recognise import Recogniser
from extractor.triage import classify_textless
from extractor.upright import View, find_skew

ReadLines = Callable[[View, list[TextLine]], list[str]]
GRAPHEME = re.compile(r"(\s*)(\S[\u0300-\u036f]*)")
# A page with fewer letters in lines than this is not text.
FEWEST_LETTERS = 12
# A box stands this many x-heights off the ink.
MARGIN = 0.05


def line_image(line: TextLine) -> np.ndarray:
    width = max(16, round(line.ink.shape[1] * LINE_HEIGHT / len(line.ink)))
    return cv2.resize(line.ink, (width, LINE_HEIGHT), interpolation=cv2.INTER_AREA)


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
    turn = _find_turn(grey, baseline)
    blots = Blots.of(View.of(grey, turn, 0).grey)
    skew = -find_skew(blots.letters[:, [1, 0, 3, 2]], 2 * blots.size) + 0.0
    view = View.of(grey, turn, skew)
    lines = find_lines(Blots.of(view.grey) if skew else blots)
    scripts = [
        Script.exactly([letter for _, letter in found], [bool(space) for space, _ in found])
        for found in map(GRAPHEME.findall, read_lines(view, lines) if lines else [])
    ]
    if sum(len(script.letters) for script in scripts if len(script.letters) > 3) < FEWEST_LETTERS:
        return Page.empty(grey.shape, classify_textless(grey, np.zeros((0, 4))))
    cuts = cut_page(lines, scripts, passes=2)
    page = replace(Page.empty(grey.shape, "text"), turn=turn, skew=skew, glyph_size=blots.size)
    read = [letter.label for line in cuts for letter in line]
    return page_of(page, view, lines, scripts, cuts, read, recogniser)


def page_of(
    page: Page,
    view: View,
    lines: Sequence[TextLine],
    scripts: Sequence[Script],
    cuts: Sequence[list[Letter]],
    read: list[str],
    recogniser: Recogniser,
) -> Page:
    """The page with these letters as its glyphs. `read` is what the baseline made of each."""
    number = np.repeat(np.arange(len(cuts)), [len(line) for line in cuts])
    letters = [letter for line in cuts for letter in line]
    margins = np.outer([MARGIN * lines[n].x_height for n in number.tolist()], [-1, -1, 1, 1])
    boxes = np.array([letter.box for letter in letters]).reshape(-1, 4) + margins
    readings = Readings.of([{label: TRUST} if label else {} for label in read])
    if recogniser.classifier:
        readings = recogniser.fusion.fuse(
            recogniser.alone(to_cells(cut(view.grey, boxes))), readings
        )
    return replace(
        page,
        boxes=view.in_scan(boxes),
        scores=np.exp(-np.array([letter.cost for letter in letters]) / 6),
        column=number,
        line=number,
        note=np.zeros(len(letters), bool),
        spaced=np.array(
            [scripts[n].spaced[g.index] for n, g in zip(number.tolist(), letters, strict=True)],
            bool,
        ),
        characters=readings.characters,
        probabilities=readings.probabilities,
        ocr=np.array(read, str),
    )


def _find_turn(grey: np.ndarray, baseline: Baseline) -> int:
    """Letters lie closer along a line than across; the recogniser tells which way is up."""
    views = [Blots.of(View.of(grey, turn, 0).grey) for turn in (0, 1)]
    close = [
        sum(
            int((np.diff(chain[:, [0, 2]].ravel())[1::2] < 0.3 * view.size).sum())
            for chain in chain_letters(view.letters)
        )
        for view in views
    ]
    turn = int(close[1] > 1.5 * close[0])
    longest = sorted(find_lines(views[turn]), key=lambda line: -line.ink.shape[1])[:3]
    upright, inverted = (
        sum(baseline.read_line(np.rot90(line_image(line), half))[1] for line in longest)
        for half in (0, 2)
    )
    return turn + 2 * (inverted > upright + 0.05 * len(longest))

"""Align a page of Latin script: find each line's text, then cut the line again with it."""

import numpy as np

from align.characters import Alignment, Reading, align_characters
from align.glyphs import glyphs_of
from align.variants import Variants
from align.witness import Witness
from extractor.boxes import centres, enclosing, overlaps
from extractor.lines.cutting import HYPHENS, Letter, Script, cut_page
from extractor.lines.finding import Blots, find_lines
from extractor.lines.read import page_of
from extractor.page import Page
from extractor.read import PageReader
from extractor.readers.given import TRUST
from extractor.upright import View

# A line is placed if this many of its letters, and this share, were read as the text has them.
FEWEST_AGREEING, LOWEST_SHARE = 4, 0.45
# Letters by which a line's text may start or end away from where its reading suggests.
SLACK = 4
# A glyph that fits its letter worse than this is refused.
WORST_FIT = 5.0


def letters_of(choice: str) -> list[str]:
    return glyphs_of(choice, "latin") if len(choice) > 1 else [choice]


def fit_latin(
    page: Page, view: View, witness: Witness, variants: Variants, reader: PageReader, fold: int
) -> tuple[Page, Alignment, list[str], np.ndarray]:
    """The new page, its alignment, and for each glyph its text and the reason if it is refused."""
    lines = find_lines(Blots.of(view.grey))
    spans = _line_spans(page, witness, variants)
    spaced = np.r_[True, np.diff(witness.offsets) != [len(g) for g in witness.glyphs[:-1]], True]
    scripts, firsts = [], []
    for number in range(len(lines)):
        read = page.ocr[page.line == number].tolist()
        script, first = Script.exactly(read, page.spaced[page.line == number].tolist()), -1
        if number in spans:
            before = page.ocr[page.line == number - 1][-1:].tolist()
            broken = bool(HYPHENS.intersection(before)), read[-1] in HYPHENS
            script, first = _script(witness.glyphs, spaced, *spans[number], broken)
        scripts.append(script)
        firsts.append(first)
    cuts = cut_page(lines, scripts, passes=3)
    old = view.from_scan(page.boxes)
    ocr = [
        _read_there(letter, old[page.line == number], page.ocr[page.line == number])
        for number, line in enumerate(cuts)
        for letter in line
    ]
    new = page_of(page, view, lines, scripts, cuts, ocr, reader.recogniser(fold))
    placed = [(first, letter) for first, line in zip(firsts, cuts, strict=True) for letter in line]
    places = np.array([first + letter.index if first >= 0 else -1 for first, letter in placed], int)
    letters = [letter for _, letter in placed]
    gaps = np.array([letter.after_gap for letter in letters] + [False])
    doubtful = gaps[:-1] | gaps[1:] | (np.array([letter.cost for letter in letters]) > WORST_FIT)
    reasons = np.where(
        places < 0, "not in the text", np.where(doubtful, "cut uncertain", "")
    ).astype(object)
    typed = [letter.label for letter in letters]
    agrees = np.array(list(map(variants.same, typed, new.characters[:, 0].tolist())), bool)
    return new, Alignment(places, 1.0 * (places >= 0), TRUST * agrees, agrees), typed, reasons


def _line_spans(page: Page, witness: Witness, variants: Variants) -> dict[int, tuple[int, int]]:
    """Where each placed line seems to start and end in the witness."""
    spelled = [letters_of(choice) for choice in page.characters[:, 0].tolist()]
    line = np.repeat(page.line, [len(letters) for letters in spelled])
    letters = np.array([letter for letters in spelled for letter in letters])[:, None]
    reading = Reading(letters, np.full(letters.shape, TRUST), line, line)
    alignment, spans = align_characters(reading, witness.glyphs, variants), {}
    for number in np.unique(line).tolist():
        own = line == number
        places, count = alignment.places[own], int(own.sum())
        anchors = np.flatnonzero(alignment.agrees[own] & (alignment.certainty[own] > 0.8))
        if len(anchors):
            diagonals = places[anchors] - anchors
            anchors = anchors[np.abs(diagonals - np.median(diagonals)) <= SLACK + 0.1 * count]
        if len(anchors) >= max(FEWEST_AGREEING, LOWEST_SHARE * count):
            first, last = anchors[0], anchors[-1]
            spans[number] = int(places[first] - first), int(places[last] + count - last)
    return spans


def _script(
    text: list[str], spaced: np.ndarray, start: int, end: int, broken: tuple[bool, bool]
) -> tuple[Script, int]:
    """The text about a line, and where it starts. Only a hyphen lets a line break a word freely."""
    first, last = max(0, start - SLACK), min(len(text), end + SLACK)
    places = np.arange(first, last + 1)
    starts, ends = (
        0.3 * np.abs(places - expected) + ~spaced[places] * (1 if hyphen else 2.5)
        for expected, hyphen in zip((start, end), broken, strict=True)
    )
    return Script(text[first:last], spaced[first:last].tolist(), starts, ends), first


def _read_there(letter: Letter, boxes: np.ndarray, labels: np.ndarray) -> str:
    """What the baseline read in the same ink, which may be several letters or none."""
    x = centres(boxes)[:, 0]
    within = (x > letter.box[0]) & (x < letter.box[2])
    if within.any() and overlaps(enclosing(boxes[within])[None], letter.box[None])[0, 0] > 0.45:
        return "".join(labels[within])
    return ""

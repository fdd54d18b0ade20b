"""Align a page of Han glyphs with its witness, looking again wherever the two disagree."""

from collections.abc import Callable
from functools import partial

import numpy as np

from align.characters import Alignment
from align.disputes import Dispute, find_disputes
from extractor.boxes import centres, sides
from extractor.cells import cut, to_cells
from extractor.columns.recut import Cut, recut
from extractor.page import Page, Readings
from extractor.read import PageReader
from glyphmill.scripts.han.mend import mend
from glyphmill.scripts.han.place import Placer

# Neighbouring boxes that share more than this of the shorter one's height were cut wrongly.
CROWDED = 0.35
# A model that gives the text's character this much does not really disagree with it.
ENOUGH = 0.005
# Where it reads this share of a page as the text does, a glyph with no place is not in the text.
WELL_READ = 0.75


def fit_han(
    page: Page, placer: Placer, reader: PageReader, fold: int
) -> tuple[Page, Alignment, np.ndarray]:
    """The page with its final boxes, its alignment, and which of its glyphs stay cut."""
    view, aligned = placer.view, placer.align
    alignment = aligned(page)
    recogniser, own_engine = reader.recogniser(fold), not reader.engine.reads_sidecars
    alone = recogniser.classifier is not None and not any(page.ocr)
    doubted = np.flatnonzero((page.ocr == "") & _disagreeing(alignment))
    if recogniser.classifier and own_engine and len(doubted):
        cells = to_cells(cut(view.grey, view.from_scan(page.boxes[doubted])))
        second = reader.check_cells(cells)
        page = page.with_readings(
            *recogniser.confer(page.readings, page.ocr_readings, doubted, second)
        )
        alignment = aligned(page)
    read = partial(reader.read_again, fold, alone) if reader.engine.weighs_candidates else None
    if read and (settled := _cut_again(page, alignment, placer, read)) is not page:
        page, alignment = settled, aligned(settled)
    whole, stays_cut = mend(page, alignment, placer, read)
    return whole, alignment if whole is page else aligned(whole), stays_cut


def _cut_again(
    page: Page, alignment: Alignment, placer: Placer, read: Callable[[np.ndarray], Readings]
) -> Page:
    """Where a line's boxes and its text disagree in number."""
    view, witness, variants = placer.view, placer.witness, placer.variants
    boxes = view.from_scan(page.boxes)
    cuts: list[tuple[range, Cut]] = []
    for ways in find_disputes(alignment, page.line, _crowded(boxes)):
        tried = []
        for way in ways:
            pitch = _pitch(page, boxes, way.glyphs[0])
            expected = [variants.forms(witness.glyphs[place]) for place in way.text]
            if not cuts or cuts[-1][0].stop <= way.glyphs.start:
                new = recut(view.grey, _region(boxes, way, pitch), expected, pitch, read)
                tried += [(way.glyphs, new)] if new and _is_clear(new, boxes, way.glyphs) else []
        cuts += sorted(tried, key=lambda entry: entry[1].cost)[:1]
    for glyphs, new in reversed(cuts):
        page = page.spliced(glyphs.start, glyphs.stop, view.in_scan(new.boxes), new.readings)
    return page


def _disagreeing(alignment: Alignment) -> np.ndarray:
    in_text = (alignment.places >= 0) | (alignment.agrees.mean() < WELL_READ)
    return in_text & ~alignment.agrees & (alignment.support < ENOUGH)


def _crowded(boxes: np.ndarray) -> np.ndarray:
    heights = sides(boxes)[:, 1]
    return boxes[:-1, 3] - boxes[1:, 1] > CROWDED * np.minimum(heights[:-1], heights[1:])


def _pitch(page: Page, boxes: np.ndarray, glyph: int) -> float:
    """The usual step between glyphs of this one's kind, or their height if they are set wide."""
    alike = page.note == page.note[glyph]
    steps = np.diff(centres(boxes)[:, 1])[alike[1:] & (np.diff(page.line) == 0)]
    height = float(np.median(sides(boxes)[alike, 1]))
    return min(float(np.median(steps)), 1.15 * height) if len(steps) > 3 else height


def _region(boxes: np.ndarray, dispute: Dispute, pitch: float) -> np.ndarray:
    """The disputed boxes, and at a line's end the room that the lacking glyphs would take."""
    own = boxes[dispute.glyphs]
    room = (len(dispute.text) - len(own)) * pitch
    if dispute.beyond > 0:
        return np.vstack([own, own[-1, [0, 3, 2, 3]] + (0, 0, 0, room)])
    if dispute.beyond < 0:
        return np.vstack([own[0, [0, 1, 2, 1]] - (0, room, 0, 0), own])
    return own


def _is_clear(new: Cut, boxes: np.ndarray, replaced: range) -> bool:
    """A new box must not take a glyph that another line already has."""
    others = centres(np.delete(boxes, replaced, axis=0))[:, None]
    return not ((others > new.boxes[:, :2]) & (others < new.boxes[:, 2:])).all(axis=2).any()

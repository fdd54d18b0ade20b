"""Give glyphs the parts that their boxes left out, and find those that stay cut."""

from collections.abc import Callable

import numpy as np

from align.characters import Alignment
from align.variants import matching_key
from extractor.boxes import centres
from extractor.cells import cut, to_cells
from extractor.columns.whole import find_wholes
from extractor.page import Page, Readings
from glyphmill.scripts.han.place import Placer

# A main glyph takes a part unless that leaves less than this share of its label's probability.
# Notes stand close and off the column's middle, so theirs must rise by the second factor.
MAIN_KEEPS, NOTE_GAINS = 0.5, 2.0
# Probabilities below this are all alike: the glyph is not read either way.
UNREAD = 0.01
# A glyph stays cut if this share of its ink is outside its box.
CUT = 0.15


def mend(
    page: Page, alignment: Alignment, placer: Placer, read: Callable[[np.ndarray], Readings] | None
) -> tuple[Page, np.ndarray]:
    """The page with whole boxes, and which of its glyphs stay cut.

    `read` reads cells as the page was read. Without it no box changes.
    """
    view, placed = placer.view, alignment.places >= 0
    boxes = view.from_scan(page.boxes)
    # A box with no place that is level with a placed one may be a part of it.
    held = np.flatnonzero(placed | ~_level_with(boxes, page.column, placed))
    stays_cut = np.zeros(len(page), bool)
    if not placed.any():
        return page, stays_cut
    wholes = find_wholes(
        view.grey, boxes[held], page.column[held], ~page.note[held], page.glyph_size
    )
    stays_cut[held] = (wholes.lost > CUT) & ~page.note[held]
    grown = np.flatnonzero((wholes.gained > 0) & placed[held])
    if read is None or not len(grown):
        return page, stays_cut
    glyphs, new = held[grown], wholes.boxes[grown]
    before, after = (read(to_cells(cut(view.grey, own))) for own in (boxes[glyphs], new))
    forms = [placer.variants.forms(placer.witness.glyphs[p]) for p in alignment.places[glyphs]]
    gain = (_support(after, forms) + UNREAD) / (_support(before, forms) + UNREAD)
    parts = np.zeros(len(page), bool)
    for index in np.flatnonzero(gain >= np.where(page.note[glyphs], NOTE_GAINS, MAIN_KEEPS)):
        glyph, own = int(glyphs[index]), slice(index, index + 1)
        page = page.spliced(glyph, glyph + 1, view.in_scan(new[own]), after[own])
        parts |= ~placed & (
            (centres(boxes) > new[index, :2]) & (centres(boxes) < new[index, 2:])
        ).all(1)
    return page.without(parts) if parts.any() else page, stays_cut[~parts]


def _level_with(boxes: np.ndarray, column: np.ndarray, placed: np.ndarray) -> np.ndarray:
    y = centres(boxes)[:, 1, None]
    others, theirs = boxes[placed], column[placed]
    return ((y > others[:, 1]) & (y < others[:, 3]) & (column[:, None] == theirs)).any(axis=1)


def _support(readings: Readings, forms: list[set[str]]) -> np.ndarray:
    rows = zip(readings.characters.tolist(), forms, strict=True)
    fits = [[matching_key(candidate) in own for candidate in row] for row, own in rows]
    return (readings.probabilities * fits).sum(axis=1)

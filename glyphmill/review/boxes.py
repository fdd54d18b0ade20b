"""Turn a reviewer's wish about boxes or reading order into a step that the log can replay."""

from dataclasses import replace

import numpy as np

from extractor.boxes import enclosing, overlaps
from glyphmill.errors import GlyphmillError
from glyphmill.review.desk import Sitting, scan_errors
from glyphmill.review.verdicts import glyphs_of_one_page
from glyphmill.store.edits import Box, PageKey, Step
from glyphmill.store.following import SAME_GLYPH
from glyphmill.store.mended import Mended
from glyphmill.store.records import Glyph, PageRecord

SMALLEST_SIDE = 2
# A box is split where it has least ink, within this part of its length.
SPLIT_FROM, SPLIT_TO = 0.3, 0.7
SUMMARIES = {
    "add": "add a box",
    "reshape": "move or resize a box",
    "split": "split a box along its line",
    "part": "split a box across its line",
    "merge": "merge boxes",
    "delete": "delete boxes",
    "follow": "change the reading order",
    "column": "make a column",
    "earlier": "read a column earlier",
    "later": "read a column later",
    "note": "mark as a note",
    "main": "mark as main text",
}


def mend(
    sitting: Sitting, name: str, action: str, page_number: int, ids: list[str], box: list
) -> tuple[int, tuple[Box, ...]]:
    """The edit's number, and the boxes that it made."""
    if action not in SUMMARIES:
        raise GlyphmillError(f"the action must be one of {', '.join(SUMMARIES)}")
    page = sitting.page(page_number)
    glyphs = [] if action == "add" else glyphs_of_one_page(sitting, ids)
    if glyphs and glyphs[0].page_number != page.number:
        raise GlyphmillError("these glyphs are on another page; if the run was repeated, reload")
    if action in ("merge", "follow") and len(glyphs) < 2:
        raise GlyphmillError("select two or more boxes first")
    if action in ("reshape", "split", "part") and len(glyphs) > 1:
        raise GlyphmillError("this takes one box at a time")
    step = _step(sitting, page, action, glyphs, box)
    _check_room(Mended(sitting.ledger).boxes(page.number), glyphs, step.boxes)
    return sitting.log(name, action, steps=[step], summary=SUMMARIES[action]), step.boxes


def _step(sitting: Sitting, page: PageRecord, action: str, glyphs: list[Glyph], box: list) -> Step:
    step = Step(PageKey.of(page), action, sitting.marks(glyphs))
    match action:
        case "add":
            return replace(step, kind="redraw", boxes=(_checked(box, page),))
        case "reshape":
            return replace(step, boxes=(_checked(box, page),))
        case "delete":
            return replace(step, kind="redraw")
        case "merge":
            whole = enclosing(np.array([glyph.box for glyph in glyphs]))
            return replace(step, kind="redraw", boxes=(tuple(whole.tolist()),))
        case "split" | "part":
            stacked = (page.turn + sitting.script.vertical + (action == "part")) % 2 == 1
            with scan_errors(page):
                halves = _halves(sitting.memory.greys(page), glyphs[0].box, stacked=stacked)
            return replace(step, kind="redraw", boxes=halves)
        case "earlier" | "later":
            on_page, later = sitting.ledger.glyphs(page.number), action == "later"
            columns = sorted({glyph.column for glyph in on_page}, reverse=not later)
            beyond = columns[columns.index(glyphs[0].column) + 1 :]
            if not beyond:
                raise GlyphmillError(f"this column is read {'last' if later else 'first'} already")
            beside = next(glyph for glyph in on_page if glyph.column == beyond[0])
            own = [glyph for glyph in on_page if glyph.column == glyphs[0].column]
            marks = sitting.marks([beside, *own])
            return replace(step, kind="after" if later else "before", marks=marks)
    return step


def _checked(box: list, page: PageRecord) -> Box:
    if len(box) != 4 or any(type(value) is not int for value in box):
        raise GlyphmillError("a box is four whole numbers: x0, y0, x1, y1")
    x0, y0 = max(box[0], 0), max(box[1], 0)
    x1, y1 = min(box[2], page.width), min(box[3], page.height)
    if min(x1 - x0, y1 - y0) < SMALLEST_SIDE:
        raise GlyphmillError(
            f"a box must lie on the scan, and be {SMALLEST_SIDE} pixels or more each way"
        )
    return x0, y0, x1, y1


def _check_room(
    on_page: dict[int, list[int]], replaced: list[Glyph], boxes: tuple[Box, ...]
) -> None:
    others = [on_page[number] for number in on_page.keys() - {glyph.number for glyph in replaced}]
    if boxes and others and overlaps(np.array(boxes), np.array(others)).max() >= SAME_GLYPH:
        raise GlyphmillError("another box is there already: change that one, or delete it first")


def _halves(grey: np.ndarray, box: Box, *, stacked: bool) -> tuple[Box, Box]:
    x0, y0, x1, y1 = box
    paper = grey[y0:y1, x0:x1].mean(axis=int(stacked))
    if len(paper) < 2 * SMALLEST_SIDE:
        raise GlyphmillError("this box is too small to split")
    cuts = np.arange(len(paper))
    allowed = (cuts >= max(SPLIT_FROM * len(cuts), SMALLEST_SIDE)) & (
        cuts <= min(SPLIT_TO * len(cuts), len(cuts) - SMALLEST_SIDE)
    )
    # Of rows that are about as blank, the one nearest to the middle.
    merit = paper - 0.25 * np.ptp(paper) * np.abs(cuts / len(cuts) - 0.5)
    cut = int(cuts[allowed][merit[allowed].argmax()])
    if stacked:
        return (x0, y0, x1, y0 + cut), (x0, y0 + cut, x1, y1)
    return (x0, y0, x0 + cut, y1), (x0 + cut, y0, x1, y1)

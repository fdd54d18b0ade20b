"""Replaying reviewers' steps on a page, without any run."""

import pytest

from glyphmill.pipeline.mending.layout import DRAWN, Layout, Piece
from glyphmill.store.edits import Mark, Step
from glyphmill.store.records import Glyph

READ = {
    "position": 0,
    "kind": "main",
    "spaced": False,
    "ocr": "",
    "reading": "",
    "probability": 1,
    "box_score": 1,
}


def cell(column, row, rows=1):
    return 100 - 20 * column, 20 * row, 118 - 20 * column, 20 * (row + rows) - 2


def glyph(label, box, column=0, **more):
    corners = dict(zip(("x0", "y0", "x1", "y1"), box, strict=True))
    return Glyph(
        **corners, **READ, column=column, line=column, label=label, transcribed=label, **more
    )


def page(*columns):
    return [glyph(c, cell(x, y), x) for x, text in enumerate(columns) for y, c in enumerate(text)]


def replayed(glyphs, *steps, turn=0):
    layout = Layout([Piece(one) for one in glyphs], turn, True, list)
    for number, (kind, marks, boxes) in enumerate(steps):
        marks = tuple(mark if isinstance(mark, Mark) else Mark(mark) for mark in marks)
        layout.take(Step(None, kind, marks, tuple(boxes)), f"edit {number}")
    return [piece.glyph for piece in layout.finish()]


def told(glyphs):
    """Columns apart, (text without a box), and a label that is only offered with a ?."""
    columns = {}
    for one in glyphs:
        text = (
            f"({one.skipped})" * bool(one.skipped)
            + (one.label or "")
            + "?" * (one.refusal == DRAWN)
        )
        columns[one.column] = columns.get(one.column, "") + text
    return " ".join(columns.values())


def test_a_deleted_glyph_leaves_its_text_without_a_box():
    assert told(replayed(page("天地玄"), ("redraw", [cell(0, 1)], []))) == "天(地)玄"


def test_a_new_box_is_offered_the_text_that_had_none_only_if_it_fits():
    glyphs = [glyph("天", cell(0, 0)), glyph("黃", cell(0, 3), skipped="地玄")]
    first, second = (("redraw", [], [cell(0, row)]) for row in (2, 1))
    assert told(replayed(glyphs, first)) == "天?(地玄)黃"
    assert told(replayed(glyphs, first, second)) == "天地?玄?黃"


def test_neither_half_of_a_split_box_keeps_its_label():
    glyphs = [glyph("天", cell(0, 0, 2)), glyph("玄", cell(0, 2))]
    assert (
        told(replayed(glyphs, ("redraw", [cell(0, 0, 2)], [cell(0, 0), cell(0, 1)]))) == "??(天)玄"
    )


def test_a_box_keeps_its_label_only_while_it_stays_on_its_glyph():
    assert told(replayed(page("天地"), ("reshape", [cell(0, 0)], [(102, 1, 120, 18)]))) == "天地"
    assert (
        told(replayed([glyph("天", cell(0, 0, 2))], ("reshape", [cell(0, 0, 2)], [cell(0, 1)])))
        == "天?"
    )
    assert told(replayed(page("天地"), ("reshape", [cell(0, 0)], [cell(1, 0)]))) == "(天)地 ?"


def test_a_box_that_a_later_run_finds_itself_is_not_doubled():
    assert told(replayed(page("天地玄"), ("redraw", [], [(101, 21, 118, 38)]))) == "天地玄"


def test_a_step_on_a_box_whose_drawing_was_undone_touches_no_other():
    assert told(replayed(page("天地"), ("redraw", [Mark(cell(0, 0), "undone")], []))) == "天地"


@pytest.mark.parametrize(
    ("step", "wanted"),
    [
        (("follow", [cell(0, 2), cell(1, 0)], []), "天地玄宇 宙洪"),
        (("column", [cell(0, 0)], []), "天 地玄 宇宙洪"),
        (("column", [cell(0, 1), cell(1, 1)], []), "天玄 地宙 宇洪"),
        (("before", [cell(0, 0), *(cell(1, row) for row in range(3))], []), "宇宙洪 天地玄"),
        (("redraw", [], [cell(-1, 0)]), "? 天地玄 宇宙洪"),
    ],
)
def test_reading_order(step, wanted):
    assert told(replayed(page("天地玄", "宇宙洪"), step)) == wanted


def test_a_note_is_a_line_of_its_own_until_it_is_main_text_again():
    note, main = ((kind, [cell(0, 1)], []) for kind in ("note", "main"))
    assert [one.line for one in replayed(page("天地玄", "宇"), note)] == [0, 1, 2, 3]
    assert [one.line for one in replayed(page("天地玄", "宇"), note, main)] == [0, 0, 0, 1]


def test_on_a_page_that_lies_upside_down_a_box_is_read_from_below():
    glyphs = [glyph("天", cell(0, 2)), glyph("地", cell(0, 1))]
    assert told(replayed(glyphs, ("redraw", [], [cell(0, 0)]), turn=2)) == "天地?"

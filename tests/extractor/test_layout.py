"""Each case lists its boxes in the order in which they should be read."""

import numpy as np

from extractor.columns.detect import Detections
from extractor.columns.layout import reading_order

SIZE = 30


def column(x, y, count, size=SIZE):
    return [
        (x - size / 2, top, x + size / 2, top + size) for top in y + 1.08 * size * np.arange(count)
    ]


def register(x, y, columns=8, rows=12):
    return [box for n in range(columns) for box in column(x - 45 * n, y, rows)]


def order_of(boxes):
    boxes = np.array(boxes)
    shuffled = np.random.default_rng(0).permutation(len(boxes))
    small = (boxes[:, 2] - boxes[:, 0] < 0.7 * SIZE).astype(float)
    order = reading_order(Detections(boxes, np.ones(len(boxes)), small)[shuffled], SIZE)
    assert shuffled[order.glyphs].tolist() == list(range(len(boxes)))
    return order


def test_a_note_is_read_right_line_first():
    noted = (
        column(500, 0, 3) + column(510, 100, 4, 18) + column(490, 100, 3, 18) + column(500, 185, 3)
    )
    order = order_of(column(545, 0, 9) + noted + column(455, 0, 9))
    assert order.note.sum() == 7
    assert np.bincount(order.column).tolist() == [9, 13, 9]


def test_registers_with_a_heading_and_a_running_title_across_the_gap():
    heading, title = column(620, 250, 7, 44), column(130, 300, 8, 24)
    assert order_of(heading + register(500, 0) + title + register(500, 430)).column.max() == 17


def test_a_running_title_beside_the_lower_register_comes_last():
    title = column(130, 500, 8, 24)
    assert order_of(register(500, 0) + register(500, 430) + title).column.max() == 16


def test_verse_set_in_bands_reads_down_the_column():
    verse = [box for n in range(8) for y in (0, 210, 420) for box in column(500 - 45 * n, y, 5)]
    assert order_of(verse).column.max() == 7


def test_a_spread_of_two_pages_with_two_registers_each():
    order = order_of([box for x in (1000, 500) for y in (0, 430) for box in register(x, y)])
    assert order.column.max() == 31


def test_a_horizontal_heading_is_one_line_from_the_right():
    heading = [box for n in range(6) for box in column(450 - 33 * n, 0, 1)]
    order = order_of(heading + register(500, 70))
    assert order.column[:7].tolist() == [0] * 6 + [1]


def test_the_heads_of_columns_are_not_a_row():
    entries = [
        box for n in range(8) for box in column(500 - 45 * n, 0, 1) + column(500 - 45 * n, 75, 8)
    ]
    assert order_of(entries).column.max() == 7


def test_rows_that_are_flush_left_run_from_the_left():
    rows = [(y, n) for y, length in [(0, 9), (55, 9), (110, 5)] for n in range(length)]
    assert order_of([box for y, n in rows for box in column(33 * n, y, 1)]).column.max() == 2


def test_a_register_of_verse_with_a_little_prose_is_one_register():
    verse = [box for n in range(12) for y in (0, 290) for box in column(900 - 45 * n, y, 7)]
    upper = verse + register(360, 0, columns=3, rows=16)
    assert order_of(upper + register(900, 560, columns=15, rows=16)).column.max() == 29


def test_registers_of_close_set_type_with_only_a_rule_between_them():
    assert order_of(register(500, 0) + register(500, 402)).column.max() == 15

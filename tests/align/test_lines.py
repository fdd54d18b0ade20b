"""A page's own transcription, on pages of which nothing is read."""

import numpy as np

from align.characters import Reading, align_characters
from align.lines import LineMatch, TextLines
from align.page_texts import read_page_lines
from align.variants import known_variants

TEXT = "南山之下有溪上設磨不知何人所作也其水"


def whole_lines(printed, lines):
    """The labels of columns with so many glyphs, from the right, 50 pixels apart."""
    line = np.repeat(np.arange(len(printed)), printed)
    centres = np.array(
        [(200 - 50 * n, 20 + 32 * row) for n, rows in enumerate(printed) for row in range(rows)]
    )
    boxes = np.hstack([centres - 15, centres + 15])
    match = LineMatch(lines, line, boxes, lines.holding(centres, (250, 300)))
    reading = Reading(np.full((len(line), 1), "龘"), np.full((len(line), 1), 0.2), line, line)
    alignment = align_characters(
        reading, TEXT, known_variants(), unread=0.8, layout_odds=match.odds
    )
    sure = match.whole(alignment.places) & (alignment.certainty > 0.8)
    return "".join(
        TEXT[place] if ok else "_" for place, ok in zip(alignment.places, sure, strict=True)
    )


def test_only_lines_of_the_right_length_are_whole():
    lines = TextLines((6, 7, 5))
    assert whole_lines([6, 7, 5], lines) == TEXT
    assert whole_lines([6, 6, 5], lines) == TEXT[:6] + "______" + TEXT[13:]


def test_boxes_settle_lines_that_the_file_has_in_another_order_and_scale():
    boxes = tuple((2 * x - 40, 0, 2 * x + 40, 600) for x in (100, 200, 150))
    assert whole_lines([6, 6, 6], TextLines((6, 6, 6), boxes, (500, 600))) == TEXT[6:] + TEXT[:6]


def test_plain_text_has_lines_and_pages(tmp_path):
    (path := tmp_path / "1.txt").write_text("南山，之下\r\n\r\n有溪\f上設磨\n\f", encoding="utf-8")
    assert [page.lengths for page in read_page_lines(path, "han", None)] == [(4, 2), (3,)]

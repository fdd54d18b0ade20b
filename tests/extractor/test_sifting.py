import numpy as np

from extractor.columns.sifting import are_glyphs, may_be_rules


def last_stays(scores):
    scores = np.array(scores)
    return are_glyphs(scores, np.where(scores > 0.5, 0.9, 0.1), np.zeros(len(scores), int))[-1]


def test_a_faint_box_stays_on_a_clean_page_but_not_on_a_cluttered_one():
    assert last_stays([0.9] * 99 + [0.5])
    assert not last_stays([0.9] * 80 + [0.3] * 19 + [0.5])


def test_a_line_that_barely_passes_goes():
    scores, line = np.repeat([0.9, 0.3, 0.42], 9), np.repeat([0, 1, 2], 9)
    assert np.array_equal(are_glyphs(scores, 0.99, line), line == 0)


def test_illegible_boxes_stay_where_many_clear_ones_are_illegible():
    def kept(illegible):
        legible = np.where(np.arange(100) < illegible, 0.001, 0.95)
        return are_glyphs(np.full(100, 0.75), legible, np.zeros(100, int)).sum()

    assert (kept(2), kept(40)) == (98, 100)


def test_only_an_unclear_stroke_at_the_end_of_a_column_may_be_the_frame():
    scores = np.array([0.5, 0.5, 0.9, 0.5, 0.9, 0.9, 0.5])
    read, column = np.array(list("一一天一一地二")), np.array([0, 0, 0, 0, 1, 1, 1])
    assert may_be_rules(scores, read, column).tolist() == [0, 3]

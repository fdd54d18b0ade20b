import numpy as np

from curate.verdicts import after_review, editions_differ, judge, ranks_of


def verdicts():
    labels = np.array(["天", "地", "玄", None], object)
    refusals = np.array(["", "", "", "not in the text"], object)
    confidence = np.array([0.9, 0.89, 0.1, np.nan])
    return judge(labels, refusals, confidence, np.array([False, False, True, False]), 0.9)


def test_each_glyph_is_kept_or_has_its_reason():
    assert list(verdicts().reasons) == ["", "low confidence", "editions differ", "not in the text"]
    assert list(verdicts().accepted) == [True, False, False, False]


def test_a_review_overrules_but_leaves_what_was_accepted():
    reviewed = after_review(verdicts(), {0: None, 3: "黃"})
    assert list(reviewed.labels) == ["天", "地", "玄", "黃"]
    assert list(reviewed.reasons) == ["rejected in review", "low confidence", "editions differ", ""]
    assert list(reviewed.confidence) == [0, 0.89, 0.1, 1]
    assert list(reviewed.accepted) == [True, False, False, False]


def test_editions_differ_only_where_another_character_was_read_clearly():
    label_right, legible = np.array([0.1, 0.1, 0.8]), np.array([0.9, 0.2, 0.9])
    assert list(editions_differ(label_right, legible)) == [True, False, False]


def test_equals_are_ranked_in_their_order():
    assert list(ranks_of(np.array([0.2, 0.7, 0.2, 0.9]))) == [3, 2, 4, 1]

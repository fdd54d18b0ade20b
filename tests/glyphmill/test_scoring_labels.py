import json
from operator import eq

import numpy as np
from support import DEMO, glyphmill, rows_of, truth

from glyphmill.evaluation.labels import Row, score_labels
from glyphmill.evaluation.pages import PageText


def test_each_row_gets_its_verdict():
    boxes = np.array([(0, 20 * n, 20, 20 * n + 20) for n in range(5)])
    truth = PageText([], boxes, ["天", "地", "玄", "", "宇"])
    rows = [
        Row((0, 0, 20, 20), "天", "天", "夭", 1.0),
        Row((0, 1, 20, 20), "天", "天", "天", 1.0),
        Row((0, 20, 20, 40), "池", "池", "池", 0.9),
        Row((0, 40, 5, 60), "玄", "玄", "玄", 0.9),
        Row((0, 60, 20, 80), "黃", "黃", "黃", 0.0),
        Row((90, 0, 110, 20), "洪", "洪", "洪", 0.0),
    ]
    figures = score_labels([(truth, rows)], eq)
    assert [figures[name] for name in ("right", "duplicate", "wrong_label", "bad_box")] == [1] * 4
    assert (figures["precision"], figures["yield"], figures["mean_confidence"]) == (
        0.25,
        0.25,
        0.95,
    )
    assert (figures["corrections"], figures["corrections_precision"]) == (1, 1)


def test_evaluate_scores_a_run(demo_run, capsys):
    assert glyphmill("evaluate", "--truth", DEMO / "truth.tsv", demo_run, "--json") == 0
    figures = json.loads(capsys.readouterr().out)[str(demo_run)]
    assert figures["right"] == len(rows_of(demo_run))
    true = sum(len(truth(page)) for page in {row["page"] for row in rows_of(demo_run)})
    assert figures["yield"] == round(figures["right"] / true, 4)


def test_a_run_needs_true_boxes(demo_run, capsys):
    assert glyphmill("evaluate", "--truth", DEMO / "texts", demo_run) == 1
    assert "true boxes" in capsys.readouterr().err

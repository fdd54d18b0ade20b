import cv2
import numpy as np
import pytest

from extractor.columns.whole import find_wholes

SIZE, MIDDLE = 58, 3


def column(left=71, right=129):
    """Seven hollow squares down x = 100. The middle one can be given other sides."""
    boxes = np.array([(71, 30 + 80 * n, 129, 88 + 80 * n) for n in range(7)], float)
    boxes[MIDDLE, [0, 2]] = left, right
    grey = np.full((620, 200), 230, np.uint8)
    for x0, y0, x1, y1 in boxes.astype(int).tolist():
        cv2.rectangle(grey, (x0 + 4, y0 + 4), (x1 - 4, y1 - 4), 20, 4)
    return grey, boxes


def wholes(grey, boxes):
    return find_wholes(grey, boxes, np.zeros(7, int), np.ones(7, bool), SIZE)


def test_a_detached_side_joins_its_glyph():
    grey, boxes = column(68, 102)
    cv2.rectangle(grey, (112, 295), (130, 315), 20, 4)
    found = wholes(grey, boxes)
    assert found.boxes[MIDDLE] == pytest.approx((68, 270, 134, 328), abs=3)
    assert np.flatnonzero(found.gained).tolist() == [MIDDLE]


def test_a_readers_circle_and_a_broken_rule_do_not():
    grey, boxes = column()
    cv2.circle(grey, (142, 305), 9, 20, 4)
    cv2.line(grey, (65, 190), (65, 245), 20, 3)
    found = wholes(grey, boxes)
    assert not found.gained.any() and found.boxes == pytest.approx(boxes)


def test_a_foot_below_the_box_is_taken_in():
    grey, boxes = column()
    boxes[MIDDLE, 3] -= 16
    assert wholes(grey, boxes).boxes[MIDDLE, 3] == pytest.approx(328, abs=3)


def test_ink_that_no_glyph_could_hold_is_reported_as_lost():
    grey, boxes = column()
    boxes[MIDDLE, 3] -= 16
    grey[324:400, 75:125] = 230
    cv2.rectangle(grey, (80, 324), (120, 385), 20, 4)
    boxes[MIDDLE + 1] = (71, 404, 129, 420)
    found = wholes(grey, boxes)
    assert found.lost[MIDDLE] > 0.3 and not found.gained[MIDDLE]

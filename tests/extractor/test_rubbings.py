"""Light on dark, damaged stone and the wide glyphs of clerical script."""

import cv2
import numpy as np
import pytest
from support import DEMO, boxes_of, truth

from extractor.cells import cut
from extractor.clean import to_grey
from extractor.columns.detect import Detector
from extractor.columns.sighting import sight
from extractor.damage import sunk_in_damage
from extractor.polarity import PLAINLY_DARK, PLAINLY_LIGHT, stroke_lightness
from extractor.runtime import Runtime
from extractor.sources.scans import open_scan

PAGE, BOXES = to_grey(open_scan(DEMO / "scans" / "2.jpg")), boxes_of(truth("2.jpg"))


@pytest.fixture(scope="module")
def detector():
    return Detector(Runtime("cpu"))


def test_the_strokes_decide_the_polarity_and_not_what_the_page_lies_on():
    assert stroke_lightness(np.pad(PAGE, 400, constant_values=10)) < PLAINLY_DARK
    assert stroke_lightness(np.pad(255 - PAGE, 400, constant_values=250)) > PLAINLY_LIGHT


def test_only_a_page_in_doubt_is_measured_finely(monkeypatch):
    windows, blur = [], cv2.medianBlur
    monkeypatch.setattr(
        cv2, "medianBlur", lambda own, side: windows.append(side) or blur(own, side)
    )
    assert stroke_lightness(PAGE) < PLAINLY_DARK and windows == [11]
    assert stroke_lightness(255 - PAGE) > PLAINLY_LIGHT and windows == [11, 11, 21]


def test_gold_on_indigo_is_not_taken_for_a_seal(detector):
    paper = PAGE[..., None] / 255
    seen = sight((paper * (20, 25, 70) + (1 - paper) * (235, 180, 90)).astype(np.uint8), detector)
    assert (seen.verdict, seen.inverted) == ("text", True)
    assert abs(len(seen.found.sure) - len(BOXES)) <= 3


def test_a_few_large_glyphs_on_a_speckled_ground_are_text(detector):
    x0, y0 = BOXES[0, :2].astype(int)
    corner = cv2.resize(PAGE[y0 - 5 : y0 + 130, x0 - 50 : x0 + 32], None, fx=4, fy=4)
    corner[np.random.default_rng(0).random(corner.shape) < 0.05] = 60
    assert sight(255 - corner, detector).verdict == "text"


def test_a_copybook_page_of_four_glyphs_is_text(detector):
    cells = [np.pad(cv2.resize(crop, (300, 300)), 50, "median") for crop in cut(PAGE, BOXES[:4])]
    seen = sight(255 - np.block([cells[:2], cells[2:]]), detector)
    assert (seen.verdict, len(seen.found.sure)) == ("text", 4)


def test_glyphs_sink_where_the_ground_is_as_dark_as_the_strokes():
    crops = cut(PAGE, BOXES[:40])
    crops[7] = np.minimum(crops[7], 90)
    assert np.flatnonzero(sunk_in_damage(crops)).tolist() == [7]

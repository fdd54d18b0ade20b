import cv2
import numpy as np
import pytest
from support import DEMO, boxes_of, truth

from extractor.sources.scans import open_scan
from extractor.thumbnails import Thumbnail, likely_pairs

PAGE = open_scan(DEMO / "scans" / "2.jpg")


def is_copy(picture):
    pair = Thumbnail.of(PAGE), Thumbnail.of(picture)
    found = likely_pairs(np.array([one.signature() for one in pair]))
    return found == [(1, 0)] and pair[0].shows_the_same_as(pair[1])


def compressed(picture, quality):
    return cv2.imdecode(cv2.imencode(".jpg", picture, [cv2.IMWRITE_JPEG_QUALITY, quality])[1], 0)


def with_another_glyph():
    (x0, y0, x1, y1), (x, y, *_) = boxes_of(truth("2.jpg"))[[20, 40]].astype(int)
    changed = PAGE.copy()
    changed[y0:y1, x0:x1] = PAGE[y : y + y1 - y0, x : x + x1 - x0]
    return changed


@pytest.mark.parametrize(
    "picture",
    [
        compressed(PAGE, 30),
        compressed(cv2.resize(PAGE, None, fx=0.6, fy=0.6, interpolation=cv2.INTER_AREA), 75),
        cv2.resize(PAGE, None, fx=3, fy=3, interpolation=cv2.INTER_CUBIC),
        cv2.convertScaleAbs(PAGE, alpha=0.8, beta=30),
    ],
    ids=["compressed", "reduced", "enlarged", "paler"],
)
def test_a_picture_saved_again_is_a_copy(picture):
    assert is_copy(picture)


@pytest.mark.parametrize(
    "picture",
    [
        open_scan(DEMO / "scans" / "3.jpg"),
        cv2.warpAffine(
            PAGE, cv2.getRotationMatrix2D((200, 250), 0.5, 1), PAGE.shape[::-1], borderMode=1
        ),
        with_another_glyph(),
    ],
    ids=["next page", "photographed again", "one glyph recut"],
)
def test_another_picture_is_not(picture):
    assert not is_copy(picture)

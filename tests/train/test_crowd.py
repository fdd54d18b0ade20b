import numpy as np

from extractor.boxes import sides
from train.adapt import Lesson
from train.crowd import Stock, crowded
from train.synthetic.tiles import Tile


def column(glyphs, note=0):
    ink = np.zeros((32 * glyphs + 20, 70), np.uint8)
    boxes = np.array([(20, 10 + 32 * n, 49, 39 + 32 * n, note) for n in range(glyphs)], np.float32)
    for x0, y0, x1, y1, _ in boxes.astype(int):
        ink[y0 + 12 : y1 - 12, x0 + 2 : x1 - 2] = ink[y0 + 2 : y1 - 2, x0 + 12 : x1 - 12] = 255
    return Tile(ink, boxes)


def with_own_glyphs(tile):
    return crowded(tile, Stock([(tile, "十" * len(tile.boxes))]), np.random.default_rng(0))


def test_small_glyphs_replace_some_main_ones_and_all_ink_has_a_box():
    tile = column(100)
    changed = with_own_glyphs(tile)
    notes = changed.boxes[changed.boxes[:, 4] == 1]
    replaced = 100 - (len(changed.boxes) - len(notes))
    assert 3 < replaced < 25 and len(notes) > 1.5 * replaced
    assert sides(notes[:, :4])[:, 0].max() < 29
    left = changed.ink.copy()
    for x0, y0, x1, y1, _ in np.ceil(changed.boxes).astype(int):
        assert changed.ink[y0:y1, x0:x1].max() > 128
        left[y0:y1, x0:x1] = 0
    assert not left.any()
    assert np.array_equal(tile.ink, column(100).ink)


def test_a_page_of_notes_alone_is_left_as_it_is():
    tile = column(30, note=1)
    assert np.array_equal(with_own_glyphs(tile).ink, tile.ink)


def test_notes_are_spelt_with_the_styles_own_glyphs(monkeypatch):
    monkeypatch.setattr("train.crowd.SHORT_NOTES", {"二合": 1})
    monkeypatch.setattr("train.crowd.LONG", 0)
    tile = column(60)
    tile.ink[10:22] = tile.ink[27:39] = 0
    changed = crowded(tile, Stock([(tile, "二" + "合" * 59)]), np.random.default_rng(0))
    heights = sides(changed.boxes[changed.boxes[:, 4] == 1, :4])[:, 1].reshape(-1, 2)
    assert len(heights) > 3 and (heights[:, 0] < 0.7 * heights[:, 1]).all()


def test_a_doubtful_box_teaches_nothing_and_its_neighbours_do():
    tile = column(5)
    lesson = Lesson.of(255 - tile.ink, 29, tile.boxes, ["天", "地", "", "玄", "黃"], np.zeros(5))
    centres = np.s_[6:40:8, 8]
    assert lesson.trusted[centres].tolist() == [True, True, False, True, True]
    assert lesson.doubtful[centres].tolist() == [False, False, True, False, False]
    assert lesson.labels == list("天地玄黃") and len(lesson.tile.boxes) == 4

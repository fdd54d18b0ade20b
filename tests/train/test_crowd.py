import numpy as np

from extractor.boxes import sides
from train.crowd import crowded
from train.synthetic.tiles import Tile


def column(glyphs, note=0):
    ink = np.zeros((32 * glyphs + 20, 70), np.uint8)
    boxes = np.array([(20, 10 + 32 * n, 49, 39 + 32 * n, note) for n in range(glyphs)], np.float32)
    for x0, y0, x1, y1, _ in boxes.astype(int):
        ink[y0 + 12 : y1 - 12, x0 + 2 : x1 - 2] = ink[y0 + 2 : y1 - 2, x0 + 12 : x1 - 12] = 255
    return Tile(ink, boxes)


def test_small_glyphs_replace_some_main_ones_and_all_ink_has_a_box():
    tile = column(100)
    changed = crowded(tile, np.random.default_rng(0))
    notes = changed.boxes[changed.boxes[:, 4] == 1]
    replaced = 100 - (len(changed.boxes) - len(notes))
    assert 3 < replaced < 25 and len(notes) > 1.5 * replaced
    assert sides(notes[:, :4])[:, 0].max() < 26
    left = changed.ink.copy()
    for x0, y0, x1, y1, _ in np.ceil(changed.boxes).astype(int):
        assert changed.ink[y0:y1, x0:x1].max() > 128
        left[y0:y1, x0:x1] = 0
    assert not left.any()
    assert np.array_equal(tile.ink, column(100).ink)


def test_a_page_of_notes_alone_is_left_as_it_is():
    tile = column(30, note=1)
    assert np.array_equal(crowded(tile, np.random.default_rng(0)).ink, tile.ink)

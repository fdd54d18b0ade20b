import numpy as np

from train.synthetic.parting import parted


def widest_gap(ink):
    runs = "".join("x" if column.any() else " " for column in ink.T).split("x")
    return max(map(len, runs))


def test_a_glyph_with_a_seam_is_set_wider_and_keeps_both_parts():
    ink = np.full((50, 50), 255, np.uint8)
    ink[:, 30:32] = 0
    results = [parted(ink, 50, np.random.default_rng(seed)) for seed in range(20)]
    assert max(map(widest_gap, results)) > 10
    assert all(result[:, 0].any() and result[:, -1].any() for result in results)


def test_a_glyph_without_a_seam_stays_whole():
    ink = np.full((50, 50), 255, np.uint8)
    assert all((parted(ink, 50, np.random.default_rng(n)) == ink).all() for n in range(20))

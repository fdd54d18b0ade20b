import numpy as np

from curate.features import LENGTH
from curate.prints import compare_volumes


def compared(*styles, characters=None):
    """Volumes of some styles, each with three crops of its first so many characters."""
    rng = np.random.default_rng(0)
    shapes = rng.uniform(60, 190, (30, 1, LENGTH)) + rng.normal(0, 8, (30, 3, LENGTH))
    found = [
        {
            volume: (shapes[character, style] + rng.normal(0, 8, (3, LENGTH))).astype(np.uint8)
            for volume, style in enumerate(styles)
            if character < (characters or {}).get(volume, 30)
        }
        for character in range(30)
    ]
    return compare_volumes(lambda: found, len(styles))


def test_volumes_fall_into_their_styles_with_the_largest_first():
    kinship = compared(0, 1, 1, 2, 1, 0)
    assert kinship.groups().tolist() == [2, 1, 1, 3, 1, 2]
    assert kinship.nearest()[[0, 5]].tolist() == [5, 0]


def test_one_style_is_not_split_for_want_of_another():
    assert compared(0, 0, 0).groups().tolist() == [1, 1, 1]


def test_a_volume_with_few_characters_is_not_judged():
    kinship = compared(0, 0, 0, characters={2: 4})
    assert kinship.groups().tolist() == [1, 1, 0] and kinship.nearest()[2] == -1


def printed(styles, noise, seed):
    """Thirty characters of each volume, given its style by its index."""
    rng = np.random.default_rng(seed)
    shapes = rng.uniform(90, 160, (30, 1, LENGTH)) + rng.normal(0, 8, (30, 2, LENGTH))
    return lambda: [
        {
            volume: (own[style] + rng.normal(0, noise, (3, LENGTH))).astype(np.uint8)
            for volume, style in styles.items()
        }
        for own in shapes
    ]


def test_volumes_that_share_only_notes_are_compared_by_them():
    kinship = compare_volumes(printed({0: 0}, 8, 0), 3, printed({0: 0, 1: 0, 2: 1}, 8, 1))
    assert kinship.groups().tolist() == [1, 1, 2]


def test_blurred_notes_do_not_excuse_another_main_text():
    kinship = compare_volumes(printed({0: 0, 1: 1}, 8, 0), 2, printed({0: 0}, 24, 1))
    assert kinship.groups().tolist() == [1, 2]

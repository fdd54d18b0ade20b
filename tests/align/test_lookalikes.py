import pytest

from align.lookalikes import could_be, respelled
from align.variants import search_key


@pytest.mark.parametrize(
    ("text", "read"), [("τὸν", "tov"), ("ΣΟΦΟΣ", "ΣOΦOΣ"), ("весна", "BecHa"), ("Été", "ete")]
)
def test_a_word_is_found_by_its_look_alikes(text, read):
    assert list(map(search_key, text)) == list(map(search_key, read))


def test_letters_that_look_different_stay_apart():
    assert len(set(map(search_key, "аеопсжλθbh"))) == 10


def test_a_reading_is_named_in_the_alphabet_of_its_word():
    assert respelled("v", "GREEK", tall=False) == "ν"
    assert respelled("ο", "LATIN", tall=False) == "o"
    assert [respelled("H", "CYRILLIC", tall=tall) for tall in (False, True)] == ["н", "Н"]
    assert [respelled(read, "GREEK", tall=True) for read in "óñ"] == ["ό", "ῆ"]


@pytest.mark.parametrize(
    ("reading", "label", "tall", "expected"),
    [
        ("ft", "ſt", True, True),
        ("f", "s", False, False),
        ("α", "ἀ", True, True),
        ("α", "ἀ", False, False),  # the print has no mark
        ("ό", "ὸ", True, False),  # it has another accent, which the reader can tell
        ("ă", "ã", True, True),
        ("a", "ã", True, False),
        ("s", "⸗", False, True),
        ("e", "é", True, False),
        ("'", "ʼ", True, True),
    ],
)
def test_a_reading_stands_only_for_what_the_reader_lacks(reading, label, tall, expected):
    assert could_be(reading, label, tall=tall) == expected


def test_an_e_stands_for_an_ampersand_only_if_it_is_too_wide_for_an_e():
    assert [could_be("e", "&", tall=False, wide=wide) for wide in (True, False)] == [True, False]

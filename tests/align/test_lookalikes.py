import pytest

from align.lookalikes import respelled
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

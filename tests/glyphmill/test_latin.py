"""Generated pages of horizontal print, labelled by the whole command."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageFont
from support import audit_table, boxes_of, extraction, glyphmill, rows_of

from align.lines import TextLines
from extractor.boxes import centres
from glyphmill.scripts.latin.own_lines import pair_lines
from glyphmill.scripts.latin.testimony import by_form
from train.synthetic.lines import made_up_text, set_lines

LINES = [
    "The mill stands below the southern hill, where",
    "the stream runs strong in spring and sum-",
    "mer. Nobody knows who built it. An old man",
    "keeps the wheel, and tells by its sound how",
    "much grain lies between the stones; he would",
    "rather lose some wheat than grind any sand.",
]
RUSSIAN = [
    "Мельница стоит под южным холмом, где ручей",
    "весной и летом течет особенно быстро. Никто",
    "не помнит, кто ее построил. Старик смотрит",
    "за колесом и по звуку знает, сколько зерна",
    "осталось между камнями; он скорее потеряет",
    "немного ржи, чем смелет хоть горсть песка.",
]
GEORGIAN = str.maketrans("abcdefghijklmnopqrstuvwxyz", "აბცდეფგჰიჯკლმნოპქრსტუვწხყზ")


@pytest.fixture
def dejavu():
    try:
        return Path(ImageFont.truetype("DejaVuSerif.ttf").path)
    except OSError:
        pytest.skip("Pillow's own font has only Latin letters, and DejaVu is not installed")


def extracted(folder, lines, text, *, font=None, turn=0, flag="--texts"):
    """Each row's label, with what is printed in its box."""
    page = set_lines(lines, font, 38, 0.04)
    for name in "scans", "texts":
        (folder / name).mkdir(parents=True)
    Image.fromarray(np.rot90(255 - page.ink, turn)).save(folder / "scans" / "1.png")
    (folder / "texts" / "1.txt").write_text(text, encoding="utf-8")
    flags = extraction(folder / "run", folder / "scans", folder / "texts")
    flags = [flag if word == "--texts" else word for word in flags]
    glyphmill("extract", *flags, "--script", "latin", "--workers", 1)
    rows, letters = rows_of(folder / "run"), np.array(list(page.text.replace(" ", "")))
    pairs, middles = [], centres(page.boxes)
    middles = np.column_stack([len(page.ink) - middles[:, 1], middles[:, 0]]) if turn else middles
    for row, box in zip(rows, boxes_of(rows), strict=True):
        inside = ((middles > box[:2]) & (middles < box[2:])).all(axis=1)
        pairs.append((row["label"], "".join(letters[inside])))
    return pairs


def share_labelled(pairs, lines):
    assert [pair for pair in pairs if pair[0].replace("ſ", "s") != pair[1]] == []
    return sum(len(label) for label, _ in pairs) / len("".join(lines).replace(" ", ""))


@pytest.mark.parametrize("turn", [0, 3])
def test_letters_are_cut_and_labelled(tmp_path, turn):
    text = " ".join(LINES).replace("- ", "").replace("stream", "ſtream")
    pairs = extracted(tmp_path, LINES, text.replace("wheel", "whe¬\nel"), turn=turn)
    assert share_labelled(pairs, LINES) > 0.9


def test_another_spelling_gives_no_wrong_labels(tmp_path):
    text = (
        " ".join(LINES).replace("- ", "").replace("would", "wold").replace("old man", "olde manne")
    )
    text = text.replace("between", "betwixt").replace("y", "i")
    assert share_labelled(extracted(tmp_path, LINES, text), LINES) > 0.85
    refused = audit_table(tmp_path / "run", "rejected")
    assert [glyph["label"] for glyph in refused if glyph["ocr"] == "y"] == ["i"] * 3


def test_cyrillic_is_placed_and_labelled(tmp_path, dejavu):
    pairs = extracted(tmp_path, RUSSIAN, " ".join(RUSSIAN), font=dejavu)
    assert share_labelled(pairs, RUSSIAN) > 0.85


@pytest.mark.parametrize("own", [True, False])
def test_a_pages_own_text_labels_an_alphabet_that_cannot_be_read(tmp_path, dejavu, own):
    made_up = made_up_text(9, 36, np.random.default_rng(0))
    lines = [line.lower().translate(GEORGIAN) for line in made_up]
    # The other text has the same lengths of lines, and even of words.
    rng, alphabet = np.random.default_rng(1), list(map(chr, GEORGIAN.values()))
    text = "\n".join(lines)
    text = text if own else "".join(rng.choice(alphabet) if c.isalpha() else c for c in text)
    pairs = extracted(tmp_path, lines, text, font=dejavu, flag="--page-texts")
    assert share_labelled(pairs, lines) > 0.8 if own else pairs == []


def test_lines_are_paired_by_length_past_a_running_title():
    widths = np.array([90, 600, 250, 580])
    paired = pair_lines(TextLines((31, 12, 28)), widths, None, {2: [range(31, 43)]})
    assert paired == {1: [range(31)], 3: [range(43, 71)]}


def test_lines_are_paired_by_their_boxes_in_any_order():
    paired = pair_lines(TextLines((10, 10)), np.array([200, 210]), 1 - np.eye(2), {})
    assert paired == {0: [range(10, 20)], 1: [range(10)]}


def test_a_v_that_is_read_as_u_in_one_word_takes_the_reading_of_its_form():
    looks = np.array([[0, 0], [0, 1], [1, 0], [1, 1], [9, 9], [9, 8]])
    pooled = by_form([{letter: 0.9} for letter in "vvvuuu"], looks)
    assert [max(seen, key=seen.get) for seen in pooled] == [*"vvvvuu"]

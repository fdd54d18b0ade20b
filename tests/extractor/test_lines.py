"""Lines, gutters and cuts, on pages set in Pillow's own font. No engine reads them."""

import numpy as np
import pytest

from extractor.lines.blots import Blots
from extractor.lines.cutting import Cutter, Script, cut_page
from extractor.lines.finding import find_lines
from extractor.lines.joins import Join, judge_pairs, ligatures_of
from extractor.lines.ligatures import USUAL, seams
from extractor.lines.runs import Runs
from extractor.lines.sightings import Sightings
from extractor.readers.frames import Frames
from train.synthetic.lines import made_up_text, set_lines

SIZE, PITCH = 30, 39


def block(lines, tracking=0.03):
    """The ink of some lines, cut close at the sides."""
    ink = set_lines(lines, None, SIZE, tracking).ink
    columns = np.flatnonzero(ink.any(axis=0))
    return ink[:, columns[0] : columns[-1] + 1]


def beside(*parts):
    """Blocks of ink, and numbers of white pixels between them, as a grey page."""
    height = max(len(part) for part in parts if not isinstance(part, int))
    strips = [np.zeros((0, part), np.uint8) if isinstance(part, int) else part for part in parts]
    return 255 - np.hstack([np.pad(strip, ((0, height - len(strip)), (0, 0))) for strip in strips])


def column(seed, lines=12):
    return block(made_up_text(lines, 26, np.random.default_rng(seed)))


def middle(line):
    return line.left + line.ink.shape[1] / 2


def test_close_columns_are_read_one_after_the_other():
    left = column(1)
    lines = find_lines(Blots.of(beside(40, left, 16, column(2), 40)))
    assert [middle(line) > 40 + left.shape[1] for line in lines] == [False] * 12 + [True] * 12
    assert (np.diff([line.top for line in lines[:12]]) > 0).all()


def test_one_column_is_not_parted_at_its_spaces():
    text = made_up_text(30, 60, np.random.default_rng(3))
    assert len(find_lines(Blots.of(beside(40, block(text), 40)))) == 30


def test_marginal_notes_are_lines_of_their_own_and_come_last():
    notes = block(["", "Psal. 9", "", "", "", "Job 14"])
    lines = find_lines(Blots.of(beside(40, notes, 14, column(1), 40)))
    assert [line.note for line in lines] == [False] * 12 + [True] * 2
    assert min(line.left for line in lines[:12]) > notes.shape[1]


def test_scraps_of_the_facing_page_are_no_lines():
    lines = find_lines(Blots.of(beside(column(2)[:, 150:200], 30, column(1), 40)))
    assert len(lines) == 12
    assert min(line.left for line in lines) > 50


def test_the_grain_of_a_dark_table_is_no_ink():
    page = beside(40, column(1), 40)
    grain = np.random.default_rng(0).integers(0, 70, (len(page) // 4 + 1, 80), np.uint8)
    table = np.kron(grain, np.ones((4, 4), np.uint8))[: len(page)]
    blots = Blots.of(np.hstack([page, table]))
    assert not blots.ink[:, page.shape[1] + 16 :].any()
    assert len(find_lines(blots)) == 12


def test_an_underlining_joins_no_letters():
    grey = beside(40, block(["a puppy sprang up by a grey pony"] * 3), 40)
    plain = find_lines(Blots.of(grey))[1]
    row = round(plain.top + plain.baseline.mean()) + 3
    grey[row : row + 2, 40:-40] = 0
    widths = np.diff(Runs.of(find_lines(Blots.of(grey))[1]).pieces.spans)
    assert widths.max() < SIZE


def cut(printed, text, stretches, ligatures=USUAL, tracking=0.03):
    """Each printed line's glyphs, when it is given a stretch of the text's letters."""
    letters = list(text.replace(" ", ""))
    spaced = np.array([index == 0 for word in text.split() for index in range(len(word))] + [True])
    lines, cutters = find_lines(Blots.of(beside(40, block(printed, tracking), 40))), []
    for line, (start, end) in zip(lines, stretches, strict=True):
        script = Script(
            letters=letters[start:end],
            spaced=spaced[start : end + 1],
            sightings=Sightings(np.zeros((0, 4)), []),
            support=np.zeros((end - start, 0)),
            places=np.arange(start, end + 1),
            exact=False,
        )
        cutters.append(Cutter(Runs.of(line), script, ligatures))
    return cut_page(cutters)


def labels(line):
    return [letter.label if letter.letters else None for letter in line]


def test_a_hyphen_that_the_text_lacks_takes_no_letter():
    printed, text = (
        ["the brook runs deep in sum-", "mer and low by day"],
        "the brook runs deep in summer and low by day",
    )
    first, second = cut(printed, text, [(0, 26), (16, 35)])
    assert labels(first) == [*"thebrookrunsdeepinsum", None]
    assert labels(second) == [*"merandlowbyday"]


def test_words_of_another_length_shift_no_labels():
    (line,) = cut(["he may doubt a grey pony"], "he may dout a greyh pony", [(0, 19)])
    assert labels(line) == [*"hemaydou", None, *"tagreypony"]


def test_a_place_that_could_be_either_of_two_is_uncertain():
    (line,) = cut(["high on the moor"], "high on the mor", [(0, 12)])
    assert min(letter.certainty for letter in line[:9]) > 0.95
    assert max(letter.certainty for letter in line[10:12]) < 0.8


def test_a_learned_ligature_is_one_glyph_though_its_ink_is_not_joined():
    words = "much good cheer"
    assert labels(cut([words], words, [(0, 13)], {"ch": 0.4})[0]) == [
        *"mu",
        "ch",
        *"good",
        "ch",
        *"eer",
    ]
    assert labels(cut([words], words, [(0, 13)], {})[0]) == [*"muchgoodcheer"]


def test_the_longest_ligature_is_taken_first():
    tied = seams([*"oſſita"], np.zeros(7, bool), {"ſſ": 0, "ſſi": 0.1, "it": 0, "ta": 0.2})
    assert tied.tolist() == [-np.inf, -np.inf, 0.1, 0.1, -np.inf, 0.2]


def joins(pair, joined, apart=0, gap=0.15):
    gaps = [-np.inf] * joined + [gap] * apart
    return [Join(*pair, gap=gap, inseparable=False) for gap in gaps]


@pytest.mark.parametrize(
    ("seen", "whole"),
    [
        (joins("ch", 0, 10, gap=0.03), True),  # close, with no joining stroke
        (joins("ch", 1, 9), False),
        (joins("us", 9, 1), True),
        (joins("us", 4, 6), False),
        (joins("οσ", 10), True),  # on no list
        (joins("οσ", 10) + joins("οτ", 8, 4), False),  # its first letter touches anything
        (joins("et", 10), False),  # &
    ],
)
def test_ligatures_are_learned_from_how_letters_meet(seen, whole):
    learned = ligatures_of(judge_pairs(seen + joins("an", 5, 200)))
    assert (seen[0].first + seen[0].second in learned) == whole


def test_where_all_letters_touch_none_is_a_ligature_for_that():
    assert "us" not in ligatures_of(judge_pairs(joins("us", 9, 1) + joins("an", 160, 40)))


def test_a_volume_keeps_its_styles_ligatures_unless_it_shows_otherwise():
    style, volume = {"us": 0.0, "ta": 0.0}, {"ta": None}
    assert {"us", "ta"} & set(ligatures_of(style, volume)) == {"us"}


def test_frames_give_each_letter_its_own_candidates():
    rows = [[1, 0, 0, 0], [0.1, 0.6, 0.3, 0], [0, 0, 0, 1], [0, 0, 1, 0], [0.99, 0.01, 0, 0]]
    frames = Frames(np.array(["", "c", "e", " "]), np.array(rows))
    first, second = frames.peaks()
    assert first.candidates == pytest.approx({"c": 2 / 3, "e": 1 / 3})
    assert (second.place, second.spaced, second.candidates) == (0.7, True, {"e": 1})
    assert frames.passed_over(0.8, 1) == {"c": 0.5}

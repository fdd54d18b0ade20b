"""The column and character levels."""

from dataclasses import replace

import numpy as np

from align.characters import Reading, align_characters
from align.columns import refusals
from align.disputes import Dispute, find_disputes
from align.labels import Labeller
from align.ngrams import Counts, Lattice
from align.pages import search_keys
from align.variants import known_variants

TEXT = "南山之下有溪上設磨不知何人所作也其水春夏則盛秋冬微而終歲未息里中負麥者皆朝往暮歸無用牛馬力"
A, B, C, D = TEXT[:11], TEXT[11:22], TEXT[22:33], TEXT[33:44]


def aligned(*columns):
    line = np.repeat(np.arange(len(columns)), [len(column) for column in columns])
    characters = np.array(list("".join(columns)))[:, None]
    reading = Reading(characters, np.full(characters.shape, 0.9), line, line)
    return reading, align_characters(reading, TEXT, known_variants())


def labels(*columns):
    reading, alignment = aligned(*columns)
    reasons = refusals(reading, alignment)
    return "".join("_" if r else TEXT[p] for p, r in zip(alignment.places, reasons, strict=True))


def test_context_labels_a_misread_glyph():
    assert labels(A, "龘" + B[1:5] + "龘" + B[6:], C) == A + B + C


def test_columns_read_out_of_order_are_recovered():
    assert labels(A, C, B, D) == A + C + B + D


def test_a_column_or_note_that_the_text_lacks_gets_no_labels():
    assert labels(A, "甲乙丙丁戊己庚辛", B) == A + "_" * 8 + B


def test_a_misread_glyph_beside_a_missed_one_is_not_guessed():
    assert labels(A, B[:4] + "龘" + B[6:], C) == A + B[:4] + "_" + B[6:] + C


def test_a_cluster_of_errors_is_dropped():
    assert labels(A, B[:3] + "甲乙丙丁" + B[7:], C) == A + B[:3] + "____" + B[7:] + C


def test_a_running_title_is_not_labelled():
    assert labels(A[:5], C, D) == "_____" + C + D


def test_a_missed_glyph_is_a_dispute():
    reading, alignment = aligned(A, B[:4] + B[5:], C)
    disputes = find_disputes(alignment, reading.line, np.zeros(len(reading) - 1, bool))
    assert disputes == [[Dispute(range(14, 16), range(14, 17))]]


def test_a_simplified_text_gives_the_form_that_the_image_supports():
    def label(text, typed, **read):
        return Labeller(text).label(typed, 0, np.array(list(read)), np.array(list(read.values())))

    assert label("头发学说", "发", 髮=0.6, 發=0.01) == ("髮", "")
    assert label("头发学说", "学", 舉=0.9) == ("學", "")
    assert label("头发学说", "发", 友=0.9)[1] == "traditional form unclear"
    assert label("头发学说", "无", 无=0.95) == ("无", "")
    assert label("头发学说", "无", 无=0.8, 無=0.1)[1] == "traditional form unclear"
    assert label("頭髮學說无", "无", 無=0.9) == ("无", "")


def test_the_language_model_chooses_only_where_the_reader_is_unsure():
    def choice(probability):
        characters = np.array([list("南〇〇〇〇"), list("出山〇〇〇"), list("之〇〇〇〇")])
        probabilities = np.zeros((3, 5))
        probabilities[:, 0], probabilities[1, :2] = 1, (probability, 1 - probability)
        lattice = Lattice.of(characters, probabilities, [(Counts.of([search_keys(TEXT * 30)]), 1)])
        return characters[1, lattice.posteriors(0.8)[1].argmax()]

    assert (choice(0.7), choice(0.98)) == ("山", "出")


def test_a_short_last_column_that_joins_on_to_the_page_is_no_running_title():
    assert labels(A, C, D, B[:6]) == A + C + D + B[:6]


def hangul_labels(page):
    text = "吾等은玆에我朝鮮의獨立國임을아니하노라此로써世界萬邦"
    lacking = {char for char in text if char >= "가"}
    characters = np.array(["叫" if char in lacking else char for char in page])[:, None]
    line = np.zeros(len(page), int)
    reading = Reading(characters, np.where(characters == "叫", 0.02, 0.95), line, line)
    alignment = align_characters(reading, text, known_variants(), lacking=lacking)
    typed = [text[place] for place in alignment.places]
    reasons = refusals(reading, alignment, lacking=np.isin(typed, list(lacking)))
    return "".join("_" if reason else char for char, reason in zip(typed, reasons, strict=True))


def test_hangul_are_counted_off_between_the_glyphs_that_were_read():
    whole = "吾等은玆에我朝鮮의獨立國임을아니하노라此로써世界萬邦"
    assert hangul_labels(whole) == whole
    assert hangul_labels(whole.replace("니", "")) == whole.replace("임을아니하노라", "_" * 6)


def test_a_settled_line_does_not_fall_with_the_unread_line_beside_it():
    reading, alignment = aligned(A, B, C)
    unread = replace(alignment, support=alignment.support * (reading.line == 0))
    unsure = replace(reading, probabilities=reading.probabilities / 2)
    reasons = refusals(unsure, unread, settled=reading.line == 1)
    assert (reasons == "").tolist() == [True] * 22 + [False] * 11

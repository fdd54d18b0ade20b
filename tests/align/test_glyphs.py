import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from align.errors import TextError
from align.formats.markup import without_markup
from align.glyphs import glyphs_of, spell, split_glyphs
from align.labels import Labeller
from align.syllables import repeats
from align.variant_table import read_variant_table
from align.variants import is_simplified, known_variants, search_key


@pytest.mark.parametrize(
    "glyph",
    ["[卑*也]", "[卄/(麩-夫+玉)]", "&KR0001;", "⿰木⿱日月", "葛\U000e0100", "\uf900", "𠆙"],
)
def test_one_glyph_however_it_is_written(glyph):
    assert glyphs_of(f"天{glyph}地") == ["天", glyph, "地"]


def test_punctuation_circles_and_plain_brackets_are_not_glyphs():
    assert glyphs_of("○天，[地]「人」 abc 12 &amp;") == ["天", "地", "人"]


def test_a_letter_keeps_its_marks():
    assert glyphs_of("fu\u0364r ſie.", "latin") == ["f", "u\u0364", "r", "ſ", "i", "e", "."]


@given(st.text("天地[]*()&;KR1⿰⿲\ufe00\u0364 a\n") | st.text(), st.sampled_from(["han", "latin"]))
def test_glyphs_stand_at_their_offsets_without_overlap(text, script):
    composites, end = {}, 0
    found = split_glyphs(text, script, composites)
    for glyph, offset in zip(spell(found.codes, list(composites)), found.offsets, strict=True):
        assert offset >= end
        assert text[offset : (end := offset + len(glyph))] == glyph


def test_variants_are_direct_pairs_only():
    same = known_variants().same
    assert same("發", "发") and same("发", "髮") and not same("發", "髮")
    assert same("\uf900", "豈") and same("ſ", "s") and same("a\u0364", "ä")
    assert not same("土", "士")


def test_a_user_adds_pairs():
    assert known_variants((("笁", "竺"),)).same("竺", "笁")


def test_both_scripts_share_a_search_key():
    assert list(map(search_key, "說學為")) == list(map(search_key, "说学为"))


def test_a_few_short_forms_do_not_make_a_text_simplified():
    assert is_simplified("学而时习之不亦说乎")
    assert not is_simplified("學而時習之不亦說乎无")


@pytest.mark.parametrize(
    "text",
    [
        "逺,遠\n笁,竺",
        "a\tb\r\n逺\t遠\r\n\r\n笁\t竺\t12",
        '"異體";"正字"\n"逺";"遠"\n"笁";"竺"',
        "字,異體\n逺,遠,俗字\n笁,竺",
        "# 表\n逺遠\nU+7B01 竺",
    ],
)
def test_variant_tables_as_people_write_them(tmp_path, text):
    (path := tmp_path / "pairs.csv").write_bytes(text.encode("utf-8-sig"))
    assert read_variant_table(path).pairs == [("逺", "遠"), ("笁", "竺")]


@pytest.mark.parametrize(
    "table",
    [
        "正字,異體,備註\n遠,逺,見卷一\n夕,𡖃,他本作暮",
        "異體字表\n字,異體字,出處\n遠,逺,甲\n夕,𡖃,暮",
        "遠\t逺\t俗\n夕\t𡖃\t作暮",
        "遠逺 見卷一\n夕𡖃 他本作暮",
        "見卷一,遠,逺\n作暮,夕,𡖃",
        '異體字表\n二〇二六年製\n備註,正字,異體\n甲,遠,逺\n"他本\n作暮",夕,𡖃',
        "遠,見卷一,逺\n夕,他本作暮,𡖃",
        '遠,逺（俗）,\n夕,𡖃,"see 暮, p. 3"',
    ],
)
def test_remarks_do_not_become_variants(tmp_path, table):
    (path := tmp_path / "pairs.csv").write_text(table, encoding="utf-8")
    read = read_variant_table(path)
    assert read.pairs == [("遠", "逺"), ("夕", "𡖃")] and "暮" in read.remarks[-1][1]


@pytest.mark.parametrize("row", ["遠,逺,𨖸", "遠,逺𨖸", "遠 逺 𨖸", "遠逺𨖸", "遠,逺、𨖸"])
def test_several_variants_on_a_row_are_no_remarks(tmp_path, row):
    (path := tmp_path / "pairs.csv").write_text(row, encoding="utf-8")
    assert read_variant_table(path).pairs == [("遠", "逺"), ("遠", "𨖸")]


@pytest.mark.parametrize(
    "glyph",
    ["{麻石}", "｛麻／石｝", "[氵奚]", "（氵+奚）", "(左禾右火)", "〔上麻下石〕", "「禾＋火」"],
)
def test_parts_in_brackets_are_one_glyph(glyph):
    assert glyphs_of(f"天{glyph}地") == ["天", glyph, "地"]


@pytest.mark.parametrize("note", ["(天/地)", "（上聲下同）", "[天地]", "「天地」"])
def test_a_short_note_is_not(note):
    assert all(len(glyph) == 1 for glyph in glyphs_of(note))


@pytest.mark.parametrize(("radical", "ideograph"), ["⼭山", "⻑長", "⺠民"])
def test_a_radical_matches_and_labels_as_its_ideograph(radical, ideograph):
    assert search_key(radical) == search_key(ideograph)
    assert Labeller([radical]).label(radical, 0, np.array([]), np.array([])) == (ideograph, "")


def test_half_a_pair_names_its_line(tmp_path):
    (path := tmp_path / "pairs.csv").write_text("逺,遠\n笁,\n", encoding="utf-8")
    with pytest.raises(TextError, match="line 2"):
        read_variant_table(path)


@pytest.mark.parametrize(
    "glyph",
    ["か", "ヲ", "ゝ", "〱", "ー", "か\u3099", "ｶﾞ", "\U0001b002", "한", "\u1112\u119e\u11ab"],
)
def test_kana_and_hangul_are_glyphs(glyph):
    assert glyphs_of(f"天{glyph}・地") == ["天", glyph, "地"]


def test_kana_are_searched_without_their_voicing_size_or_syllabary():
    assert set(map(search_key, "つづっツヅッ")) == {ord("つ")}
    same = known_variants().same
    assert same("っ", "つ") and same("ニ", "二") and same("か\u3099", "が")
    assert not same("つ", "づ") and not same("つ", "ツ")


def test_an_iteration_mark_stands_only_for_a_repeat_of_its_own_kind():
    assert repeats("人人", 1, "々") and repeats("ただ", 1, "ゞ")
    assert not repeats("人民", 1, "々") and not repeats("ここ", 1, "々")


def test_ruby_and_kunten_are_not_text():
    text = "｜吾輩《わがはい》は讀［＃レ］《論語》<ruby>猫<rp>(</rp><rt>ねこ</rt></ruby>を"
    assert "".join(glyphs_of(without_markup(text))) == "吾輩は讀論語猫を"

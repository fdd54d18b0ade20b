from contextlib import suppress
from xml.sax.saxutils import escape

import pytest
from hypothesis import given
from hypothesis import strategies as st

from align.errors import TextError
from align.formats import files
from align.formats.encoding import decode
from align.formats.files import parse_transcription, read_layout, read_transcription
from align.formats.markup import without_markup
from align.glyphs import glyphs_of

TEXT = "南山之下有溪，溪上有磨。\n不知何人所作也。\n"
HAN = st.text(st.characters(min_codepoint=0x4E00, max_codepoint=0x9FA5), min_size=1, max_size=30)


def printed(text):
    return "".join(glyphs_of(parse_transcription(text).text))


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "gb18030", "big5"]
)
def test_every_encoding_gives_the_same_text(encoding, line_end):
    assert decode(TEXT.replace("\n", line_end).encode(encoding)) == TEXT


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16-le"])
def test_western_text(encoding):
    text = "Die Mühle steht am Bach, und niemand weiß, wer sie gebaut hat."
    assert decode(text.encode(encoding)) == text


def test_an_ambiguous_encoding_is_said_and_can_be_named():
    data = "北江".encode("gb18030")
    with pytest.raises(TextError, match=r"ambiguous.*--encoding"):
        decode(data)
    assert decode(data, "gb18030") == "北江"


@pytest.mark.parametrize(
    ("true", "named"), [("utf-8", "big5"), ("big5", "gb18030"), ("gb18030", "big5")]
)
def test_a_named_encoding_leaves_files_that_are_clearly_in_another(true, named):
    assert decode((TEXT * 5).encode(true), named) == TEXT * 5


def test_damaged_utf8_is_not_taken_for_another_encoding():
    with pytest.raises(TextError, match="not valid utf-8 at byte"):
        decode((TEXT * 5).encode()[:-2])


def test_mandoku():
    text = "# -*- mode -*-\n#+TITLE: 題\n<pb:KR1_001-1a>¶\n** 天(地玄/黃宇)¶\n# src: 注\n宙¶"
    assert printed(text) == "天地玄黃宇宙"
    assert parse_transcription(text).title == "題"


def test_ctext_wiki_and_latex():
    assert printed('<scanbegin file="1" />*天<entity type="人">地</entity>{{{玄}}}') == "天地玄"
    assert printed("==天==\n[[作者:某|地]]{{注|玄}}<ref>校</ref>") == "天地玄"
    assert printed("\\begin{document}\\begin{正文}天\\夹注{地}% 注\n\\侧批[x=1]{玄}") == "天地玄"
    assert printed("\\begin{document}\\noindent天地") == "天地"


def test_an_undeclared_entity_is_a_glyph():
    assert glyphs_of(parse_transcription("<TEI>天&KR0001;&amp;</TEI>").text) == ["天", "&KR0001;"]


def test_tei_keeps_notes_and_rare_glyphs_but_no_apparatus():
    text = """<TEI xmlns="http://www.tei-c.org/ns/1.0" xmlns:cb="cb"><teiHeader><title>題</title>
    <char xml:id="C1"><charProp><localName>composition</localName><value>[口*弟]</value></charProp></char>
    </teiHeader><text><body><cb:mulu>目</cb:mulu><p>天<note place="inline">地</note>
    <note place="foot">校</note><app><lem>玄</lem><rdg>元</rdg></app><g ref="#C1"/><g ref="#C2"/>
    <choice><corr>改</corr><sic>黃</sic></choice></p></body><back>後</back></text></TEI>"""
    assert printed(text) == "天地玄[口*弟]&C2;黃"


def test_page_follows_its_reading_order_and_counts_text_once():
    def region(name, text):
        equivalent = f"<TextEquiv><Unicode>{text}</Unicode></TextEquiv>"
        line = (
            f'<TextLine><Coords points="1,2 3,9"/><Word>{equivalent}</Word>{equivalent}</TextLine>'
        )
        return f'<TextRegion id="{name}">{line}{equivalent}</TextRegion>'

    order = '<RegionRefIndexed index="1" regionRef="a"/><RegionRefIndexed index="0" regionRef="b"/>'
    text = f"<PcGts><Page><ReadingOrder><OrderedGroup>{order}</OrderedGroup></ReadingOrder>"
    text += region("a", "地") + region("b", "天") + "</Page></PcGts>"
    assert printed(text) == "天地"
    assert read_layout(text)[0].lines[0].box == (1, 2, 3, 9)


@given(st.lists(HAN, min_size=1, max_size=4))
def test_every_format_gives_back_its_lines(lines):
    def each(pattern):
        return "".join(pattern.format(escape(line)) for line in lines)

    documents = [
        each("<pb:X_1>{}¶\n"),
        "<TEI><text><body>" + each("<lb/>{}") + "</body></text></TEI>",
        "<alto><Page>" + each('<TextLine><String CONTENT="{}"/></TextLine>') + "</Page></alto>",
        "<html><body>" + each("<span class=ocr_line><span class=ocrx_word>{}</span></span><br>"),
    ]
    assert {printed(document) for document in documents} == {"".join(lines)}


@given(st.text("<>/#+[]{}|\\¶!-ab天\n"))
def test_blanking_keeps_every_offset(text):
    assert all(new in (old, " ") for old, new in zip(text, without_markup(text), strict=True))


@given(
    st.sampled_from([b"", b"<TEI>", b"<alto><Page>", b"<html>ocr_line", b"\xff\xfe"]), st.binary()
)
def test_any_bytes_give_text_or_a_clear_error(start, rest):
    with suppress(TextError):
        assert "\r" not in parse_transcription(decode(start + rest)).text


def test_entities_reach_no_file(tmp_path):
    (secret := tmp_path / "secret").write_text("密", encoding="utf-8")
    text = f'<!DOCTYPE TEI [<!ENTITY x SYSTEM "{secret.as_uri()}">]><TEI>天&x;</TEI>'
    assert parse_transcription(text).text == "天&x;"


def test_limits(tmp_path, monkeypatch):
    with pytest.raises(TextError, match="deeper than the limit of 256"):
        parse_transcription("<TEI>" + "<p>" * 300 + "</p>" * 300 + "</TEI>")
    (path := tmp_path / "large.txt").write_text(TEXT, encoding="utf-8")
    monkeypatch.setattr(files, "MAX_TEXT_BYTES", 10)
    with pytest.raises(TextError, match="larger than the limit"):
        read_transcription(path)

import json
from operator import attrgetter

import pytest
from made_files import docx, epub, zipped

from align.errors import TextError
from align.formats import package, table
from align.formats.encoding import decode
from align.formats.files import parse_transcription, read_transcription
from align.glyphs import glyphs_of
from align.library import Library, build_library
from align.segments import Source

CHINESE = "南山之下有溪、溪上有磨。不知何人所作也。其水春夏則盛、秋冬則微。"
JAPANESE = "南の山の下に川があり、その上に水車がある。だれが作ったのかは分からない。"
KOREAN = "南山 아래에 시내가 있고 그 위에 물레방아가 있다. 누가 만들었는지는 모른다."


@pytest.fixture
def read(tmp_path):
    def read(data):
        (path := tmp_path / "work.txt").write_bytes(data)
        return read_transcription(path)

    return read


def printed(text):
    return "".join(glyphs_of(parse_transcription(text).text))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        *((CHINESE, encoding) for encoding in ("euc_jp", "shift_jis", "euc_kr", "gbk", "big5")),
        *((JAPANESE, encoding) for encoding in ("euc_jp", "shift_jis", "iso2022_jp")),
        (KOREAN, "euc_kr"),
    ],
)
def test_east_asian_encodings_are_told_apart(text, encoding):
    assert decode(text.encode(encoding)) == text
    assert decode((text * 5).encode(encoding), "gb18030") == text * 5


def test_another_alphabets_code_page_is_asked_for():
    text = "Мельница стоит у ручья, и никто не знает, кто ее построил. " * 5
    with pytest.raises(TextError, match="--encoding"):
        decode(text.encode("cp1251"))
    assert decode(text.encode("cp1251"), "cp1251") == text


def test_a_declared_encoding_settles_a_short_file():
    text = '<?xml version="1.0" encoding="EUC-JP"?><TEI>北江</TEI>'
    assert decode(text.encode("euc_jp")) == text


@pytest.mark.parametrize(
    "written",
    [
        *("&#x78E8;&#x20000;", "&#30952;&#131072;", "&amp;#x78e8;&#55360;&#56320;"),
        *(r"\u78e8\ud840\udc00", r"\u{78E8}\U00020000", "<U+78E8>[U+20000]", "U+78E8&U-00020000;"),
        *("%E7%A3%A8%F0%A0%80%80", r"\xe7\xa3\xa8𠀀(U+20000)"),
    ],
)
def test_references_and_escapes_are_decoded(written):
    assert printed(f"水{written}記") == "水磨𠀀記"


def test_a_reference_is_never_markup_and_a_bad_one_holds_a_place():
    assert parse_transcription("M&uuml;hle &lt;b&gt; &#35;").text == "Mühle <b> #"
    assert printed("水&#xD800;&#x110000;&KR0001;") == "水\ufffd\ufffd&KR0001;"
    assert parse_transcription("<TEI>M&uuml;hle &amp;#x78E8;</TEI>").text == "Mühle 磨"


def test_json_gives_its_strings_but_not_its_keys():
    value = {"標題": "天", "段": [{"文": "地\n玄", "數": 3}, None, "黃"]}
    assert printed(json.dumps(value)) == "天地玄黃"
    assert printed("\n".join([json.dumps(value, ensure_ascii=False)] * 2)) == "天地玄黃" * 2
    with pytest.raises(TextError, match="not valid JSON at line 2"):
        printed('{"a": "天",\n"b": ')


def test_word(read):
    body = """<w:p><w:r><w:t>天</w:t></w:r><w:del><w:r><w:delText>刪</w:delText></w:r></w:del>
    <w:ins><w:r><w:t>地</w:t></w:r></w:ins><w:r><w:rPr><w:vanish/></w:rPr><w:t>隱</w:t></w:r>
    <w:r><w:instrText>TOC 目</w:instrText><w:drawing><w:inline/></w:drawing></w:r></w:p>
    <w:tbl><w:p><w:ruby><w:rt><w:t>音</w:t></w:rt><w:rubyBase><w:t>玄</w:t></w:rubyBase></w:ruby></w:p></w:tbl>"""
    assert read(docx(body)).text == "天地□\n玄\n"


def test_epub(read):
    note = '<a epub:type="noteref">一</a><aside epub:type="footnote">校</aside>'
    book = read(
        epub(f'<p>天<img src="a.png"/>地{note}</p>', "<p><ruby>玄<rt>音</rt></ruby>&nbsp;黃</p>")
    )
    assert (book.title, "".join(glyphs_of(book.text))) == ("書", "天□地玄黃")
    locked = {"META-INF/encryption.xml": '<e><CipherReference URI="O/第%201.xhtml"/></e>'}
    with pytest.raises(TextError, match="DRM"):
        read(epub("天", **locked))


def test_a_document_may_not_unpack_without_end(read, monkeypatch):
    monkeypatch.setattr(package, "ALWAYS_ALLOWED_BYTES", 100)
    with pytest.raises(TextError, match="unpacks to more than the limit"):
        read(docx(" " * 10**6))


@pytest.mark.parametrize(
    ("data", "remedy"),
    [
        (rb"{\rtf1 \u22825?}", "RTF: save it as"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "save it as .docx"),
        (zipped({"a.txt": "天"}), "unpack it first"),
    ],
    ids=["rtf", "doc", "zip"],
)
def test_other_documents_are_refused_whatever_their_name(read, data, remedy):
    with pytest.raises(TextError, match=remedy):
        read(data)


def test_tei_gaps_hold_places_and_stand_off_is_not_text():
    text = """<TEI><teiHeader><glyph xml:id="a"><localProp name="composition" value="[麻/石]"/></glyph>
    </teiHeader><standOff><person>某</person></standOff><text>天<gap><desc>蟲損</desc></gap>地
    <gap quantity="2" unit="chars"/>玄<gap quantity="3" unit="lines"/><g ref="#a"/></text></TEI>"""
    assert printed(text) == "天□地□□玄□[麻/石]"


@pytest.mark.parametrize(
    ("order", "link"),
    [
        ('<ReadingOrder><ElementRef REF="b"/><ElementRef REF="a"/></ReadingOrder>', ""),
        ('<ReadingOrder><OrderedGroup><ElementRef REF="lb la"/></OrderedGroup></ReadingOrder>', ""),
        ("", 'IDNEXT="a"'),
    ],
)
def test_alto_follows_its_reading_order(order, link):
    block = (
        '<TextBlock ID="{0}" {2}><TextLine ID="l{0}"><String CONTENT="{1}"/></TextLine></TextBlock>'
    )
    page = block.format("a", "地", "") + block.format("b", "天", link)
    assert printed(f"<alto>{order}<Layout><Page>{page}</Page></Layout></alto>") == "天地"


def test_a_new_format_is_one_line_in_the_table(read, monkeypatch):
    backwards = table.TextFormat(
        "backwards",
        lambda document: document.data.startswith(b"BACK"),
        lambda document: table.Transcription("", document.text[:3:-1]),
    )
    monkeypatch.setattr(table, "FORMATS", [backwards, *table.FORMATS])
    assert read("BACK地天".encode()).text == "天地"


@pytest.mark.parametrize(
    "text", ["{{天地}}{{{玄黃}}}", "\\begin{document}\\夹注{天地}玄黃", "{天地}{玄黃宇宙洪荒}"]
)
def test_braces_of_markup_or_notes_hold_no_parts(text):
    assert glyphs_of(parse_transcription(text).text)[:4] == list("天地玄黃")


def test_a_file_without_glyphs_is_named(tmp_path):
    files = tmp_path / "a.txt", tmp_path / "b.txt"
    for path, text in zip(files, [CHINESE, "To be typed."], strict=True):
        path.write_text(text, encoding="utf-8")
    digest = attrgetter("name")
    segments = build_library([Source("work", files)], tmp_path / "index", digest=digest)
    ((path, cause),) = Library(segments).problems
    assert path == str(files[1]) and "no Han text" in cause
    (moved := tmp_path / "moved").mkdir()
    files = tuple(path.rename(moved / path.name) for path in files)
    segments = build_library([Source("work", files)], tmp_path / "index", digest=digest)
    assert Library(segments).problems[0][0] == str(files[1])


@pytest.mark.parametrize("name", ["contents.json", "codes.npy", "postings.npy"])
@pytest.mark.parametrize("length", [0, 140])
def test_a_damaged_index_is_built_again(tmp_path, name, length):
    (path := tmp_path / "a.txt").write_text(CHINESE, encoding="utf-8")
    sources = [Source("work", (path,))]
    (segment,) = build_library(sources, tmp_path / "index", digest=str)
    whole = (segment / name).read_bytes()
    (segment / name).write_bytes(whole[:length])
    build_library(sources, tmp_path / "index", digest=str)
    assert (segment / name).read_bytes() == whole

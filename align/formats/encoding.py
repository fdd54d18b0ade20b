"""Bytes to text, in the encodings that transcriptions are saved in."""

import codecs
import re
from contextlib import suppress

from align.errors import TextError
from align.formats.likelihood import is_plausible, likelihood

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    ("\ufeff".encode("gb18030"), "gb18030"),
)
# Each family's members, tried in order: Big5 comes with Microsoft's or Hong Kong's additions.
FAMILIES = {
    "gb18030": ("gb18030",),
    "big5": ("cp950", "big5hkscs"),
    "euc_jp": ("euc_jp", "euc_jis_2004"),
    "shift_jis": ("cp932", "shift_jis_2004"),
    "euc_kr": ("cp949",),
    "utf-16-le": ("utf-16-le",),
    "utf-16-be": ("utf-16-be",),
}
SUBSETS = {"gb2312": "gb18030", "gbk": "gb18030"}
# One decoding must be this much likelier than the next, as a natural logarithm.
CLEAR_LEAD = 6
# GB 2312 has kana at the same codes as EUC-JP, but Japanese is seldom saved in it.
JAPANESE_IN_GB = 8
SAMPLE = 20_000
# A shorter file is too slight a ground for overruling the encoding that the user named.
TELLING_BYTES = 200
DECLARED = re.compile(rb"""(?:<\?xml[^>]*encoding|<meta[^>]*charset)\s*=\s*["']?([\w-]+)""", re.I)
# ISO-2022-JP uses only ASCII's bytes, and switches to kanji with this.
KANJI_IN = re.compile(rb"\x1b\$[@B]")
CONTROL = re.compile("[\x00-\x08\x0e-\x19]")


def decode(data: bytes, encoding: str | None = None) -> str:
    """The text, with every line end as "\\n".

    `encoding` is for files that are not clearly in another, so that one library may mix them.
    """
    text = _decode(data, encoding).removeprefix("\ufeff")
    if len(CONTROL.findall(text, 0, SAMPLE)) > 0.02 * min(len(text), SAMPLE) + 2:
        raise TextError("not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _decode(data: bytes, encoding: str | None) -> str:
    marked = next((name for mark, name in MARKS if data.startswith(mark)), None)
    if marked:
        return _strictly(data, marked)
    if data.isascii() and KANJI_IN.search(data):
        return _strictly(data, "iso2022_jp_ext")
    # Latin text in UTF-16 is valid UTF-8 too, with every other byte zero.
    has_few_zeros = 20 * data.count(0, 0, SAMPLE) <= min(len(data), SAMPLE)
    if has_few_zeros and (text := _attempt(data, ("utf-8",))) is not None:
        return text
    if encoding:
        return _as_named(data, encoding)
    if declared := DECLARED.search(data, 0, 2000):
        # A file that was saved again keeps a declaration that no longer holds.
        with suppress(TextError, LookupError):
            name = declared[1].decode()
            if not name.lower().startswith("utf"):
                return _as_named(data, name)
    return _guess(data)


def _as_named(data: bytes, encoding: str) -> str:
    if len(data) < TELLING_BYTES:
        return _strictly(data, encoding)
    try:
        guessed = _guess(data)
    except TextError:
        return _strictly(data, encoding)
    try:
        named = _strictly(data, encoding)
    except TextError:
        return guessed
    if _is_western(data):
        # Any alphabet's code page looks like any other's.
        return guessed if len(named) < len(guessed) else named
    return guessed if likelihood(guessed) > likelihood(named) + CLEAR_LEAD else named


def _strictly(data: bytes, encoding: str) -> str:
    name = codecs.lookup(encoding).name
    text = _attempt(data, FAMILIES.get(SUBSETS.get(name, name), ()))
    try:
        return data.decode(encoding) if text is None else text
    except UnicodeError as error:
        raise TextError(f"not valid {encoding} at byte {getattr(error, 'start', 0)}") from error


def _attempt(data: bytes, encodings: tuple[str, ...]) -> str | None:
    for encoding in encodings:
        try:
            return data.decode(encoding)
        except UnicodeError:
            continue
    return None


def _guess(data: bytes) -> str:
    _refuse_damaged_utf8(data)
    if _is_western(data):
        return data.decode("cp1252", errors="replace")
    texts = {
        family: text
        for family, members in FAMILIES.items()
        if (text := _attempt(data, members)) is not None and "\0" not in text
    }
    scores = {
        family: likelihood(text, JAPANESE_IN_GB * (family == "gb18030"))
        for family, text in texts.items()
    }
    ranked = sorted(scores, key=lambda family: -scores[family])
    if not ranked or not is_plausible(texts[ranked[0]]):
        raise TextError(
            "not clearly text in UTF-8, UTF-16, GB18030, Big5, EUC-JP, Shift-JIS or EUC-KR:"
            " name its encoding with --encoding"
        )
    best = ranked[0]
    rival = next((family for family in ranked if texts[family] != texts[best]), None)
    if rival and scores[best] - scores[rival] < CLEAR_LEAD:
        raise TextError(f"the encoding is ambiguous ({best} or {rival}): name it with --encoding")
    return texts[best]


def _refuse_damaged_utf8(data: bytes) -> None:
    text = data.decode("utf-8", errors="replace")
    broken = text.count("\ufffd")
    if broken and broken * 20 < len(text) - len(text.encode("ascii", errors="ignore")):
        _strictly(data, "utf-8")


def _is_western(data: bytes) -> bool:
    """Accented letters stand alone among ASCII letters, where Chinese bytes come in runs."""
    sample = data[:SAMPLE]
    high = len(re.findall(rb"[\x80-\xff]", sample))
    alone = len(re.findall(rb"(?<=[ a-zA-Z])[\x80-\xff](?=[ -~\r\n])", sample))
    return b"\0" not in sample and 0.7 * high < alone < 0.12 * len(sample)

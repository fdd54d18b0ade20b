"""Bytes to text, in the encodings that transcriptions are saved in."""

import codecs
import re
from contextlib import suppress
from functools import cache

from align.errors import TextError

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
    "utf-16-le": ("utf-16-le",),
    "utf-16-be": ("utf-16-be",),
}
FREQUENT = frozenset(
    "之不以也而為为其人有者曰子於于一所大是無无天則则如此下王中言十可得何行三故上公二自生知矣與与事"
    "能國国道見见年君法皆五至若非相日心時时在我乃將将明今然使及四民書书說说經经云謂谓佛諸诸，。、：　"
)
# A wrong decoding of Chinese scores about 0.5 and a right one above 1.1.
PLAUSIBLE, CLEAR_LEAD = 0.7, 0.15
SAMPLE = 20_000
# A shorter file is too slight a ground for overruling the encoding that the user named.
TELLING_BYTES = 200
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
    if b"\0" not in data[:SAMPLE] and (text := _attempt(data, ("utf-8",))) is not None:
        return text
    if encoding and len(data) >= TELLING_BYTES and not _fits(data, encoding):
        with suppress(TextError):
            return _guess(data)
    return _strictly(data, encoding) if encoding else _guess(data)


def _fits(data: bytes, encoding: str) -> bool:
    try:
        return _plausibility(_strictly(data, encoding)) >= PLAUSIBLE
    except TextError:
        return False


def _strictly(data: bytes, encoding: str) -> str:
    text = _attempt(data, FAMILIES.get(codecs.lookup(encoding).name, ()))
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
    texts = {
        family: text
        for family, members in FAMILIES.items()
        if (text := _attempt(data, members)) is not None and "\0" not in text
    }
    scores = {family: _plausibility(text) for family, text in texts.items()}
    if _is_western(data):
        return data.decode("cp1252", errors="replace")
    ranked = sorted(scores, key=lambda family: -scores[family])
    if not ranked or scores[ranked[0]] < PLAUSIBLE:
        raise TextError("not text in UTF-8, UTF-16, GB18030 or Big5: name it with --encoding")
    if len(ranked) > 1 and scores[ranked[0]] - scores[ranked[1]] < CLEAR_LEAD:
        raise TextError(
            f"the encoding is ambiguous ({ranked[0]} or {ranked[1]}): name it with --encoding"
        )
    return texts[ranked[0]]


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


def _plausibility(text: str) -> float:
    sample = text[:SAMPLE]
    wide = [char for char in sample if not char.isascii()]
    if len(wide) < 0.2 * len(sample) and sum(char in _common() for char in wide) < 0.2 * len(wide):
        return 1.0  # Latin script in UTF-16
    return sum((char in _common()) + (char in FREQUENT) for char in wide) / max(len(wide), 1)


@cache
def _common() -> frozenset[str]:
    return everyday_characters() | frozenset("，。、：；？！「」『』《》（）　¶")


@cache
def everyday_characters() -> frozenset[str]:
    """The first, frequent levels of GB 2312 and Big5."""
    simplified = (bytes((a, b)) for a in range(0xB0, 0xD8) for b in range(0xA1, 0xFF))
    trails = [*range(0x40, 0x7F), *range(0xA1, 0xFF)]
    traditional = (bytes((a, b)) for a in range(0xA4, 0xC7) for b in trails)
    return frozenset(
        b"".join(list(simplified)[:3755]).decode("gb2312")
        + b"".join(list(traditional)[:5401]).decode("big5")
    )

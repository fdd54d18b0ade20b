"""How much a decoding looks like Chinese, Japanese or Korean, from how common its characters are."""

import math
from collections import Counter
from collections.abc import Iterable
from functools import cache

FREQUENT_HAN = frozenset(
    "之不以也而為为爲其人有者曰子於于一所大是無无天則则如此下王中言十可得何行三故上公二自生知矣與与事"
    "能國国道見见年君法皆五至若非相日心時时在我乃將将明今然使及四民書书說说經经云謂谓佛諸诸"
    "的了山水月風风來来出地文家方本前後后長长同名百千東东南西北門门，。、：　"
)
FREQUENT_HANGUL = frozenset(
    "이다는의에을를하가고은지한로서기사도리어그나자대아시인들수라니있것으게일해"
)
KANA = frozenset(map(chr, [*range(0x3041, 0x3094), *range(0x30A1, 0x30F7), 0x30FC]))
PUNCTUATION = frozenset("；？！「」『』《》（）〈〉【】“”‘’…—·・○□々¶")
# Each language's kinds of character, with the share of a text that they make up.
LANGUAGES = {
    "chinese": {"frequent": 0.4, "everyday": 0.55, "rare": 0.04},
    "japanese": {"frequent": 0.15, "everyday": 0.3, "rare": 0.02, "kana": 0.52},
    "korean": {"frequent": 0.1, "everyday": 0.2, "rare": 0.02, "particle": 0.35, "hangul": 0.32},
}
SIZES = {"frequent": 140, "everyday": 7500, "rare": 20_000, "kana": 170, "particle": 40}
SIZES |= {"hangul": 2350, "ascii": 60}
# The probability of a character of any other kind.
STRAY = 1e-7
SAMPLE = 20_000
# In real text nearly all characters are usual ones, and a third are frequent. Nonsense that
# happens to decode has a fiftieth of frequent ones, which shows once there are enough characters.
LEAST_USUAL, LEAST_FREQUENT, ENOUGH = 0.7, 0.07, 40


def likelihood(text: str, japanese_penalty: float = 0) -> float:
    """The logarithm of the text's probability, in the language that fits it best."""
    kinds = _kinds(text)
    return max(
        sum(count * _log_probability(kind, shares) for kind, count in kinds.items())
        - japanese_penalty * (language == "japanese")
        for language, shares in LANGUAGES.items()
    )


def is_plausible(text: str) -> bool:
    kinds = _kinds(text)
    wide = kinds.total() - kinds["ascii"]
    usual = wide - kinds["rare"] - kinds["stray"]
    if wide < 0.2 * kinds.total() and usual + kinds["rare"] <= 0.2 * wide:
        return True  # Latin script in UTF-16
    frequent = kinds["frequent"] + kinds["kana"] + kinds["particle"]
    return usual >= LEAST_USUAL * wide and (wide < ENOUGH or frequent >= LEAST_FREQUENT * wide)


def _log_probability(kind: str, shares: dict[str, float]) -> float:
    share = 1 if kind == "ascii" else shares.get(kind)
    return math.log(share / SIZES[kind] if share else STRAY)


def _kinds(text: str) -> Counter[str]:
    """The characters of each kind. A long text is sampled all through, and the counts scaled up."""
    step = len(text) // SAMPLE + 1
    kinds: Counter[str] = Counter()
    for char, count in Counter(text[::step]).items():
        kinds[_kind(char)] += count * step
    return kinds


def _kind(char: str) -> str:
    if char.isascii():
        return "ascii" if char.isprintable() or char in "\t\r\n" else "stray"
    if char in FREQUENT_HAN:
        return "frequent"
    if char in KANA:
        return "kana"
    if char in FREQUENT_HANGUL:
        return "particle"
    if char in everyday_characters() or char in _everyday_kanji() or char in PUNCTUATION:
        return "everyday"
    if char in _everyday_hangul():
        return "hangul"
    return "rare" if "\u3400" <= char <= "\u9fff" or "\uf900" <= char <= "\ufaff" else "stray"


def _rows(encoding: str, leads: range, trails: Iterable[int], count: int) -> frozenset[str]:
    """The first characters of some rows of a two-byte code."""
    codes = [bytes((lead, trail)) for lead in leads for trail in trails]
    return frozenset(b"".join(codes[:count]).decode(encoding))


@cache
def everyday_characters() -> frozenset[str]:
    """The first, frequent levels of GB 2312 and Big5."""
    simplified = _rows("gb2312", range(0xB0, 0xD8), range(0xA1, 0xFF), 3755)
    trails = [*range(0x40, 0x7F), *range(0xA1, 0xFF)]
    return simplified | _rows("big5", range(0xA4, 0xC7), trails, 5401)


@cache
def _everyday_kanji() -> frozenset[str]:
    return _rows("euc_jp", range(0xB0, 0xD0), range(0xA1, 0xFF), 2965)


@cache
def _everyday_hangul() -> frozenset[str]:
    return _rows("euc_kr", range(0xB0, 0xC9), range(0xA1, 0xFF), 2350)

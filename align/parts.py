"""Characters that stand for parts of glyphs: descriptions of rare glyphs, and radicals."""

import unicodedata

# Forms that are only ever a part of a character.
BOUND = "氵扌亻忄犭礻衤訁讠飠饣釒钅糹纟艹宀冖亠冫刂阝辶廴灬罒疒攵耂牜爫\u2e80-\u2ef3"
BRACKETS = ("{}", "｛｝", "[]", "［］", "〔〕", "【】", "〖〗", "<>", "〈〉", "＜＞", "「」")
# These also hold notes, in which / parts two lines and 上 and 下 are words.
PARENTHESES = ("()", "（）")
# The supplement of radicals has no decompositions. These of its forms are whole characters too.
WHOLE_RADICALS = dict(
    zip(
        "⺒⺓⺝⺠⻁⻄⻅⻆⻉⻋⻑⻓⻔⻗⻘⻙⻚⻛⻜⻝⻢⻣⻤⻥⻦⻧⻨⻩⻪⻫⻬⻭⻮⻯⻰⻱⻲",
        "巳幺月民虎西见角贝车長长门雨青韦页风飞食马骨鬼鱼鸟卤麦黄黾斉齐歯齿竜龙龜亀",
        strict=True,
    )
)


def descriptions(han: str) -> str:
    """A pattern for one glyph described in brackets. `han` is the ranges of what may be a part."""
    part = f"[{han}]"
    by_form = rf"[{BOUND}]{part}{{1,2}}|{part}{{1,2}}[{BOUND}]"
    by_side = rf"左{part}右{part}|外{part}[內内]{part}"
    patterns = []
    for pair in (*BRACKETS, *PARENTHESES):
        opening, closing, in_notes = pair[0], pair[1], pair in PARENTHESES
        signs = "*+＊＋×" if in_notes else "*+＊＋×/／@-"
        ways = [rf"{part}{{1,2}}(?:[{signs}]{part}{{1,2}}){{1,4}}", by_form, by_side]
        ways += [] if in_notes else [rf"上{part}下{part}"]
        ways += [rf"{part}{{2,4}}"] if opening in "{｛" else []
        patterns.append(rf"\{opening}(?:{'|'.join(ways)})\{closing}")
    return "|".join(patterns)


def ideograph_for(glyph: str) -> str:
    """Text copied from a PDF often has a radical for the ideograph that shares its shape."""
    if len(glyph) == 1 and "\u2e80" <= glyph <= "\u2fd5":
        return WHOLE_RADICALS.get(glyph) or unicodedata.normalize("NFKC", glyph)
    return glyph


def is_description(label: str) -> bool:
    """Whether it spells a glyph by its parts or by a code, so that no reader could learn to write it."""
    brackets = any(label[:1] + label[-1:] == pair for pair in (*BRACKETS, *PARENTHESES, "&;"))
    return len(label) > 2 and (brackets or "\u2ff0" <= label[0] <= "\u2fff")

"""The characters that generated pages are set with."""

from collections.abc import Callable

import numpy as np

from train.synthetic.fonts import common_characters

# Flat, narrow and many-part glyphs are the ones a detector merges or splits, and they are frequent.
AWKWARD = (
    "一一一一一二二二三三三十十八八人入大小上下之之也不七九六五四百千日曰目月卜川心以水言云立止亦品卷"
    "如如知加和即細毗則師行比北相明林胃鼻意蓋曼是以以和扣私仁化外北兆小墮墜堅壁望"
)
NUMERALS = "一一二二二三三四五六七八九十十十百"
PUNCTUATION = "。。。，，、、：；！？﹁﹂"
KANA = (
    "".join(map(chr, [*range(0x3041, 0x3094), *range(0x30A2, 0x30F4)])) + "いいここにはのゝゞ々ー"
)
# The 2,350 syllables of KS X 1001.
HANGUL = bytes(
    byte for lead in range(0xB0, 0xC9) for trail in range(0xA1, 0xFF) for byte in (lead, trail)
).decode("euc-kr")


def random_characters(rng: np.random.Generator, has: Callable[[str], bool]) -> Callable[[], str]:
    """Characters with no meaning, simple ones as frequent as they are in real text.

    Some pages mix in kana or hangul, as far as the fonts have them.
    """
    common = common_characters()
    syllabary = ("", KANA, HANGUL)[rng.choice(3, p=[0.84, 0.11, 0.05])]
    share = rng.uniform(0.3, 0.7) if syllabary else 0

    def draw() -> str:
        if rng.random() < share and has(char := syllabary[rng.integers(len(syllabary))]):
            return char
        if rng.random() < 0.2:
            return AWKWARD[rng.integers(len(AWKWARD))]
        return common[int(rng.random() ** 1.7 * len(common))]

    return draw

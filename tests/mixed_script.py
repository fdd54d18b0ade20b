"""Pages of hanja and hangul that need no font: the hanja are the demo's, and the hangul are drawn."""

import random

import cv2
import numpy as np
from support import DEMO, boxes_of, truth

from extractor.cells import cut
from extractor.clean import flatten, to_grey
from extractor.sources.scans import open_scan

RING = [(5 + 4.5 * np.cos(angle), 5 + 4.5 * np.sin(angle)) for angle in np.linspace(0, 6.3, 16)]
# Strokes in a square of ten, by each letter's number as an initial and as a final.
CONSONANTS = {
    (0, 1): [[(0, 0), (10, 0), (9, 10)]],
    (2, 4): [[(0, 0), (0, 10), (10, 10)]],
    (3, 7): [[(10, 0), (0, 0), (0, 10), (10, 10)]],
    (5, 8): [[(0, 0), (10, 0), (10, 5), (0, 5), (0, 10), (10, 10)]],
    (6, 16): [[(0, 0), (10, 0), (10, 10), (0, 10), (0, 0)]],
    (9, 19): [[(5, 0), (4, 5), (0, 10)], [(5, 4), (10, 10)]],
    (11, 21): [RING],
}
UPRIGHT_VOWELS = {0: [[(5, 0), (5, 10)], [(5, 5), (10, 5)]], 20: [[(5, 0), (5, 10)]]}
LYING_VOWELS = {8: [[(0, 9), (10, 9)], [(5, 0), (5, 9)]], 18: [[(0, 6), (10, 6)]]}
SIDE, PITCH = 27, 36


def syllable(rng):
    """A syllable and its ink."""
    first, last = rng.choice(list(CONSONANTS)), rng.choice([None, *CONSONANTS])
    vowel = rng.choice([*UPRIGHT_VOWELS, *LYING_VOWELS])
    foot = 62 if last else 112
    if vowel in UPRIGHT_VOWELS:
        parts = [
            (CONSONANTS[first], 10, 16, 50, foot * 0.65),
            (UPRIGHT_VOWELS[vowel], 70, 6, 42, foot - 6),
        ]
    else:
        parts = [
            (CONSONANTS[first], 28, 8, 62, foot * 0.5),
            (LYING_VOWELS[vowel], 6, foot * 0.5, 108, foot * 0.4),
        ]
    parts += [(CONSONANTS[last], 30, 70, 62, 42)] if last else []
    ink = np.zeros((120, 120), np.uint8)
    for strokes, x, y, width, height in parts:
        lines = [
            (np.array(s) * (width / 10, height / 10) + (x, y)).astype(np.int32) for s in strokes
        ]
        cv2.polylines(ink, lines, False, 255, 11, cv2.LINE_AA)
    code = 0xAC00 + (first[0] * 21 + vowel) * 28 + (last[1] if last else 0)
    return chr(code), cv2.resize(ink, (SIDE, SIDE), interpolation=cv2.INTER_AREA)


def hanja():
    for name in ("2.jpg", "3.jpg"):
        main = [glyph for glyph in truth(name) if glyph["kind"] == "main"]
        ink = (255 * flatten(to_grey(open_scan(DEMO / "scans" / name)))).astype(np.uint8)
        yield from zip((glyph["label"] for glyph in main), cut(ink, boxes_of(main)), strict=True)


def mixed_pages(count, columns=8, rows=14, with_hanja=True):
    """For each page its pixels, its text by columns, and the centre of each glyph."""
    rng, words, glyphs = random.Random(1), hanja(), []
    # Most combinations of letters are no syllable of the language, and are not in its usual code.
    endings = [one for _ in range(40) if len((one := syllable(rng))[0].encode("euc_kr")) == 2]
    while len(glyphs) < count * columns * rows:
        glyphs += [next(words) for _ in range(rng.choice([1, 2, 2, 2, 4]) * with_hanja)]
        glyphs += rng.choices(endings, k=rng.choice([1, 1, 2, 3, 5]))
    for _ in range(count):
        ink, text, centres = np.zeros((PITCH * (rows + 3), 48 * (columns + 2)), np.uint8), "", []
        for column, row in np.ndindex(columns, rows):
            label, glyph = glyphs.pop(0)
            x, y = 48 * (columns - column) + 24, PITCH * (row + 2)
            top, left = y - glyph.shape[0] // 2, x - glyph.shape[1] // 2
            ink[top : top + glyph.shape[0], left : left + glyph.shape[1]] |= glyph
            text += label + "\n" * (row == rows - 1)
            centres.append((x, y))
        yield (228 - 0.75 * ink).astype(np.uint8), text, np.array(centres)

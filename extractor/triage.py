"""Tell text pages from blank pages, covers and illustrations, before any glyph is read."""

import numpy as np

from extractor.boxes import sides
from extractor.clean import flatten, rescale
from extractor.columns.detect import Detections
from extractor.columns.order import chains
from extractor.columns.rows import find_rows

THUMBNAIL = 500
# The last page of a chapter may hold no more than its closing title.
FEWEST_GLYPHS = 4
# A cover's title slip or a picture's caption has fewer glyphs than this.
CAPTION_GLYPHS = 25
# A copybook has few glyphs too, but they cover at least this share of the page.
COPYBOOK_SHARE = 0.12
# Paper is lighter than this (of 255), and the dyed paper or silk of a cover darker.
COVER_TONE = 125
# The share of a page that a drawing's lines cover at least, once frames and rules are set aside.
DRAWING_INK = 0.025


def classify(grey: np.ndarray, found: Detections) -> str:
    """text, blank, cover or illustration."""
    sure = found.sure
    lines = chains(sure.boxes, sure.noteness > 0.5)
    glyphs = sum(len(line) for line in lines if len(line) >= 3)
    if glyphs < CAPTION_GLYPHS:
        glyphs += sum(map(len, find_rows(sure.boxes)))
    if glyphs >= CAPTION_GLYPHS or is_copybook(grey, found):
        return "text"
    verdict = classify_textless(grey, sure.boxes)
    return "text" if verdict == "blank" and glyphs >= FEWEST_GLYPHS else verdict


def is_copybook(grey: np.ndarray, found: Detections) -> bool:
    """Whether a few glyphs in columns fill the page."""
    sure = found.sure
    in_line = sum(len(line) for line in chains(sure.boxes, sure.noteness > 0.5) if len(line) >= 2)
    covered = sides(sure.boxes).prod(axis=1).sum() / grey.size
    return bool(in_line >= FEWEST_GLYPHS and covered >= COPYBOOK_SHARE)


def classify_textless(grey: np.ndarray, glyphs: np.ndarray) -> str:
    """blank, cover or illustration, with the boxes of a few glyphs set aside."""
    scale = THUMBNAIL / max(grey.shape)
    small = rescale(grey, scale)
    height, width = small.shape
    middle = np.s_[height // 8 : height - height // 8, width // 8 : width - width // 8]
    if np.median(small[middle]) < COVER_TONE:
        return "cover"
    ink = flatten(small) > 0.4
    for x0, y0, x1, y1 in (glyphs * scale).clip(0).astype(int):
        ink[y0 : y1 + 1, x0 : x1 + 1] = False
    ink = ink[middle]
    ink = ink & (ink.mean(axis=0) < 0.3) & (ink.mean(axis=1, keepdims=True) < 0.5)
    return "illustration" if ink.mean() > DRAWING_INK else "blank"

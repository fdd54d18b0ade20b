"""Set a style's own glyphs small and close, in place of some of a page's main text.

Counts and reading marks (十八, 二合) are often squeezed into the room of one glyph, and then found as
one. Such places seldom align, so without made examples fine-tuning only learns to merge.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import cv2
import numpy as np

from extractor.boxes import in_pixels, sides
from extractor.cells import cut
from extractor.columns.detect import WORKING_SIZE
from train.synthetic.tiles import Tile
from train.synthetic.typeset import MARGIN, THINNEST, paste

# The share of main glyphs that give way, and of those the share that take the next one's room too.
CROWDED, LONG = 0.12, 0.15
DIGITS = "一二三四五六七八九"
# What such notes say: how syllables of a spell are joined or drawn out, and numbers of verses and
# leaves. A slash starts the left line, # stands for a digit and * for any glyph.
SHORT_NOTES = {
    "二合": 5, "三合": 0.5, "十#": 4, "#十": 3, "#*": 1.5, "**": 1.5, "#": 1, "引": 0.5, "一": 0.5,
    "引/#": 4, "引/*": 1, "二/合": 1.5, "二合/引": 1.5, "十/#": 1, "#十/#": 1.5, "*/*": 1.5, "**/*": 1,
}  # fmt: skip
LONG_NOTES = {"第#*": 2, "第十#*": 2, "第#十*": 1, "****": 2, "*#**": 1, "二合引/#十#": 1}
# Crops kept of each character.
MOST_OF_A_KIND = 40
# Ink, of 255, that counts as part of a stroke.
STROKE = 90


class Stock:
    """The style's main glyphs by label, cut to their ink."""

    def __init__(self, pages: Iterable[tuple[Tile, Sequence[str]]]) -> None:
        self._crops: dict[str, list[np.ndarray]] = defaultdict(list)
        for tile, labels in pages:
            crops = cut(tile.ink, tile.boxes[:, :4])
            for crop, label, note in zip(crops, labels, tile.boxes[:, 4], strict=True):
                if not note and len(self._crops[label]) < MOST_OF_A_KIND and (crop > STROKE).any():
                    x, y, width, height = cv2.boundingRect((crop > STROKE).astype(np.uint8))
                    self._crops[label].append(crop[y : y + height, x : x + width])
        self._all = [crop for own in self._crops.values() for crop in own]
        self._light = sorted(self._all, key=np.sum)[: len(self._all) // 10 + 1]

    def __len__(self) -> int:
        return len(self._all)

    def take(self, char: str, rng: np.random.Generator) -> np.ndarray:
        """Where the style lacks the character, some other glyph with little ink."""
        if char == "#":
            char = DIGITS[rng.integers(len(DIGITS))]
        own = self._all if char == "*" else self._crops.get(char) or self._light
        return own[rng.integers(len(own))]


def crowded(tile: Tile, stock: Stock, rng: np.random.Generator) -> Tile:
    """A changed copy of a page at the detector's working size."""
    corners = in_pixels(tile.boxes[:, :4], *tile.ink.shape[::-1])
    roomy = (sides(corners).min(axis=1) >= 0.75 * WORKING_SIZE) & (tile.boxes[:, 4] == 0)
    ink, kept, added = tile.ink.copy(), np.ones(len(corners), bool), []
    for index in np.flatnonzero(roomy & (rng.random(len(roomy)) < CROWDED)) if stock else ():
        if not kept[index]:
            continue
        pair = corners[index : index + 2]
        long = rng.random() < LONG and roomy[index + 1 : index + 2].any() and _are_stacked(*pair)
        taken = pair if long else pair[:1]
        x0, y0, x1, y1 = room = np.r_[taken[:, :2].min(axis=0), taken[:, 2:].max(axis=0)]
        ink[y0:y1, x0:x1] = np.percentile(ink[y0:y1, x0:x1], 20)
        kept[index : index + len(taken)] = False
        notes = LONG_NOTES if long else SHORT_NOTES
        chances = np.array(list(notes.values()))
        note = rng.choice(list(notes), p=chances / chances.sum())
        lines = [[stock.take(char, rng) for char in line] for line in note.split("/")]
        added += _set(ink, room, lines, rng)
    return Tile(ink, np.vstack([tile.boxes[kept], *added]).astype(np.float32))


def _are_stacked(upper: np.ndarray, lower: np.ndarray) -> bool:
    return bool(np.abs(upper[[0, 3]] - lower[[0, 1]]).max() < 0.25 * WORKING_SIZE)


def _set(
    ink: np.ndarray, room: np.ndarray, lines: list[list[np.ndarray]], rng: np.random.Generator
) -> list[np.ndarray]:
    """Fill the room with one line of small glyphs or two, and give their boxes."""
    x0, y0, x1, y1 = room
    double = len(lines) == 2
    width = rng.uniform(0.42, 0.68) if double else rng.uniform(0.48, 0.88)
    spread = width * WORKING_SIZE * rng.uniform(0.36, 0.54)
    offsets = (spread, -spread) if double else (rng.choice([0, (0.9 - width) * WORKING_SIZE / 2]),)
    weight, gap, boxes = rng.uniform(0, 0.7), int(rng.integers(-1, 3)), []
    for line, offset in zip(lines, offsets, strict=True):
        # Beside another line, a glyph is often narrowed and hardly shortened.
        natural = rng.uniform(0.5, 1.25) if double else width * rng.uniform(0.7, 1.15)
        free = rng.uniform(0.85, 1.08) * (y1 - y0) - gap * (len(line) - 1)
        height = min(natural, free / sum(map(len, line)))
        shapes = [_shrunk(crop, width, height, weight) for crop in line]
        y = (y0 + y1 - sum(map(len, shapes)) - gap * (len(line) - 1)) // 2
        for shape in shapes:
            x = round((x0 + x1 - shape.shape[1]) / 2 + offset + rng.normal(0, 0.5))
            paste(ink, shape, x, y)
            size = np.array(shape.shape[::-1])
            half = np.maximum(size / 2 + MARGIN * WORKING_SIZE * width, THINNEST * size.max() / 2)
            centre = (x, y) + size / 2
            boxes.append(np.r_[centre - half, centre + half, 1])
            y += len(shape) + gap
    return boxes


def _shrunk(crop: np.ndarray, width: float, height: float, weight: float) -> np.ndarray:
    """Small glyphs are cut with the same knife, so their strokes are made bolder by `weight`.

    They must be as dark and as sharp as real ones, or the detector learns to split only made ones.
    """
    plain = np.pad(crop, ((0, 1), (0, 1))).astype(np.float32)
    bold = plain + weight * (cv2.dilate(plain, np.ones((2, 2))) - plain)
    size = max(2, round(bold.shape[1] * width)), max(3, round(len(bold) * height))
    small = cv2.GaussianBlur(cv2.resize(bold, size, interpolation=cv2.INTER_AREA), (0, 0), 0.6)
    paper = 0.7 * np.percentile(small, 15)
    gain = crop.max() / max(1, small.max() - paper)
    return ((small - paper) * gain).clip(0, 255).astype(np.uint8)

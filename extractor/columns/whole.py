"""Hold boxes against the ink, and find the parts of glyphs that they leave out."""

from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np

from extractor.boxes import centres, enclosing, in_pixels, sides
from extractor.clean import flatten, rescale
from extractor.columns.detect import WORKING_SIZE

INK = 0.45
# Lengths are in main glyphs. Ink that runs straight for this long is a rule or a frame.
RULE = 2.2
# So is a lone upright stroke that is this many times as long as it is thick.
SLENDER = 5
# A piece with less of its glyph's ink than this is a speck, or the tip of a stroke.
LEAST_PIECE = 0.06
# The widest gap inside a glyph, and how far a part may stand above or below the rest.
WIDEST_GAP, OVERHANG = 0.4, 0.22
LARGEST_GLYPH = 1.5
# A whole glyph stands this near the middle of its column. A reader's circle pulls it further off.
CENTRED = 0.06
# A stroke belongs to the box that holds most of it, if that is at least this share.
HELD = 0.15
MARGIN = 0.04
NEIGHBOURS = 3
OUTWARDS = np.array([-1, -1, 1, 1])

Extent = tuple[int, int, int, int, int]  # x, y, width, height and area


@dataclass(frozen=True)
class Wholes:
    """One entry a glyph."""

    boxes: np.ndarray  # with the parts that were left out, where the result could be one glyph
    gained: np.ndarray  # the ink of those parts, as a share of the glyph's
    lost: np.ndarray  # the same for parts of its strokes that no box of a glyph's size can hold


def find_wholes(
    grey: np.ndarray, boxes: np.ndarray, column: np.ndarray, main: np.ndarray, size: float
) -> Wholes:
    """For upright boxes in reading order. Ink in none of them is free to be taken."""
    scale = WORKING_SIZE / size
    ink = _without_rules((flatten(rescale(grey, scale)) > INK).astype(np.uint8))
    own = in_pixels(boxes * scale, *ink.shape[::-1])
    owner = np.zeros(ink.shape, np.int32)
    for number, (x0, y0, x1, y1) in enumerate(own.tolist(), 1):
        owner[y0:y1, x0:x1] = number
    inked = np.flatnonzero(ink.view(bool))
    owners = owner.ravel()[inked]
    held = np.bincount(owners, minlength=len(boxes) + 1)[1:].clip(min=1)
    grown, axes = boxes * scale, _axes(own, column, main)
    gained, lost = np.zeros((2, len(boxes)))
    least = LEAST_PIECE * np.percentile(held, 10)
    for seed, (x, y, width, height, area) in _pieces(inked[owners == 0], ink.shape, least):
        extent, shares = _stroke(ink, seed, owner)
        box = np.array([x, y, x + width, y + height]) + MARGIN * WORKING_SIZE * OUTWARDS
        joined = shares.max() >= HELD * extent[4]
        if not joined and _is_broken_rule(extent):
            continue
        glyph = int(shares.argmax()) if joined else _beside(box, grown)
        if glyph is None or area < LEAST_PIECE * held[glyph]:
            continue
        whole = enclosing(np.stack([grown[glyph], box]))
        if _is_a_glyph(whole, grown[glyph], axes[glyph]):
            grown[glyph] = whole
            gained[glyph] += area / held[glyph]
        elif joined and _is_in_column(box, axes[glyph]):
            lost[glyph] += area / held[glyph]
    return Wholes(grown / scale, gained, lost)


def _pieces(
    pixels: np.ndarray, shape: tuple[int, ...], least: float
) -> Iterator[tuple[tuple[int, int], Extent]]:
    """A point and the extent of each connected piece, of at least this area, of some flat indices."""
    free = np.zeros(shape, np.uint8)
    free.ravel()[pixels] = 1
    # OpenCV's own statistics would visit every pixel of the page, and these are few.
    pieces = cv2.connectedComponents(free)[1].ravel()[pixels]
    areas = np.bincount(pieces)
    ends = areas.cumsum()
    points = np.column_stack(np.divmod(pixels[np.argsort(pieces, kind="stable")], shape[1])[::-1])
    for piece in np.flatnonzero(areas >= least).tolist():
        own = points[ends[piece] - areas[piece] : ends[piece]].astype(np.int32)
        x, y, width, height = cv2.boundingRect(own)
        yield tuple(own[0].tolist()), (x, y, width, height, len(own))


def _stroke(ink: np.ndarray, seed: tuple[int, int], owner: np.ndarray) -> tuple[Extent, np.ndarray]:
    """The extent of the ink that hangs together with a point, and how much of it each box holds."""
    area, _, _, (x, y, width, height) = cv2.floodFill(ink, None, seed, (2,), flags=8)
    window = np.s_[y : y + height, x : x + width]
    filled = ink[window] == 2
    ink[window][filled] = 1
    return (x, y, width, height, area), np.bincount(owner[window][filled], minlength=2)[1:]


def _without_rules(ink: np.ndarray) -> np.ndarray:
    length = round(RULE * WORKING_SIZE)
    rules = np.zeros_like(ink)
    for shape in (length, 1), (1, length):
        rules |= cv2.morphologyEx(ink, cv2.MORPH_OPEN, np.ones(shape, np.uint8))
    return ink * (cv2.dilate(rules, np.ones((3, 3), np.uint8)) == 0)


def _is_broken_rule(extent: Extent) -> bool:
    width, height, area = extent[2:]
    return bool(
        height > SLENDER * area / height or max(width, height) > LARGEST_GLYPH * WORKING_SIZE
    )


def _axes(boxes: np.ndarray, column: np.ndarray, main: np.ndarray) -> np.ndarray:
    """The middle of each glyph's column, by the main glyphs near it; NaN where there are none."""
    near = np.arange(len(boxes))[:, None] + np.r_[-NEIGHBOURS:0, 1 : NEIGHBOURS + 1]
    inside = near.clip(0, len(boxes) - 1)
    usable = (near == inside) & (column[inside] == column[:, None]) & main[inside]
    xs = np.ma.masked_array(centres(boxes)[inside, 0], ~usable)
    return np.ma.median(xs, axis=1).filled(np.nan)


def _beside(piece: np.ndarray, boxes: np.ndarray) -> int | None:
    """The nearest box to the left or right that is level with a detached piece."""
    overhang = np.maximum(boxes[:, 1] - piece[1], piece[3] - boxes[:, 3]) / WORKING_SIZE
    gap = np.maximum(boxes[:, 0] - piece[2], piece[0] - boxes[:, 2]) / WORKING_SIZE
    gap[(overhang > OVERHANG) | (gap > WIDEST_GAP)] = np.inf
    return int(gap.argmin()) if np.isfinite(gap).any() else None


def _is_a_glyph(whole: np.ndarray, part: np.ndarray, axis: float) -> bool:
    before, after = np.abs(centres(np.stack([part, whole]))[:, 0] - axis) / WORKING_SIZE
    centred = after <= max(before, CENTRED)
    return bool(centred and sides(whole[None]).max() <= LARGEST_GLYPH * WORKING_SIZE)


def _is_in_column(piece: np.ndarray, axis: float) -> bool:
    return bool(max(axis - piece[0], piece[2] - axis) <= LARGEST_GLYPH * WORKING_SIZE / 2)

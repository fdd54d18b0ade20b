"""Place every class's centre, those of characters without a crop too.

A centre learned by gradient is good for a common character and poor for a rare one. So each is joined
with an estimate: where the character's font glyphs fall, moved as the style's crops differ from the
fonts in other characters, and then drawn towards whatever crops it has.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from curate.space import unit
from curate.typefaces import shipped_typefaces

# The estimate from fonts counts as much as this many crops.
FONTS_WORTH = 3
# How hard each linear map is held back, against classes that weigh up to 1 each.
STYLE_DAMPING, SHAPE_DAMPING, CENTRE_DAMPING = 2.0, 0.5, 0.3


@dataclass(frozen=True)
class Sightings:
    """Where a network puts some cells: for each class, the sum of their directions and their number."""

    sums: np.ndarray  # (classes, width)
    counts: np.ndarray


def placed_centres(
    classes: Sequence[str], learned: np.ndarray, crops: Sightings, fonts: Sightings
) -> np.ndarray:
    """Unit vectors (classes, width). `learned` is 0 for the classes that were not trained."""
    estimated = unit(crops.sums + FONTS_WORTH * _expected(classes, crops, fonts))
    learned, trained = unit(learned), np.abs(learned).sum(axis=1) > 0
    # Learning also pushes a centre away from its look-alikes. The others are pushed likewise.
    pushed = unit(estimated @ _ridge(estimated, learned, trained, CENTRE_DAMPING))
    return unit(np.where(trained[:, None], learned, pushed) + estimated).astype(np.float32)


def described(characters: Sequence[str]) -> np.ndarray:
    """Each character's row among the shipped descriptions of typefaces, or -1."""
    codes = [ord(char) if len(char) == 1 else 0 for char in characters]
    return shipped_typefaces().rows(np.array(codes, np.uint32))


def _expected(classes: Sequence[str], crops: Sightings, fonts: Sightings) -> np.ndarray:
    """Where each class's crops should fall, by its fonts or else by its shipped description."""
    seen, trust = unit(crops.sums), crops.counts / (crops.counts + 2)
    drawn, in_fonts = unit(fonts.sums), fonts.counts > 0
    by_fonts = unit(drawn + drawn @ _ridge(drawn, seen - drawn, trust * in_fonts, STYLE_DAMPING))
    rows = described(classes)
    shapes = np.c_[shipped_typefaces().directions(rows), np.ones(len(rows))] * (rows >= 0)[:, None]
    by_shapes = unit(shapes @ _ridge(shapes, seen, trust, SHAPE_DAMPING))
    return np.where(in_fonts[:, None], by_fonts, by_shapes)


def _ridge(
    given: np.ndarray, wanted: np.ndarray, weights: np.ndarray, damping: float
) -> np.ndarray:
    weighted = given.T * weights
    return np.linalg.solve(weighted @ given + damping * np.eye(len(weighted)), weighted @ wanted)

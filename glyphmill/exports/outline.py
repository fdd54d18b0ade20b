"""A line's outline and baseline on the scan, which may be skewed or lie on its side."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from glyphmill.exports.sheet import Glyph, Sheet
from glyphmill.scripts import SCRIPTS

Points = list[list[int]]


class Outline(NamedTuple):
    polygon: Points
    baseline: Points  # in the direction of reading, which is how kraken turns a line flat


def outline_of(line: Sequence[Glyph], sheet: Sheet) -> Outline:
    """A column's baseline runs down its middle. A horizontal line's is where most letters stand."""
    cosine, sine = np.cos(np.radians(sheet.angle)), np.sin(np.radians(sheet.angle))
    to_upright = np.array([(cosine, -sine), (sine, cosine)])
    boxes = np.array([glyph.box for glyph in line], float)
    corners = boxes[:, [(0, 1), (2, 1), (2, 3), (0, 3)]] @ to_upright
    (left, top), (right, bottom) = corners.min((0, 1)), corners.max((0, 1))
    if SCRIPTS[sheet.script].vertical:
        baseline = [((left + right) / 2, top), ((left + right) / 2, bottom)]
    else:
        foot = np.median(corners[:, :, 1].max(1))
        baseline = [(left, foot), (right, foot)]

    def on_scan(points: list[tuple[float, float]]) -> Points:
        # kraken refuses a line with a point on the far edge of the image.
        inside = (np.array(points) @ to_upright.T).clip(0, (sheet.width - 1, sheet.height - 1))
        return inside.round().astype(int).tolist()

    polygon = [(left, top), (right, top), (right, bottom), (left, bottom)]
    return Outline(on_scan(polygon), on_scan(baseline))

"""Find the stretches where a line's boxes and its text disagree in number."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from align.characters import Alignment

# Longer stretches and larger differences are mostly real differences between editions.
LONGEST, LARGEST_DIFFERENCE = 6, 2


@dataclass(frozen=True)
class Dispute:
    glyphs: range
    text: range
    # -1 or 1 if the glyphs that are lacking would lie before or after these, at a line's end.
    beyond: int = 0


def find_disputes(
    alignment: Alignment, line: np.ndarray, crowded: np.ndarray
) -> list[list[Dispute]]:
    """For each dispute the ways to settle it. `crowded` marks glyphs that overlap the next one."""
    anchors = np.flatnonzero(alignment.agrees & (alignment.certainty > 0.8)).tolist()
    places = alignment.places.tolist()
    found: list[list[Dispute]] = []
    for a, b in pairwise(anchors):
        glyphs, text = range(a, b + 1), range(places[a], places[b] + 1)
        lacking = len(text) - len(glyphs)
        if not 2 <= len(text) <= LONGEST or abs(lacking) > LARGEST_DIFFERENCE:
            continue
        if line[a] == line[b] and (lacking or (len(glyphs) > 2 and crowded[a:b].any())):
            found.append([Dispute(glyphs, text)])
        elif line[b] == line[a] + 1 and lacking:
            first = int((line[a : b + 1] == line[a]).sum())
            ways = [
                Dispute(glyphs[:first], text[: max(0, first + lacking)], int(lacking > 0)),
                Dispute(glyphs[first:], text[first:], -int(lacking > 0)),
            ]
            found.append([way for way in ways if way.text])
    return found

"""What an engine saw along a line, letter by letter, and which ink it saw it in."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice, product
from math import prod

import numpy as np

from extractor.boxes import centres, enclosing, intersections, overlaps, sides
from extractor.readers.frames import Candidates

# Boxes that overlap by the first hold different ink, and by the second the same.
OTHER_INK, SAME_INK = 0.45, 0.85
# What overlaps a glyph less than this is a speck beside it.
STRAY = 0.12
# A recogniser's peak for a letter lies within this many x-heights of the letter's middle half.
PEAK_DRIFT = 0.6
# A ligature's candidates are made of this many of each letter's.
COMBINED = 3


@dataclass(frozen=True)
class Sightings:
    boxes: np.ndarray  # in the page's pixels; without area if only a place along the line is known
    candidates: Sequence[Candidates]

    def __len__(self) -> int:
        return len(self.boxes)

    def fits(self, boxes: np.ndarray, x_height: float) -> tuple[np.ndarray, np.ndarray]:
        """(sightings, boxes) twice, from 0 to 1: a box is the ink that was seen, and holds it."""
        if sides(self.boxes).any():
            same = (overlaps(self.boxes, boxes) - OTHER_INK) / (SAME_INK - OTHER_INK)
            return same.clip(0, 1), (2 * self._held(boxes) - 1).clip(0)
        off = np.abs(self.boxes[:, :1] - centres(boxes)[:, 0])
        same, held = (
            (1 - (off - share * sides(boxes)[:, 0]) / (PEAK_DRIFT * x_height)).clip(0, 1)
            for share in (0.25, 0.4)
        )
        return same, held

    def _held(self, boxes: np.ndarray) -> np.ndarray:
        return intersections(self.boxes, boxes) / sides(self.boxes).prod(axis=1)[:, None].clip(1)

    def within(self, boxes: np.ndarray) -> list[Candidates]:
        """What was seen in each box: a letter, several, or nothing.

        Where the ink was shared out differently, the probabilities are lower.
        """
        if not len(self) or not len(boxes):
            return [{} for _ in boxes]
        seen, fits = [], overlaps(boxes, self.boxes)
        # A letter under the hood of a long s lies in its box, but is no part of it.
        owners = fits.argmax(axis=0)
        for index, box in enumerate(boxes):
            members = np.flatnonzero((owners == index) & (fits[index] > STRAY))
            members = members if len(members) else fits[index].argmax(keepdims=True)
            fit = overlaps(box[None], enclosing(self.boxes[members])[None])[0, 0]
            share = min(1.0, fit / 0.6) ** 2 if fit > 0.3 else 0
            candidates = (
                combined([self.candidates[member] for member in members.tolist()]) if share else {}
            )
            seen.append({text: share * p for text, p in candidates.items()})
        return seen


def combined(letters: Sequence[Candidates]) -> Candidates:
    """The candidates for several letters as one glyph. Each letter's come most probable first."""
    if len(letters) == 1:
        return letters[0]
    choices = product(*(islice(letter.items(), COMBINED) for letter in letters if letter))
    joined = {"".join(t for t, _ in parts): prod(p for _, p in parts) for parts in choices if parts}
    return dict(sorted(joined.items(), key=lambda entry: -entry[1]))

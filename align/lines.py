"""Line level: where a page's own transcription keeps its lines, they say where each glyph belongs."""

from dataclasses import dataclass

import numpy as np

# The odds are raised by this where a glyph and a character both start a line, or both end one.
# Nothing is taken off otherwise: a file's lines may be verses or paragraphs, not the print's.
SAME_BREAK = 8.0
# The odds for a glyph inside the box that the file gives a character's line, and outside it.
INSIDE, OUTSIDE = 4.0, 0.01
# Boxes that hold fewer glyphs than this share of their characters describe another image.
LEAST_HELD = 0.5
# A gap of this many glyphs within a column parts two lines, as in verse.
PARTING_GAP = 0.8


@dataclass(frozen=True)
class TextLines:
    """The lines of one page's transcription."""

    lengths: tuple[int, ...]  # in glyphs, none of them 0
    # x0, y0, x1, y1 for each line, if the file gives all; in the units of `size`, or in pixels.
    boxes: tuple[tuple[float, float, float, float], ...] = ()
    size: tuple[float, float] | None = None

    @property
    def numbers(self) -> np.ndarray:
        """The line of each character."""
        return np.repeat(np.arange(len(self.lengths)), self.lengths)

    def holding(self, points: np.ndarray, size: tuple[int, int]) -> np.ndarray | None:
        """(points, lines): whether each point of a scan of `size` lies in each line's box."""
        if not self.boxes:
            return None
        boxes = np.array(self.boxes) * np.tile(np.divide(size, self.size or size), 2)
        inside = ((points[:, None] >= boxes[:, :2]) & (points[:, None] <= boxes[:, 2:])).all(axis=2)
        return inside if inside.any(axis=1).sum() >= LEAST_HELD * sum(self.lengths) else None


class LineMatch:
    """A page's printed lines against those of its transcription."""

    def __init__(
        self, text: TextLines, line: np.ndarray, upright: np.ndarray, inside: np.ndarray | None
    ) -> None:
        """For each glyph its printed line, its box on the upright page, and `text.holding`."""
        self._numbers, self._inside = text.numbers, inside
        width = np.median(upright[:, 2] - upright[:, 0])
        parted = (np.diff(line) != 0) | (upright[1:, 1] - upright[:-1, 3] > PARTING_GAP * width)
        if inside is not None:
            parted |= ~(inside[1:] & inside[:-1]).any(axis=1)
        self._glyph_starts, self._glyph_ends = np.r_[True, parted], np.r_[parted, True]
        broken = np.diff(self._numbers) != 0
        self._text_starts, self._text_ends = np.r_[True, broken], np.r_[broken, True]

    def odds(self, glyphs: slice) -> np.ndarray:
        """(glyphs, characters): what the lines say for each pairing."""
        starts = np.outer(self._glyph_starts[glyphs], self._text_starts)
        ends = np.outer(self._glyph_ends[glyphs], self._text_ends)
        odds = np.where(starts | ends, SAME_BREAK, 1).astype(np.float32)
        # The page starts and ends where its text does, unless it has a running title.
        rows = np.arange(len(self._glyph_starts))[glyphs]
        odds[rows == 0, 0] *= SAME_BREAK
        odds[rows == len(self._glyph_starts) - 1, -1] *= SAME_BREAK
        if self._inside is not None:
            odds *= np.where(self._inside[glyphs], INSIDE, OUTSIDE)[:, self._numbers]
        return odds

    def whole(self, places: np.ndarray) -> np.ndarray:
        """The glyphs of printed lines that hold a line of the text, one for one, and nothing else."""
        whole = np.zeros(len(places), bool)
        lengths = np.bincount(self._numbers)
        starts = self._glyph_starts & (places >= 0) & self._text_starts[places]
        for first in np.flatnonzero(starts).tolist():
            length = lengths[self._numbers[places[first]]]
            own = places[first : first + length]
            if len(own) == length and (np.diff(own) == 1).all():
                whole[first : first + length] = self._glyph_ends[first + length - 1]
        return whole

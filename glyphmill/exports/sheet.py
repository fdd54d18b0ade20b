"""A page as every output format sees it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

Box = tuple[int, int, int, int]
# Stands for a glyph that has no label, so that no line passes for complete when it is not.
UNLABELLED = "\ufffd"


@dataclass(frozen=True)
class Glyph:
    box: Box
    label: str  # "" if it has none
    confidence: float
    column: int
    line: int
    note: bool
    spaced: bool


@dataclass(frozen=True)
class Sheet:
    page: str
    frame: int
    width: int
    height: int
    script: str
    glyphs: list[Glyph]
    angle: float = 0.0  # degrees anticlockwise that set the scan upright
    scan: Path | None = None
    image: str = ""  # the path of its image from the file that is written; by default `page`

    @property
    def confidence(self) -> float:
        """The share of its glyphs expected to be right."""
        return mean_confidence(self.glyphs)

    @property
    def text(self) -> str:
        """In reading order, with a line for each line or half of a note."""
        return "\n".join(map(text_of, self.lines()))

    def lines(self) -> list[list[Glyph]]:
        return [list(line) for _, line in groupby(self.glyphs, lambda glyph: glyph.line)]

    def words(self, line: Sequence[Glyph]) -> list[list[Glyph]]:
        """A line of Han text is one word."""
        words: list[list[Glyph]] = []
        for glyph in line:
            words += [[]] if glyph.spaced or not words else []
            words[-1].append(glyph)
        return words


def text_of(glyphs: Iterable[Glyph]) -> str:
    return "".join(" " * glyph.spaced + (glyph.label or UNLABELLED) for glyph in glyphs).lstrip(" ")


def box_of(glyphs: Iterable[Glyph]) -> Box:
    x0, y0, x1, y1 = zip(*(glyph.box for glyph in glyphs), strict=True)
    return min(x0), min(y0), max(x1), max(y1)


def mean_confidence(glyphs: Sequence[Glyph]) -> float:
    return min(1.0, sum(glyph.confidence for glyph in glyphs) / max(len(glyphs), 1))

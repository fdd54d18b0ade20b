"""The records that the extractor hands on."""

from dataclasses import dataclass, fields, replace
from typing import Any, BinaryIO

import numpy as np

# Candidates kept for a glyph. A misread glyph usually has its character among them.
CANDIDATES = 24


@dataclass(frozen=True)
class Readings:
    """Each glyph's candidates, most probable first. Unused places hold "" and 0."""

    characters: np.ndarray  # str (n, CANDIDATES)
    probabilities: np.ndarray  # float32 (n, CANDIDATES)

    def __len__(self) -> int:
        return len(self.characters)

    def __getitem__(self, which: np.ndarray | slice) -> "Readings":
        return Readings(self.characters[which], self.probabilities[which])

    @staticmethod
    def top(posteriors: np.ndarray, alphabet: np.ndarray) -> "Readings":
        """From posteriors (n, len(alphabet))."""
        count = min(CANDIDATES, len(alphabet))
        best = np.argpartition(posteriors, -count, axis=1)[:, -count:]
        values = np.take_along_axis(posteriors, best, 1)
        order = np.argsort(-values, axis=1, kind="stable")
        unused = ((0, 0), (0, CANDIDATES - count))
        return Readings(
            np.pad(alphabet[np.take_along_axis(best, order, 1)], unused, constant_values=""),
            np.pad(np.take_along_axis(values, order, 1).astype(np.float32), unused),
        )

    @staticmethod
    def of(candidates: list[dict[str, float]]) -> "Readings":
        """From a probability by character for each glyph."""
        rows = [
            (sorted(glyph.items(), key=lambda pair: -pair[1]) + [("", 0.0)] * CANDIDATES)[
                :CANDIDATES
            ]
            for glyph in candidates
        ]
        return Readings(
            np.array([[c for c, _ in row] for row in rows], str).reshape(-1, CANDIDATES),
            np.array([[p for _, p in row] for row in rows], np.float32).reshape(-1, CANDIDATES),
        )

    @staticmethod
    def joined(parts: list["Readings"]) -> "Readings":
        parts = parts or [Readings.of([])]
        return Readings(
            np.concatenate([part.characters for part in parts]),
            np.concatenate([part.probabilities for part in parts]),
        )


@dataclass(frozen=True)
class Page:
    """One scan's glyphs in reading order. Every array has one row a glyph."""

    width: int
    height: int
    verdict: str  # text, blank, cover or illustration
    glyph_size: float
    turn: int  # quarter turns anticlockwise that set the page upright
    skew: float  # degrees anticlockwise, after the turn
    keep_red: bool  # the text itself is red
    boxes: np.ndarray  # float (n, 4), in the pixels of the scan as displayed
    scores: np.ndarray  # the detector's, 0 to 1
    column: np.ndarray
    line: np.ndarray  # a stretch of main text, or one half of a double-line note
    note: np.ndarray  # bool
    spaced: np.ndarray  # bool: a word of Latin script starts here
    characters: np.ndarray  # as in Readings
    probabilities: np.ndarray
    ocr: np.ndarray  # what the baseline read; "" where it was not asked
    inverted: bool = False  # the scan is light on dark

    def __len__(self) -> int:
        return len(self.boxes)

    @property
    def readings(self) -> Readings:
        return Readings(self.characters, self.probabilities)

    @staticmethod
    def empty(shape: tuple[int, ...], verdict: str) -> "Page":
        none, nothing = np.zeros(0, int), Readings.of([])
        return Page(
            *(shape[1], shape[0], verdict, 0.0, 0, 0.0, False),
            *(np.zeros((0, 4)), np.zeros(0), none, none, np.zeros(0, bool), np.zeros(0, bool)),
            *(nothing.characters, nothing.probabilities, np.zeros(0, str)),
        )

    def spliced(self, start: int, end: int, boxes: np.ndarray, readings: Readings) -> "Page":
        """With other glyphs in place of a stretch of one line."""
        like = np.full(len(boxes), start)
        new = {name: getattr(self, name)[like] for name in ("column", "line", "note", "spaced")}
        new |= {"boxes": boxes, "scores": np.full(len(boxes), self.scores[start:end].mean())}
        new |= {"characters": readings.characters, "probabilities": readings.probabilities}
        new |= {"ocr": readings.characters[:, 0]}
        changes: dict[str, Any] = {
            name: np.concatenate([getattr(self, name)[:start], rows, getattr(self, name)[end:]])
            for name, rows in new.items()
        }
        return replace(self, **changes)

    def save(self, file: BinaryIO) -> None:
        np.savez(file, **{f.name: getattr(self, f.name) for f in fields(self)})

    @staticmethod
    def load(file: BinaryIO) -> "Page":
        with np.load(file) as stored:
            arrays = {name: stored[name] for name in stored}
        return Page(**{name: a if a.ndim else a.item() for name, a in arrays.items()})

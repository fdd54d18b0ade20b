"""The records that the extractor hands on."""

from dataclasses import dataclass, field, fields, replace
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

    def replacing(self, which: np.ndarray, others: "Readings") -> "Readings":
        order = np.arange(len(self))
        order[which] = len(self) + np.arange(len(which))
        return Readings.joined([self, others])[order]

    def save(self, file: BinaryIO) -> None:
        np.savez(file, characters=self.characters, probabilities=self.probabilities)

    @staticmethod
    def load(file: BinaryIO) -> "Readings":
        with np.load(file) as stored:
            return Readings(**stored)

    @staticmethod
    def blank(count: int) -> "Readings":
        return Readings(np.full((count, CANDIDATES), ""), np.zeros((count, CANDIDATES), np.float32))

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
    # The baseline's own candidates, where a style model's are mixed into the others. Else no rows.
    ocr_characters: np.ndarray = field(default_factory=lambda: Readings.blank(0).characters)
    ocr_probabilities: np.ndarray = field(default_factory=lambda: Readings.blank(0).probabilities)

    def __len__(self) -> int:
        return len(self.boxes)

    @property
    def readings(self) -> Readings:
        return Readings(self.characters, self.probabilities)

    @property
    def read_by_model(self) -> bool:
        return len(self.ocr_characters) > 0

    @property
    def ocr_readings(self) -> Readings:
        """What the baseline alone saw; blank where it was not asked."""
        if self.read_by_model:
            return Readings(self.ocr_characters, self.ocr_probabilities)
        return self.readings

    def with_readings(self, readings: Readings, ocr: Readings | None = None) -> "Page":
        """`ocr` is the baseline's share in them, if they are not its own."""
        own = Readings.blank(0) if ocr is None else ocr
        return replace(
            self,
            characters=readings.characters,
            probabilities=readings.probabilities,
            ocr=(readings if ocr is None else ocr).characters[:, 0],
            ocr_characters=own.characters,
            ocr_probabilities=own.probabilities,
        )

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
        if self.read_by_model:
            unasked = Readings.blank(len(boxes))
            new |= {"ocr": unasked.characters[:, 0], "ocr_characters": unasked.characters}
            new |= {"ocr_probabilities": unasked.probabilities}
        changes: dict[str, Any] = {
            name: np.concatenate([getattr(self, name)[:start], rows, getattr(self, name)[end:]])
            for name, rows in new.items()
        }
        return replace(self, **changes)

    def without(self, glyphs: np.ndarray) -> "Page":
        """`glyphs` is true for those to leave out."""
        arrays = {name: a for name, a in vars(self).items() if isinstance(a, np.ndarray) and len(a)}
        changes: dict[str, Any] = {name: rows[~glyphs] for name, rows in arrays.items()}
        return replace(self, **changes)

    def save(self, file: BinaryIO) -> None:
        np.savez(file, **{f.name: getattr(self, f.name) for f in fields(self)})

    @staticmethod
    def load(file: BinaryIO) -> "Page":
        with np.load(file) as stored:
            arrays = {name: stored[name] for name in stored}
        return Page(**{name: a if a.ndim else a.item() for name, a in arrays.items()})

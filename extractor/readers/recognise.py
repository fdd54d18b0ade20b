"""Read glyphs with the baseline, or with a style model that asks the baseline when unsure."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from extractor.page import Readings
from extractor.readers.fusion import Fusion
from extractor.readers.model import Classifier

# A model that is sure of this share of some glyphs knows their style.
FLUENT = 0.25


@dataclass(frozen=True)
class Recogniser:
    """`baseline` reads the cells with the given indices."""

    classifier: Classifier | None
    fusion: Fusion
    # A text will be aligned with the reading. A fluent model finds the place by itself, and needs
    # a second opinion only where the text then disagrees with it.
    has_text: bool = False

    def read(
        self, cells: np.ndarray, baseline: Callable[[np.ndarray], Readings]
    ) -> tuple[Readings, np.ndarray]:
        """The readings, and the baseline's own first choice: "" where it was not asked."""
        if self.classifier is None:
            readings = baseline(np.arange(len(cells)))
            return readings, readings.characters[:, 0]
        own = self.alone(cells)
        unasked = np.full(len(cells), "")
        if self.has_text and self.is_fluent(own):
            return own, unasked
        unsure = np.flatnonzero(own.probabilities[:, 0] < self.fusion.sure)
        return self.confer(own, unasked, unsure, baseline(unsure))

    def is_fluent(self, own: Readings) -> bool:
        return (own.probabilities[:, 0] >= self.fusion.sure).sum() >= FLUENT * len(own)

    def alone(self, cells: np.ndarray) -> Readings:
        assert self.classifier is not None
        return Readings.top(self.classifier.posteriors(cells), self.classifier.classes)

    def confer(
        self, own: Readings, ocr: np.ndarray, which: np.ndarray, second: Readings
    ) -> tuple[Readings, np.ndarray]:
        """The model's readings and the baseline's choices, after its opinion on some glyphs."""
        order = np.arange(len(own))
        order[which] = len(own) + np.arange(len(which))
        fused = Readings.joined([own, self.fusion.fuse(own[which], second)])
        return fused[order], np.r_[ocr, second.characters[:, 0]][order]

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
    ) -> tuple[Readings, Readings | None]:
        """The readings; and with a model the baseline's own, blank where it was not asked."""
        if self.classifier is None:
            return baseline(np.arange(len(cells))), None
        own = self.alone(cells)
        unasked = Readings.blank(len(cells))
        if self.has_text and self.is_fluent(own):
            return own, unasked
        unsure = np.flatnonzero(own.probabilities[:, 0] < self.fusion.sure)
        return self.confer(own, unasked, unsure, baseline(unsure))

    def is_fluent(self, own: Readings) -> bool:
        return (own.probabilities[:, 0] >= self.fusion.sure).sum() >= FLUENT * len(own)

    def alone(self, cells: np.ndarray) -> Readings:
        assert self.classifier is not None
        return self.classifier.read(cells)

    def confer(
        self, own: Readings, ocr: Readings, which: np.ndarray, second: Readings
    ) -> tuple[Readings, Readings]:
        """The model's readings and the baseline's, after the latter's opinion on some glyphs."""
        fused = self.fusion.fuse(own[which], second)
        return own.replacing(which, fused), ocr.replacing(which, second)

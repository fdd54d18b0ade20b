"""Font glyphs as training cells."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from extractor.cells import SIDE, to_cells
from train.synthetic.fonts import Font
from train.synthetic.typeset import MARGIN, THINNEST


@dataclass(frozen=True)
class FontCells:
    cells: np.ndarray  # uint8 (n, SIDE, SIDE)
    targets: np.ndarray  # index among the classes

    def __len__(self) -> int:
        return len(self.cells)

    def of_first(self, classes: int) -> "FontCells":
        own = self.targets < classes
        return FontCells(self.cells[own], self.targets[own])


def draw_cells(fonts: Sequence[Font], classes: Sequence[str]) -> FontCells:
    """Every class in every font that has it, boxed as the detector would box it."""
    cells, targets = [np.zeros((0, SIDE, SIDE), np.uint8)], []
    for font in fonts:
        crops = []
        for target, label in enumerate(classes):
            if (ink := font.draw(label)) is not None:
                above, beside = (
                    round(max(MARGIN * font.body, (THINNEST * font.body - side) / 2))
                    for side in ink.shape
                )
                crops.append(
                    255 - cv2.copyMakeBorder(ink, above, above, beside, beside, cv2.BORDER_CONSTANT)
                )
                targets.append(target)
        cells.append(to_cells(crops))
    return FontCells(np.concatenate(cells), np.array(targets, np.int64))

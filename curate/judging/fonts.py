"""What fonts say about a label."""

from dataclasses import dataclass

import numpy as np

from curate.judging.claims import UNKNOWN, Batch
from curate.typefaces import StyleMap, shipped_typefaces

# The baseline's first few candidates are the look-alikes that a label has to beat.
RIVALS = 5
# Rounding must not rank a label below itself.
TIE = 1e-4


@dataclass(frozen=True)
class FontOpinion:
    """All zeros where the fonts lack the label."""

    drawn: np.ndarray  # bool: they have a form of the label
    forms: np.ndarray  # (crops, the label's forms): likeness to each; -1 to one that the fonts lack
    beaten_by: np.ndarray  # how many everyday characters are nearer than the best form
    lead: np.ndarray  # of the best form over the baseline's other candidates

    @property
    def best(self) -> np.ndarray:
        return self.forms.max(axis=1)


def ask_fonts(batch: Batch, style: StyleMap) -> FontOpinion:
    fonts, crops = shipped_typefaces(), batch.crops
    points = style.directions(crops.features, batch.forms[:, 0])

    def likeness(codes: np.ndarray, wanted: np.ndarray | bool) -> tuple[np.ndarray, np.ndarray]:
        """To each crop's own codes, and whether the fonts have any of them."""
        rows = fonts.rows(codes)
        which, found = (rows >= 0) & wanted, np.full(rows.shape, -1, np.float32)
        found[which] = np.vecdot(fonts.directions(rows[which]), points[which.nonzero()[0]])
        return found, np.logical_or.reduce(which, axis=1)

    forms, drawn = likeness(batch.forms, True)
    best, beaten_by = forms.max(axis=1), crops.beaten_by * drawn
    if (new := beaten_by == UNKNOWN).any():
        nearer = points[new] @ fonts.field > best[new, None] + TIE
        beaten_by[new] = [np.count_nonzero(row) for row in nearer]
    rivals, contested = likeness(crops.candidates[:, :RIVALS], ~batch.matches[:, :RIVALS])
    lead = np.where(drawn & contested, best - rivals.max(axis=1), 0)
    return FontOpinion(drawn, forms * drawn[:, None], beaten_by, lead)

"""What fonts say about a label."""

from dataclasses import dataclass

import numpy as np

from curate.judging.claims import Claim
from curate.typefaces import StyleMap, Typefaces

# The baseline's first few candidates are the look-alikes that a label has to beat.
RIVALS = 5
# Rounding must not rank a label below itself.
TIE = 1e-4


@dataclass(frozen=True)
class FontOpinion:
    """All zeros where the fonts lack the label."""

    drawn: bool
    forms: np.ndarray  # (crops, the label's forms): likeness to each; -1 to one that the fonts lack
    beaten_by: np.ndarray  # how many everyday characters are nearer than the best form
    lead: np.ndarray  # of the best form over the baseline's other candidates

    @property
    def best(self) -> np.ndarray:
        return self.forms.max(axis=1)


def ask_fonts(claim: Claim, fonts: Typefaces, style: StyleMap) -> FontOpinion:
    label, crops = claim.label, claim.crops
    rows, nothing = fonts.rows(np.array(label.forms)), np.zeros(len(crops), np.float32)
    if (rows < 0).all():
        return FontOpinion(False, np.zeros((len(crops), len(rows)), np.float32), nothing, nothing)
    points = style.directions(crops.features, label.code)
    forms = np.where(rows >= 0, points @ fonts.directions(rows).T, -1)
    best = forms.max(axis=1)
    beaten_by = np.count_nonzero(points @ fonts.field > best[:, None] + TIE, axis=1)
    rivals = fonts.rows(crops.candidates[:, :RIVALS])
    shapes = fonts.directions(rivals.ravel()).reshape(*rivals.shape, fonts.shapes.shape[1])
    is_rival = (rivals >= 0) & ~crops.matches(label)[:, :RIVALS]
    nearest = np.where(is_rival, np.vecdot(shapes, points[:, None]), -1).max(axis=1)
    return FontOpinion(True, forms, beaten_by, np.where(is_rival.any(axis=1), best - nearest, 0))

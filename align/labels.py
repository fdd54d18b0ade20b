"""From a glyph's place in the witness to its label."""

from collections.abc import Sequence

import numpy as np

from align.parts import ideograph_for
from align.scripts import PLACEHOLDERS
from align.variants import is_simplified, traditional_forms

# One traditional form must be this many times likelier than the next, and not be a wild guess.
CLEAR_LEAD, LEAST_SUPPORT = 5, 0.01
# Old prints use some short forms too (无, 万). One stays if it was read with the first probability.
# Above the second, and ahead of the full form, the print may have either.
PRINTED_SHORT, PERHAPS_SHORT = 0.9, 0.3
# Characters on each side that show whether a passage was typed in simplified script.
SURROUNDINGS = 150


class Labeller:
    def __init__(self, text: Sequence[str]) -> None:
        self._simplified = [
            is_simplified(text[max(0, start - SURROUNDINGS) : start + 2 * SURROUNDINGS])
            for start in range(0, len(text), SURROUNDINGS)
        ]

    def label(
        self, typed: str, place: int, candidates: np.ndarray, probabilities: np.ndarray
    ) -> tuple[str, str]:
        """The label, and the reason if it cannot be trusted."""
        if typed in PLACEHOLDERS:
            return typed, "gap in the transcription"
        typed = ideograph_for(typed)
        forms = traditional_forms(typed)
        if not self._simplified[place // SURROUNDINGS] or forms == [typed]:
            return typed, ""
        read = dict(zip(candidates.tolist(), probabilities.tolist(), strict=True))
        best, *others = sorted(forms, key=lambda form: -read.get(form, 0))
        if read.get(typed, 0) > PRINTED_SHORT:
            return typed, ""
        support = read.get(best, 0)
        rivalled = others and support < max(CLEAR_LEAD * read.get(others[0], 0), LEAST_SUPPORT)
        if rivalled or read.get(typed, 0) > max(support, PERHAPS_SHORT):
            return best, "traditional form unclear"
        return best, ""

"""Ligatures: letters that were cast on one body, and so are one glyph."""

from collections.abc import Mapping, Sequence

import numpy as np

# Each ligature, with the widest gap in x-heights that may lie between its letters.
Ligatures = Mapping[str, float]
LONGEST = 3
# The ligatures of most founts. Until a book has shown its own, they are whole where ink is joined.
USUAL: Ligatures = dict.fromkeys(
    "ch ck ct ff ffi ffl fi fl ij ll si ss ssi st tz ſſ ſi ſl ſt ſſi ſz".split(),  # noqa: SIM905
    0.0,
)


def seams(letters: Sequence[str], spaced: np.ndarray, ligatures: Ligatures) -> np.ndarray:
    """For each letter the widest gap at which it is one with the letter before; -inf if never.

    A compositor takes the longest ligature that fits, and goes on after it.
    """
    widest, start = np.full(len(letters), -np.inf), 0
    while start < len(letters):
        length = 1
        for end in range(start + 2, min(len(letters), start + LONGEST) + 1):
            label = "".join(letters[start:end])
            if label in ligatures and not spaced[start + 1 : end].any():
                widest[start + 1 : end], length = ligatures[label], end - start
        start += length
    return widest

"""How wide and tall each letter is likely to be, before the page itself has shown it."""

import unicodedata
from functools import cache

import numpy as np

# Width, top and bottom in x-heights, each with its spread. They allow for roman and black letter.
GUESSES = {
    "acenouvxsαεκνοπστυавгезийклнопстхчъьэяѣ": ((0.8, 0.18), (1.0, 0.15), (0.0, 0.15)),
    "rꝛ": ((0.65, 0.15), (1.0, 0.12), (0.0, 0.12)),
    "mwæœωжмшыю": ((1.3, 0.25), (1.0, 0.12), (0.0, 0.12)),
    "bdkδθλб": ((0.85, 0.2), (1.42, 0.2), (0.0, 0.12)),
    "hß": ((0.85, 0.2), (1.45, 0.2), (-0.15, 0.25)),
    "gpqyγημρχςруцд": ((0.85, 0.2), (1.0, 0.15), (-0.4, 0.2)),
    "βζξφψфþ": ((0.9, 0.25), (1.35, 0.3), (-0.4, 0.2)),
    "щ": ((1.4, 0.25), (1.0, 0.12), (-0.25, 0.2)),
    "ιı": ((0.42, 0.13), (1.0, 0.15), (0.0, 0.12)),
    "·": ((0.28, 0.12), (0.85, 0.3), (0.6, 0.3)),
    "z": ((0.7, 0.2), (1.0, 0.15), (-0.2, 0.25)),
    "ilі": ((0.42, 0.13), (1.42, 0.2), (0.0, 0.12)),
    "t": ((0.5, 0.14), (1.25, 0.2), (0.0, 0.12)),
    "fjſ": ((0.58, 0.18), (1.45, 0.2), (-0.2, 0.25)),
    ".": ((0.28, 0.12), (0.28, 0.15), (0.0, 0.12)),
    ",„": ((0.35, 0.2), (0.3, 0.2), (-0.3, 0.2)),
    ":;": ((0.3, 0.14), (0.9, 0.2), (-0.1, 0.2)),
    "-¬⸗=‐": ((0.45, 0.2), (0.7, 0.25), (0.25, 0.25)),
    "—–": ((1.8, 0.8), (0.55, 0.2), (0.4, 0.2)),
    "'\"’‘“”*ʼ᾽": ((0.5, 0.3), (1.45, 0.25), (0.85, 0.3)),
    "()[]!?/": ((0.55, 0.25), (1.45, 0.25), (-0.2, 0.25)),
    "0123456789": ((0.8, 0.2), (1.2, 0.3), (-0.1, 0.25)),
}
CAPITAL = ((1.35, 0.4), (1.45, 0.25), (-0.05, 0.22))
ANYTHING = ((0.9, 0.5), (1.2, 0.45), (0.0, 0.35))
BY_LETTER = {letter: shape for letters, shape in GUESSES.items() for letter in letters}
# The combining class of a mark that stands over its letter.
ABOVE = 230
# A text may write one letter where the print has either.
ALSO_PRINTED = {"s": "ſ", "j": "i"}
# One letter of each build, to stand for a glyph that could be any.
BUILDS = "nmlbpfN.,-'"


@cache
def _guess(label: str) -> tuple[np.ndarray, np.ndarray]:
    shapes = []
    for char in unicodedata.normalize("NFD", label):
        if not unicodedata.combining(char):
            shapes.append(np.array(BY_LETTER.get(char, CAPITAL if char.isupper() else ANYTHING)))
        elif shapes and unicodedata.combining(char) == ABOVE:
            shapes[-1][1] = max(shapes[-1][1, 0], 1.45), 0.25
        elif shapes:
            shapes[-1][2] = min(shapes[-1][2, 0], -0.3), 0.2
    each = np.array(shapes or [np.array(ANYTHING)])
    mean = np.array([each[:, 0, 0].sum(), each[:, 1, 0].max(), each[:, 2, 0].min()])
    return mean, each[:, :, 1].max(axis=0) * (len(each) ** 0.5, 1, 1)


def width_of(label: str) -> float:
    """In x-heights."""
    return float(_guess(label)[0][0])


def misfit(label: str, measures: np.ndarray) -> np.ndarray:
    """A cost for each row of width, top and bottom. It grows slowly, as blots do not fit at all."""

    def cost(form: str) -> np.ndarray:
        mean, spread = _guess(form)
        return 1.5 * np.log1p(((measures - mean) / spread) ** 2 / 3).sum(axis=-1)

    if other := ALSO_PRINTED.get(label[0]):
        return np.minimum(cost(label), cost(other + label[1:]) + 1)
    return cost(label)

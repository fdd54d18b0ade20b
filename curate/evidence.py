"""What speaks for and against each label."""

import numpy as np

SUPPORT, AGAINST, NOTE, OTHERS, OWN, RIVAL = range(6)


def readers_opinion(probabilities: np.ndarray, fits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The reader's probability for each glyph's label, and for its best other character.

    Both arguments are (glyphs, candidates). `fits` is true for the label and its variants.
    """
    support = np.where(fits, probabilities, 0).sum(axis=1, dtype=float)
    against = np.where(fits, 0, probabilities).max(axis=1, initial=0)
    return np.minimum(support, 1), against.astype(float)


def evidence(
    support: np.ndarray,
    against: np.ndarray,
    note: np.ndarray,
    others: np.ndarray,
    own: np.ndarray,
    rival: np.ndarray,
    agreed_others: np.ndarray,
    agreed_own: np.ndarray,
) -> np.ndarray:
    """One row a label. `agreed_` is about the crops of the class that the reader read rightly."""
    return np.column_stack(
        [support, against, note, others, own, rival, agreed_others, agreed_own]
    ).astype(np.float32)

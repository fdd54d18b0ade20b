"""What the baseline's first reading says of each glyph, allowing for its known habits."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from align.lookalikes import could_be, respelled, script_of
from extractor.readers.frames import Candidates

# The baseline knows modern spelling, and tells these apart partly by the word: it reads vn as un.
MODERNISED = ("u", "v")
# Glyphs of one printed form are at most this many times as far apart as nearest ones usually are.
SAME_FORM, MOST_OF_FORM = 5.0, 8
# Their readings come from different words, and count as this many independent ones.
INDEPENDENT = 5


def by_form(seen: Sequence[Candidates], looks: np.ndarray) -> list[Candidates]:
    """A page's readings, with u and v shared out alike for glyphs that look alike."""
    from scipy.spatial.distance import cdist  # slow to import, and only Latin needs it

    result = [dict(candidates) for candidates in seen]
    shares = np.array([[own.get(letter, 0) for letter in MODERNISED] for own in seen]).reshape(
        -1, 2
    )
    which = np.flatnonzero(shares.sum(axis=1) > 0.5)
    if len(which) < 2:
        return result
    distances = cdist(looks[which], looks[which], "sqeuclidean")
    ranked = np.sort(distances, axis=1)
    reach = np.minimum(SAME_FORM * np.median(ranked[:, 1]), ranked[:, :MOST_OF_FORM].max(axis=1))
    votes = ((distances <= reach[:, None]) @ shares[which]) ** INDEPENDENT
    for index, vote in zip(which.tolist(), votes, strict=True):
        result[index] |= zip(MODERNISED, shares[index].sum() * vote / vote.sum(), strict=True)
    return result


def named(seen: Candidates, label: str, *, tall: bool, wide: bool) -> Candidates:
    """The candidates in the label's alphabet.

    One that is all that the baseline has for the label, as f is for a long s, counts half for each.
    """
    names: Candidates = defaultdict(float)
    for candidate, probability in seen.items():
        name = respelled(candidate, script_of(label), tall=tall)
        names[label if could_be(name, label, tall=tall, wide=wide) else name] += probability / 2
        names[name] += probability / 2
    return names

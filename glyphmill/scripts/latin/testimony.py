"""What the baseline's first reading says of each glyph, allowing for its known habits."""

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import cdist

from align.lookalikes import respelled, script_of
from extractor.readers.frames import Candidates

# The baseline knows modern spelling, and tells these apart partly by the word: it reads vn as un.
MODERNISED = ("u", "v")
# Glyphs of one printed form are at most this many times as far apart as nearest ones usually are.
SAME_FORM, MOST_OF_FORM = 5.0, 8
# Their readings come from different words, and count as this many independent ones.
INDEPENDENT = 5


def by_form(seen: Sequence[Candidates], looks: np.ndarray) -> list[Candidates]:
    """A page's readings, with u and v shared out alike for glyphs that look alike."""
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


def named(seen: Candidates, label: str, *, tall: bool) -> Candidates:
    """The candidates, spelled as the label would be if it were what they saw.

    The baseline reads a long s as f, so its f counts half for each.
    """
    names: Candidates = defaultdict(float)
    long_s = {found.start() for found in re.finditer("[sſ]", label)} if tall else set()
    for candidate, probability in seen.items():
        name = respelled(candidate, script_of(label), tall=tall)
        as_s = "".join(label[i] if c == "f" and i in long_s else c for i, c in enumerate(name))
        names[as_s] += probability / 2
        names[name] += probability / 2
    return names

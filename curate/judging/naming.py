"""Name what a crop shows: a listed variant of its label, or another character."""

from dataclasses import dataclass

import numpy as np

from curate.judging.claims import Arrays, Claims
from curate.judging.witnesses import Hearing, Witnesses, pooled

# A variant is the printed form if the fonts prefer it by this much over the crop's group, and the
# baseline gives it this probability there. Alone, the baseline reads most things as simplified.
FONT_LEAD, READ_AS_VARIANT = 0.17, 0.25
# The baseline's candidates that vote on another character.
VOTERS = 3
# The vote of a label whose confirmed crops are as like the crop as prints of one character are.
RIVAL_VOTE = 0.5


@dataclass(frozen=True)
class Names(Arrays):
    variant: np.ndarray  # the code of the label's listed variant that the crop surely shows, or 0
    other: np.ndarray  # the code of the likeliest character besides the label's forms, or 0
    legible: np.ndarray  # the probability that it is that one, if it is not the label


class Namer:
    def __init__(self, claims: Claims, witnesses: Witnesses) -> None:
        self._usual = witnesses.usual
        # The baseline reads 难 in a print whose text has 難, and both must be one difference.
        by_size = sorted(witnesses.codes.tolist(), key=claims.sizes.__getitem__)
        self._spelled = {form: code for code in by_size for form in claims.label(code).forms}
        self._spelled |= {code: code for code in by_size}

    def name(self, hearing: Hearing) -> Names:
        return Names(_variant(hearing), *self._other(hearing))

    def _other(self, hearing: Hearing) -> tuple[np.ndarray, np.ndarray]:
        batch, crops, seen = hearing.batch, hearing.batch.crops, hearing.evidence
        foreign = ~batch.matches[:, :VOTERS]
        read = crops.candidates[:, :VOTERS]
        spelled = np.array([self._spelled.get(code, code) for code in read.ravel().tolist()])
        codes = np.c_[spelled.reshape(read.shape) * foreign, hearing.rivals]
        near = np.clip(seen.rival / self._usual, 0, 1) ** 4 * (seen.rival > seen.own)
        shares = np.c_[crops.probabilities[:, :VOTERS], RIVAL_VOTE * near]
        shares *= (codes > 0) & (codes[:, :, None] != batch.forms[:, None]).all(axis=2)
        choices, which = np.unique(codes, return_inverse=True)
        votes = np.zeros((len(crops), len(choices)), np.float32)
        np.add.at(votes, (np.arange(len(crops))[:, None], which), shares)
        disputed = np.maximum(foreign[:, 0], np.eye(len(crops), dtype=bool))
        votes = pooled(hearing.groups * disputed, votes)
        best = votes.max(axis=1)
        return choices[votes.argmax(axis=1)] * (best > 0), best.clip(max=1).astype(float)


def font_variants(hearing: Hearing) -> np.ndarray:
    """For each crop, the index of the label's form that fonts see in it and in its group."""
    own = hearing.fonts.forms
    shared = pooled(hearing.groups, own)
    best, rows = shared.argmax(axis=1), np.arange(len(own))
    sure = (shared[rows, best] > shared[:, 0] + FONT_LEAD) & (own.argmax(axis=1) == best)
    # Where the fonts lack the label's own form, any other would win.
    return best * (sure & (own[:, 0] > -1))


def _variant(hearing: Hearing) -> np.ndarray:
    crops, forms = hearing.batch.crops, hearing.batch.forms
    if not (best := font_variants(hearing)).any():
        return best
    is_form = crops.candidates[:, :, None] == forms[:, None]
    read = pooled(
        hearing.groups * crops.asked, (crops.probabilities[:, :, None] * is_form).sum(axis=1)
    )
    rows = np.arange(len(crops))
    agreed = read[rows, best] > np.maximum(read[:, 0], READ_AS_VARIANT)
    return forms[rows, best] * (agreed & (best > 0))

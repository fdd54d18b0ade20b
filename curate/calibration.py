"""Turn evidence about labels into probabilities, with no gold data.

Real labels are a mixture: most are right, and an unknown share are wrong because the editions
differ. Decoys are the same glyphs with labels known to be wrong. A logistic model learns to tell
right labels from decoys. The real labels that look like decoys give the share, and are taken out
of the next fit.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from sklearn.linear_model import LogisticRegression

from curate.evidence import AGAINST, OTHERS, OWN, RIVAL, SUPPORT
from curate.likeness import Comparison
from curate.typicality import typicality

# Two witnesses differ in about one character in a hundred, and more often in rare ones. A small run
# stays near these guesses, which weigh as much as this many glyphs.
USUAL_SHARES_WRONG, PRIOR_GLYPHS = (0.01, 0.05), 100
# The share of decoys, from the least like a right label, among which real labels are counted.
PLAIN_DECOYS = 0.7
# Some real differences are closer than any decoy and pass for right, so the fitted share is too
# low. It is never taken to be below the first number. And whatever the reader saw, a wholly
# untypical crop is taken to hide such a look-alike with the second as its probability.
LEAST_SHARE_WRONG, HIDDEN_LOOK_ALIKE = 0.005, 0.01
# Most bad boxes look as wrong as decoys do. This share is assumed to look right.
UNNOTICED = 0.1
STEPS = 8
# Labels that a reader contradicts outright, as the starting guess at the wrong ones.
CONTRADICTED = 0.9
# With fewer decoys than this nothing can be fitted, and the reader's own probability is used.
FEWEST_DECOYS = 10


def _terms(rows: np.ndarray) -> np.ndarray:
    support, against, note, others, own, rival, agreed_others, agreed_own = rows.astype(float).T
    read, room = np.log(support + 1e-5) / 5, np.log(1.001 - against) / 3
    known, agreed = others > 0, agreed_others > 0
    few = known / np.sqrt(np.maximum(others, 1))
    margin = 4 * (own - rival) * known
    return np.column_stack(
        [
            *(read, support, room, note, note * read, ~known * read, ~known * room),
            *(known, few, 4 * own, margin, few * margin),
            *(agreed, 4 * (agreed_own - own) * agreed),
        ]
    )


def _is_alone(rows: np.ndarray) -> np.ndarray:
    """1 for a label that no other crop has, else 0."""
    return (rows[:, OTHERS] == 0).astype(int)


@dataclass(frozen=True)
class Calibration:
    # Among labels that other crops have too, and among those alone in their class. A wrong label is
    # often a character that occurs nowhere else, so the second is the larger.
    shares_wrong: np.ndarray
    weights: np.ndarray | None = None
    bias: float = 0.0

    def odds(self, rows: np.ndarray) -> np.ndarray:
        """How much likelier the evidence is for a right label than for a wrong one."""
        if self.weights is None:
            return (rows[:, SUPPORT] + 1e-3) / (rows[:, AGAINST] + 0.02)
        return np.exp(np.clip(_terms(rows) @ self.weights + self.bias, -30, 30))

    def share_wrong(self, rows: np.ndarray) -> np.ndarray:
        return self.shares_wrong[_is_alone(rows)]

    def label_right(self, rows: np.ndarray) -> np.ndarray:
        right = self.odds(rows) * (1 - self.share_wrong(rows))
        return right / (right + self.share_wrong(rows))

    def box_and_label_right(
        self, rows: np.ndarray, box_scores: np.ndarray, box_errors: Mapping[float, float]
    ) -> np.ndarray:
        """`box_errors` holds the share of bad boxes at some rising scores."""
        odds, differing = self.odds(rows), np.maximum(self.share_wrong(rows), LEAST_SHARE_WRONG)
        bad_box = np.interp(box_scores, list(box_errors), list(box_errors.values()))
        right = odds * (1 - differing) * (1 - bad_box)
        wrong = differing * (1 - bad_box) + bad_box * (1 - UNNOTICED + UNNOTICED * odds)
        typical = typicality(
            Comparison(rows[:, OWN], rows[:, OTHERS], rows[:, RIVAL]), rows[:, SUPPORT]
        )
        return right / (right + wrong) * (1 - HIDDEN_LOOK_ALIKE * (1 - typical))


def calibrate(real: np.ndarray, decoys: np.ndarray) -> Calibration:
    calibration = Calibration(np.array(USUAL_SHARES_WRONG))
    if min(len(decoys), len(real)) < FEWEST_DECOYS:
        return calibration
    terms = _terms(np.vstack([real, decoys]))
    is_real = np.arange(len(terms)) < len(real)
    right = np.where((real[:, AGAINST] > CONTRADICTED) & (real[:, SUPPORT] < 0.01), 0.05, 1.0)
    # Whether a decoy has other crops depends on how it was drawn, and says nothing of a label's truth.
    counts, decoy_counts = (
        np.bincount(_is_alone(rows), minlength=2) + 1 for rows in (real, decoys)
    )
    balance = (counts / decoy_counts)[_is_alone(decoys)]
    for _ in range(STEPS):
        model = LogisticRegression(C=5, solver="newton-cholesky")
        model.fit(terms, is_real, np.r_[right, balance * right.sum() / balance.sum()])
        calibration = replace(calibration, weights=model.coef_[0], bias=float(model.intercept_[0]))
        calibration = replace(calibration, shares_wrong=_shares(calibration, real, decoys))
        right = np.maximum(calibration.label_right(real), 1e-6)
    return calibration


def _shares(calibration: Calibration, real: np.ndarray, decoys: np.ndarray) -> np.ndarray:
    """Wrong labels fall among the plainest decoys as often as decoys do, and right ones hardly ever."""
    shares = np.array(USUAL_SHARES_WRONG)
    for alone, usual in enumerate(USUAL_SHARES_WRONG):
        ours, theirs = (calibration.odds(rows[_is_alone(rows) == alone]) for rows in (real, decoys))
        if len(theirs):
            wrong = (ours <= np.quantile(theirs, PLAIN_DECOYS)).sum() / PLAIN_DECOYS
            shares[alone] = min(0.5, (wrong + usual * PRIOR_GLYPHS) / (len(ours) + PRIOR_GLYPHS))
    return shares

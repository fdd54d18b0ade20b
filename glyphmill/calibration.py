"""Turn evidence about labels into probabilities, with no gold data.

Real labels are a mixture: most are right, and an unknown share are wrong because the editions
differ. Decoys are the same glyphs with labels known to be wrong. A logistic model learns to tell
right labels from decoys, and expectation-maximisation finds the share of real labels that look
like decoys.
"""

from dataclasses import dataclass

import numpy as np
from sklearn.linear_model import LogisticRegression

# Two witnesses differ in about one character in a hundred. A small run stays near this guess,
# which weighs as much as this many glyphs.
USUAL_SHARE_WRONG, PRIOR_GLYPHS = 0.01, 300
# Some real differences are closer than any decoy and pass for right, so the fitted share is too
# low. It is never taken to be below this.
LEAST_SHARE_WRONG = 0.005
# Bad boxes by the detector's score, on generated pages: `python -m train.detector` prints these.
BOX_ERRORS = {0.35: 0.39, 0.45: 0.24, 0.55: 0.135, 0.65: 0.062, 0.75: 0.0105, 0.85: 0.0006}
# Most bad boxes look as wrong as decoys do. This share is assumed to look right.
UNNOTICED = 0.1
STEPS = 12
# Labels that a reader contradicts outright, as the starting guess at the wrong ones.
CONTRADICTED = 0.9
# With fewer decoys than this nothing can be fitted, and the reader's own probability is used.
FEWEST_DECOYS = 10
SUPPORT, AGAINST, NOTE, OTHERS = range(4)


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


def _terms(rows: np.ndarray) -> np.ndarray:
    support, against, note, others, own, rival, agreed_others, agreed_own = rows.astype(float).T
    read, room = np.log(support + 1e-5) / 5, np.log(1.001 - against) / 3
    known, agreed = others > 0, agreed_others > 0
    few = known / np.sqrt(np.maximum(others, 1))
    margin = 4 * (own - rival) * known
    return np.column_stack(
        [
            *(read, support, room, note, note * read, ~known * read),
            *(known, few, 4 * own, margin, few * margin, ~known * 4 * rival),
            *(agreed, 4 * (agreed_own - own) * agreed),
        ]
    )


@dataclass(frozen=True)
class Calibration:
    share_wrong: float
    weights: np.ndarray | None = None
    bias: float = 0.0

    def _odds(self, rows: np.ndarray) -> np.ndarray:
        """How much likelier the evidence is for a right label than for a wrong one."""
        if self.weights is None:
            return (rows[:, SUPPORT] + 1e-3) / (rows[:, AGAINST] + 0.02)
        return np.exp(np.clip(_terms(rows) @ self.weights + self.bias, -30, 30))

    def label_right(self, rows: np.ndarray) -> np.ndarray:
        right = self._odds(rows) * (1 - self.share_wrong)
        return right / (right + self.share_wrong)

    def box_and_label_right(self, rows: np.ndarray, box_scores: np.ndarray) -> np.ndarray:
        odds, differing = self._odds(rows), max(self.share_wrong, LEAST_SHARE_WRONG)
        bad_box = np.interp(box_scores, list(BOX_ERRORS), list(BOX_ERRORS.values()))
        right = odds * (1 - differing) * (1 - bad_box)
        wrong = differing * (1 - bad_box) + bad_box * (1 - UNNOTICED + UNNOTICED * odds)
        return right / (right + wrong)


def calibrate(real: np.ndarray, decoys: np.ndarray) -> Calibration:
    calibration = Calibration(USUAL_SHARE_WRONG)
    if min(len(decoys), len(real)) < FEWEST_DECOYS:
        return calibration
    terms = _terms(np.vstack([real, decoys]))
    is_real = np.arange(len(terms)) < len(real)
    right = np.where(real[:, AGAINST] > CONTRADICTED, 0.2, 1.0)
    # Whether a label has other crops depends on how decoys are drawn, and says nothing of its truth.
    alone, decoy_alone = np.mean(real[:, OTHERS] == 0), decoys[:, OTHERS] == 0
    balance = np.where(
        decoy_alone,
        (alone + 0.01) / (decoy_alone.mean() + 0.01),
        (1.01 - alone) / (1.01 - decoy_alone.mean()),
    )
    model = LogisticRegression(solver="newton-cholesky", warm_start=True)
    for _ in range(STEPS):
        model.fit(terms, is_real, np.r_[right, balance * right.sum() / balance.sum()])
        share = ((1 - right).sum() + USUAL_SHARE_WRONG * PRIOR_GLYPHS) / (len(real) + PRIOR_GLYPHS)
        calibration = Calibration(float(share), model.coef_[0].copy(), float(model.intercept_[0]))
        right = np.maximum(calibration.label_right(real), 1e-6)
    return calibration

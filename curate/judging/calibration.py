"""Turn evidence about labels into probabilities, with no gold data.

Real labels are a mixture: most are right, and an unknown share are wrong because the editions
differ. Planted labels are known to be wrong. A logistic model learns to tell right labels from
planted ones. Its first examples of right labels are only those that a witness confirms, and each
fit adds those that it then accepts. A label never counts as right because it is common.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from curate.judging.evidence import READING, Evidence, terms
from curate.judging.inquiry import looks_right, needs_baseline
from curate.judging.logistic import fit_logistic
from curate.likeness import Comparison
from curate.typicality import squash, typicality

# Pairs of numbers are for labels with confirmed crops, and for those without.
# Two witnesses differ in about one character in a hundred, and more often in rare ones. A small run
# stays near these guesses, which weigh as much as this many glyphs.
USUAL_SHARES_WRONG, PRIOR_GLYPHS = (0.01, 0.05), 100
# The share of planted labels, from the least like a right one, among which real labels are counted.
PLAIN_PLANTS = 0.7
# Labels are judged as if at least these shares were wrong. Real differences are nearer than planted
# ones, so the counted share is too low. And with too low a share, a fit takes the wrong labels that
# it missed for examples of right ones, and grows surer of them at each step.
LEAST_SHARES_WRONG = (0.04, 0.12)
# Whatever the witnesses say, a wholly untypical crop hides a look-alike with this probability.
HIDDEN_LOOK_ALIKE = 0.01
# Most bad boxes look as wrong as planted labels do. This share is assumed to look right.
UNNOTICED = 0.1
# A clean book has few misread glyphs to learn from, and they are what the method is for. So right
# labels with a wrong label's reading are added, with this share of the right labels' weight.
MISREAD_SHARE, MOST_MISREAD = 0.03, 2000
STEPS, PENALTY = 6, 1.0
# The first examples of right labels are those that the baseline gave this probability, in a group
# that it gave the second.
READ, GROUP_READ = 0.3, 0.2
# A label that no witness knows can only be judged by whether its crop is taken: nearly as like
# another label's confirmed crops as those are like each other. These odds are assumed.
TAKEN, TAKEN_ODDS, NOT_TAKEN_ODDS = 0.85, 0.05, 2.0
# With fewer labels of either kind nothing can be fitted, and the baseline's own odds are used.
FEWEST = 10


@dataclass(frozen=True)
class Calibration:
    shares_wrong: np.ndarray
    weights: np.ndarray | None = None
    bias: float = 0.0
    # The share of the glyphs with a place in the text at which the alignment failed. A text that
    # is often worded otherwise than the print is so, too, where no witness can tell.
    unaligned: float = 0.0

    def log_odds(self, seen: Evidence) -> np.ndarray:
        """How much likelier the evidence is for a right label than for a wrong one."""
        if self.weights is None:
            fitted = np.log((seen.support + 1e-3) / (seen.against + 0.02))
        else:
            fitted = np.clip(terms(seen) @ self.weights + self.bias, -30, 30)
        by_elimination = np.where(seen.rival_share < TAKEN, NOT_TAKEN_ODDS, TAKEN_ODDS)
        return np.where(seen.mute, np.log(by_elimination), fitted)

    def share_wrong(self, seen: Evidence) -> np.ndarray:
        return self.shares_wrong[seen.unvouched.astype(int)]

    def _assumed_wrong(self, seen: Evidence) -> np.ndarray:
        shares = np.maximum(self.shares_wrong, LEAST_SHARES_WRONG)[seen.unvouched.astype(int)]
        return np.minimum(shares + self.unaligned * seen.mute, 0.99)

    def label_right(self, seen: Evidence) -> np.ndarray:
        wrong = self._assumed_wrong(seen)
        return squash(self.log_odds(seen) + np.log((1 - wrong) / wrong))

    def box_and_label_right(
        self, seen: Evidence, box_scores: np.ndarray, box_errors: Mapping[float, float]
    ) -> np.ndarray:
        """`box_errors` holds the share of bad boxes at some rising scores."""
        bad_box = np.interp(box_scores, list(box_errors), list(box_errors.values()))
        # The margin of the assumed share over the counted one covers bad boxes too.
        differing = np.maximum(self._assumed_wrong(seen) - bad_box, self.share_wrong(seen))
        odds = np.exp(self.log_odds(seen))
        right = odds * (1 - differing) * (1 - bad_box)
        wrong = differing * (1 - bad_box) + bad_box * (1 - UNNOTICED + UNNOTICED * odds)
        typical = typicality(Comparison(seen.own, seen.vouchers, seen.rival), seen.support)
        return right / (right + wrong) * (1 - HIDDEN_LOOK_ALIKE * (1 - typical))


def calibrate(real: Evidence, planted: Evidence | None) -> Calibration:
    """`real` is a sample of the style's labels."""
    calibration = Calibration(np.array(USUAL_SHARES_WRONG))
    real, planted = real[~real.mute], planted and planted[~planted.mute]
    if planted is None or min(len(real), len(planted)) < FEWEST:
        return calibration
    misread = _misread(real, planted)
    inputs = np.vstack([terms(real), terms(misread), terms(planted)])
    is_right = np.arange(len(inputs)) < len(real) + len(misread)
    real_weights, planted_weights = _weights(real, planted)
    right = 1.0 * _confirmed(real)
    if right.sum() < FEWEST:
        right = 1.0 * (~real.heard | (real.support >= real.against))
    if not right.any():
        return calibration
    fit = np.zeros(inputs.shape[1] + 1)
    for _ in range(STEPS):
        total = real_weights @ right
        added = np.full(len(misread), MISREAD_SHARE * total / max(len(misread), 1))
        weights = np.r_[real_weights * right, added, total * planted_weights]
        fit = fit_logistic(inputs, is_right, weights, PENALTY, start=fit)
        calibration = replace(calibration, weights=fit[:-1], bias=float(fit[-1]))
        calibration = replace(calibration, shares_wrong=_shares(calibration, real, planted))
        # A label that is more likely wrong counts for nothing, or enough of them would add up.
        right = np.maximum(2 * calibration.label_right(real) - 1, 1e-9)
    return calibration


def _confirmed(seen: Evidence) -> np.ndarray:
    """By the baseline, or where it is silent, by fonts or confirmed crops."""
    read = (seen.support > READ) & (seen.group_support > GROUP_READ)
    return np.where(seen.heard, read, looks_right(seen))


def _misread(real: Evidence, planted: Evidence) -> Evidence:
    rng = np.random.default_rng(0)
    read = rng.permutation(np.flatnonzero(real.support > 0.5))
    wrong = rng.permutation(np.flatnonzero(planted.heard))
    count = min(len(read), len(wrong), MOST_MISREAD)
    readings = {name: getattr(planted, name)[wrong[:count]] for name in READING}
    return replace(real[read[:count]], **readings)


def _weights(real: Evidence, planted: Evidence) -> tuple[np.ndarray, np.ndarray]:
    """Of each row in the fit. Those of the planted rows add up to 1."""
    # The crops of a group share their evidence, so they count as fewer than they are.
    ours, theirs = real.group**-0.5, planted.group**-0.5
    # A wrong label that looks wrong is always put to the baseline, though its crop may not have been.
    due, heard = needs_baseline(planted), planted.heard
    if due.any() and heard.any():
        theirs = theirs * np.where(heard, 1 + theirs[due].sum() / theirs[heard].sum(), ~due)
    # Whether a planted label has vouchers depends on how it was drawn, and says nothing of truth.
    totals = [
        np.bincount(seen.unvouched, weights, 2) + 1
        for seen, weights in ((real, ours), (planted, theirs))
    ]
    theirs = theirs * (totals[0] / totals[1])[planted.unvouched.astype(int)]
    return ours, theirs / theirs.sum()


def _shares(calibration: Calibration, real: Evidence, planted: Evidence) -> np.ndarray:
    """Wrong labels fall among the plainest planted ones as often as those do; right ones hardly ever."""
    shares = np.array(USUAL_SHARES_WRONG)
    real_odds, planted_odds = calibration.log_odds(real), calibration.log_odds(planted)
    for unvouched, usual in enumerate(USUAL_SHARES_WRONG):
        # Groups are counted, so that one large difference casts no doubt on other labels.
        ours = (real.unvouched == unvouched) / real.group
        theirs = planted_odds[planted.unvouched == unvouched]
        if len(theirs):
            wrong = ours @ (real_odds <= np.quantile(theirs, PLAIN_PLANTS)) / PLAIN_PLANTS
            shares[unvouched] = min(
                0.5, (wrong + usual * PRIOR_GLYPHS) / (ours.sum() + PRIOR_GLYPHS)
            )
    return shares

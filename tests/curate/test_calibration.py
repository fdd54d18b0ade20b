import numpy as np
import pytest

from curate.calibration import calibrate
from curate.evidence import evidence

RNG = np.random.default_rng(0)


def labels(count, right):
    support = 1 / (1 + np.exp(-RNG.normal(2 if right else -7, 3, count)))
    own, rival = RNG.normal(0.6 if right else 0.3, 0.1, count), RNG.normal(0.45, 0.05, count)
    many = np.full(count, 20)
    return evidence(support, 1 - support, np.zeros(count), many, own, rival, many, own)


@pytest.mark.parametrize("share", [0.01, 0.08])
def test_the_share_of_wrong_labels_is_found_without_being_told(share):
    wrong = round(6000 * share)
    real = np.vstack([labels(wrong, False), labels(6000 - wrong, True)])
    calibration = calibrate(real, labels(6000, False))
    assert calibration.share_wrong(real).mean() == pytest.approx(share, rel=0.25)
    confidence, right = calibration.label_right(real), np.arange(6000) >= wrong
    kept = confidence > 0.9
    assert confidence[kept].mean() == pytest.approx(right[kept].mean(), abs=0.003)


def test_a_doubtful_box_lowers_confidence():
    rows = labels(500, True)
    calibration = calibrate(rows, labels(500, False))
    sure, unsure = (
        calibration.box_and_label_right(rows, np.full(500, score), {0.3: 0.5, 1: 0})
        for score in (0.9, 0.4)
    )
    assert (unsure < sure).all()

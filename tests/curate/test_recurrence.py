import numpy as np

from curate.recurrence import labels_recur_alike


def test_only_the_right_labels_recur_on_crops_that_look_alike():
    rng = np.random.default_rng(0)
    kinds = rng.integers(0, 100, 150)
    features = rng.normal(size=(100, 64))[kinds] + rng.normal(size=(150, 64))
    labels = [chr(0x4E00 + kind) for kind in kinds]
    assert labels_recur_alike(labels, features)
    assert not any(labels_recur_alike(labels[n:] + labels[:n], features) for n in range(1, 150))
    assert not labels_recur_alike([], features[:0])

import numpy as np

from curate.features import LENGTH
from curate.resemblance import Form, centre_of

RNG = np.random.default_rng(0)
SHAPE, UNRELATED = RNG.uniform(0, 200, (2, LENGTH))
LOOK_ALIKE = np.where(np.arange(LENGTH) < 20, UNRELATED, SHAPE)
NONE = np.zeros((0, LENGTH))


def prints(shape, count=10):
    return shape + RNG.normal(0, 10, (count, LENGTH))


def test_a_form_covers_its_own_prints_and_no_other_shape():
    form = Form(prints(SHAPE), NONE)
    assert form.is_in(prints(SHAPE), NONE).all() and not form.is_in(prints(UNRELATED), NONE).any()


def test_a_look_alike_is_kept_out_by_contrasts_or_by_its_own_class():
    examples, crops = prints(SHAPE), prints(LOOK_ALIKE)
    assert Form(examples, NONE).is_in(crops, NONE).all()
    assert not Form(examples, prints(LOOK_ALIKE)).is_in(crops, NONE).any()
    assert not Form(examples, NONE).is_in(crops, centre_of(prints(LOOK_ALIKE))[None]).any()


def test_one_example_covers_nothing():
    assert not Form(prints(SHAPE, 1), NONE).is_in(prints(SHAPE), NONE).any()

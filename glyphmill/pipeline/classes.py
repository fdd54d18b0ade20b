"""Set up the comparison of one style's crops."""

from collections.abc import Iterator
from contextlib import contextmanager

from threadpoolctl import threadpool_limits

from align.variants import Variants, matching_key
from curate.likeness import Likeness
from glyphmill.store.classes import KeptClasses


@contextmanager
def one_thread() -> Iterator[None]:
    """Classes make thousands of small products, where BLAS threads only wait for each other."""
    with threadpool_limits(1):
        yield


def likeness_of(classes: KeptClasses, variants: Variants) -> Likeness:
    by_key: dict[str, list[str]] = {}
    for label in classes.labels:
        by_key.setdefault(matching_key(label), []).append(label)
    return Likeness(
        ((label, classes.exemplars(label).features) for label in classes.labels),
        lambda label: [kin for form in variants.forms(label) for kin in by_key.get(form, ())],
    )

"""How much a crop looks like the other crops of its label, and like those of any other label.

Each crop meets a bounded sample of its class and one centre of every class, so time grows with
the number of crops, not with its square.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from curate.space import ROWS_AT_ONCE, Space, Spread, unit

# Crops of a class that the others are compared with. A form used once in fifty times has several.
EXEMPLARS = 256
# A crop is compared with its nearest exemplars only, so each printed form is typical of itself.
NEAREST = 6


@dataclass(frozen=True)
class Crops:
    numbers: np.ndarray  # identify them, so that none is compared with itself
    features: np.ndarray  # uint8 (n, LENGTH)


@dataclass(frozen=True)
class Comparison:
    """One entry a crop. Similarities are cosines."""

    own: np.ndarray  # to the nearest other crops of the label; 0 if there are none
    others: np.ndarray  # how many other crops of the label there were
    rival: np.ndarray  # to the centre of the nearest other class


@dataclass(frozen=True)
class Question:
    """How well do these crops suit a label?"""

    allowed: Sequence[int]  # the indices of its class, and of those that may rightly look like it
    crops: Crops
    exemplars: Crops


@dataclass(frozen=True)
class Answer:
    comparison: Comparison
    points: np.ndarray  # the crops, embedded
    known: np.ndarray  # and the exemplars


@dataclass(frozen=True)
class Likeness:
    """Of one style's crops."""

    space: Space
    centres: np.ndarray  # of its classes, embedded

    @staticmethod
    def fitted(exemplars: Spread) -> "Likeness":
        space = Space.fitted(exemplars)
        return Likeness(space, space.points(exemplars.centres))

    def answers(self, questions: Iterable[Question]) -> Iterator[Answer]:
        """In order."""
        for batch in _batches(questions):
            yield from self._answers(batch)

    def _answers(self, questions: list[Question]) -> Iterator[Answer]:
        sets = [crops for q in questions for crops in (q.crops, q.exemplars)]
        numbers, first = np.unique(np.concatenate([c.numbers for c in sets]), return_index=True)
        # A product rounds a row by its place. Numbers follow the order of the pages, so must not set it.
        as_given = np.argsort(first)
        features = np.concatenate([crops.features for crops in sets])[first[as_given]]
        points = self.space.points(features)[np.argsort(as_given)]
        asked = [np.searchsorted(numbers, question.crops.numbers) for question in questions]
        to_centres = points[np.concatenate(asked)] @ self.centres.T
        parts = np.split(to_centres, np.cumsum(list(map(len, asked))))
        for question, own, cosines in zip(questions, asked, parts, strict=False):
            exemplars = question.exemplars.numbers
            known = points[np.searchsorted(numbers, exemplars)]
            near = closeness(points[own], known, numbers[own, None] != exemplars)
            cosines[:, list(question.allowed)] = 0
            yield Answer(Comparison(*near, cosines.max(axis=1, initial=0)), points[own], known)


def _batches(questions: Iterable[Question]) -> Iterator[list[Question]]:
    batch, rows = [], 0
    for question in questions:
        batch.append(question)
        if (rows := rows + len(question.crops.numbers)) >= ROWS_AT_ONCE:
            yield batch
            batch, rows = [], 0
    if batch:
        yield batch


def closeness(
    points: np.ndarray, known: np.ndarray, other: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """`own` and `others` of a comparison. `other` is false where a point is that exemplar."""
    if not len(known):
        return np.zeros(len(points), np.float32), other.sum(axis=1)
    cosines = np.where(other, points @ known.T, -2)
    least = np.sort(cosines, axis=1)[:, -NEAREST:][:, :1]
    # Nearer exemplars weigh more, so that two crops of a rare form vouch for each other.
    weights = np.exp(5 * cosines) * (other & (cosines >= least))
    return np.vecdot(points, unit(weights @ known)), other.sum(axis=1)

"""How much a crop looks like the other crops of its label, and like those of any other label.

Each crop meets a bounded sample of its class and one centre of every class, so time grows with
the number of crops, not with its square.
"""

from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from curate.space import ROWS_AT_ONCE, Space, unit

# Crops of a class that the others are compared with. A form used once in fifty times has several.
EXEMPLARS = 256
# A crop is compared with its nearest exemplars only, so each printed form is typical of itself.
NEAREST = 6
BATCHES_AHEAD = 2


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

    label: str
    crops: Crops
    exemplars: Crops
    rows: Any = None  # the asker's own


@dataclass(frozen=True)
class Answer:
    question: Question
    comparison: Comparison
    points: np.ndarray  # the crops, embedded
    known: np.ndarray  # and the exemplars


class Embedded(NamedTuple):
    """A batch of questions, with all their crops and exemplars in the order of `numbers`."""

    questions: list[Question]
    numbers: np.ndarray
    points: np.ndarray
    to_centres: np.ndarray  # cosines (crops asked about, classes)


class Likeness:
    """Of one style's crops."""

    def __init__(
        self,
        classes: Iterable[tuple[str, np.ndarray]],
        kin: Callable[[str], Collection[str]] = lambda label: (),
    ) -> None:
        """`classes` gives each label's exemplars; `kin` the labels that may rightly look like one."""
        self._kin = kin
        self._index: dict[str, int] = {}

        def indexed() -> Iterator[np.ndarray]:
            for label, features in classes:
                self._index[label] = len(self._index)
                yield features

        self._space = Space(indexed())
        self._centres = unit(self._space.means)

    def answers(self, questions: Iterable[Question]) -> Iterator[Answer]:
        """In order. A second thread makes the next batch's products while this one is answered."""
        with ThreadPoolExecutor(1) as helper:
            waiting: deque[Future[Embedded]] = deque()
            for batch in _batches(questions):
                waiting.append(helper.submit(self._embed, batch))
                if len(waiting) > BATCHES_AHEAD:
                    yield from self._answers(waiting.popleft().result())
            for embedded in waiting:
                yield from self._answers(embedded.result())

    def _embed(self, questions: list[Question]) -> Embedded:
        sets = [crops for q in questions for crops in (q.crops, q.exemplars)]
        numbers, first = np.unique(np.concatenate([c.numbers for c in sets]), return_index=True)
        points = self._space.points(np.concatenate([crops.features for crops in sets])[first])
        asked = np.searchsorted(numbers, np.concatenate([q.crops.numbers for q in questions]))
        return Embedded(questions, numbers, points, points[asked] @ self._centres.T)

    def _answers(self, batch: Embedded) -> Iterator[Answer]:
        questions, numbers, points, to_centres = batch
        asked = [np.searchsorted(numbers, question.crops.numbers) for question in questions]
        parts = np.split(to_centres, np.cumsum(list(map(len, asked))))
        for question, own, cosines in zip(questions, asked, parts, strict=False):
            exemplars = question.exemplars.numbers
            known = points[np.searchsorted(numbers, exemplars)]
            near = closeness(points[own], known, numbers[own, None] != exemplars)
            comparison = Comparison(*near, self._rival(question, cosines))
            yield Answer(question, comparison, points[own], known)

    def _rival(self, question: Question, to_centres: np.ndarray) -> np.ndarray:
        allowed = {question.label, *self._kin(question.label)}
        to_centres[:, [self._index[label] for label in allowed if label in self._index]] = 0
        return to_centres.max(axis=1, initial=0)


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

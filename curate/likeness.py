"""How much a crop looks like the other crops of its label, and like those of any other label.

Each crop meets a bounded sample of its class and one centre of every class, so time grows with
the number of crops, not with its square.
"""

from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from curate.features import LENGTH

# Crops of a class that the others are compared with. A form used once in fifty times has several.
EXEMPLARS = 256
# A crop is compared with its nearest exemplars only, so each printed form is typical of itself.
NEAREST = 6
# Added to every direction's variance, as a share of the mean variance.
SHRINKAGE = 1.0
# The mean of a few classes would lie too near each of them, so this many flat ones join it.
FLAT_CLASSES = 5
# Most classes are small. A product for each would spend its time fetching the same large matrices.
ROWS_AT_ONCE = 1024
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
    exemplars: Sequence[Crops]  # each set gives one comparison
    homes: Sequence[str] = ()  # the class that each crop was counted in, if that is not `label`
    rows: Any = None  # the asker's own


@dataclass(frozen=True)
class Answer:
    question: Question
    comparisons: list[Comparison]
    points: np.ndarray  # the crops, embedded
    known: np.ndarray  # and the first set of exemplars


class Embedded(NamedTuple):
    """A batch of questions, with all their crops and exemplars in the order of `numbers`."""

    questions: list[Question]
    numbers: np.ndarray
    whitened: np.ndarray
    points: np.ndarray
    to_centres: np.ndarray  # cosines (crops asked about, classes)


class Likeness:
    """One style's space, in which the ways that prints of one character vary count little."""

    def __init__(
        self,
        classes: Iterable[tuple[str, np.ndarray]],
        kin: Callable[[str], Collection[str]] = lambda label: (),
    ) -> None:
        """`classes` gives each label's exemplars; `kin` the labels that may rightly look like one."""
        self._kin = kin
        self._index: dict[str, int] = {}
        centres: list[np.ndarray] = []
        sizes, scatter = [], np.zeros((LENGTH, LENGTH))
        spreads, waiting = [np.zeros((0, LENGTH), np.float32)], 0
        for label, features in classes:
            self._index[label] = len(centres)
            centres.append(features.mean(axis=0, dtype=np.float32))
            sizes.append(len(features))
            if len(features) > 1:
                spread = features - centres[-1]
                # A stray or a rare form must not teach that its difference counts little.
                lengths = np.linalg.norm(spread, axis=1, keepdims=True) + 1e-6
                spread *= np.minimum(1, np.median(lengths) / lengths)
                spreads.append(spread)
                if (waiting := waiting + len(spread)) >= ROWS_AT_ONCE:
                    scatter += _scatter(spreads)
                    spreads, waiting = spreads[:1], 0
        scatter += _scatter(spreads)
        stacked = np.array(centres, np.float32).reshape(-1, LENGTH)
        flat = stacked.sum() / max(stacked.size, 1)
        self._mean = (stacked.sum(axis=0) + FLAT_CLASSES * flat) / (len(stacked) + FLAT_CLASSES)
        variances, axes = np.linalg.eigh(scatter)
        floor = variances.mean() * (SHRINKAGE + LENGTH / (sum(sizes) - len(sizes) + 1)) + 1e-6
        self._whitening = (axes / np.sqrt(variances.clip(0) + floor)).astype(np.float32)
        self._sizes, self._sums = np.array(sizes), self._whitened(stacked) * np.c_[sizes]
        self._centres = unit(self._whitened(stacked))

    def _whitened(self, features: np.ndarray) -> np.ndarray:
        return (features.astype(np.float32) - self._mean) @ self._whitening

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
        sets = [crops for q in questions for crops in (q.crops, *q.exemplars)]
        numbers, first = np.unique(np.concatenate([c.numbers for c in sets]), return_index=True)
        whitened = self._whitened(np.concatenate([crops.features for crops in sets])[first])
        points = unit(whitened)
        asked = np.searchsorted(numbers, np.concatenate([q.crops.numbers for q in questions]))
        return Embedded(questions, numbers, whitened, points, points[asked] @ self._centres.T)

    def _answers(self, batch: Embedded) -> Iterator[Answer]:
        questions, numbers, whitened, points, to_centres = batch
        asked = [np.searchsorted(numbers, question.crops.numbers) for question in questions]
        parts = np.split(to_centres, np.cumsum(list(map(len, asked))))
        for question, own, cosines in zip(questions, asked, parts, strict=False):
            rival = self._rival(question, points[own], whitened[own], cosines)
            known = [points[np.searchsorted(numbers, e.numbers)] for e in question.exemplars]
            comparisons = [
                Comparison(*_closeness(points[own], theirs, numbers[own, None] != e.numbers), rival)
                for theirs, e in zip(known, question.exemplars, strict=True)
            ]
            yield Answer(question, comparisons, points[own], known[0])

    def _rival(
        self, question: Question, points: np.ndarray, whitened: np.ndarray, to_centres: np.ndarray
    ) -> np.ndarray:
        if question.homes:
            home = [self._index[name] for name in question.homes]
            without = (points * unit(self._sums[home] - whitened)).sum(axis=1)
            to_centres[np.arange(len(home)), home] = without * (self._sizes[home] > 1)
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


def _closeness(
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


def _scatter(spreads: list[np.ndarray]) -> np.ndarray:
    joined = np.concatenate(spreads)
    return joined.T @ joined


def unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.maximum(np.sqrt(np.vecdot(vectors, vectors)), 1e-9)[:, None]

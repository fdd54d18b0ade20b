"""What the text claims: these crops show this character."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol, Self, TypeVar

import numpy as np

T = TypeVar("T")
# Most classes are small, and several are taken together until they have this many crops.
CROPS_TOGETHER = 96
# For a crop whose rank among the fonts has not been worked out; and for a place among a label's
# forms that it does not fill.
UNKNOWN = -1


@dataclass(frozen=True)
class Arrays:
    """A record of arrays that each have one row a crop."""

    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))

    def __getitem__(self, which: np.ndarray | slice) -> Self:
        return type(self)(*(column[which] for column in vars(self).values()))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))


@dataclass(frozen=True)
class Label:
    """Characters are known by numbers here. That of a single character is its code point."""

    code: int
    forms: tuple[int, ...]  # its own code, then those of its listed variants
    readable: bool = True  # the baseline's alphabet has one of them
    # It is a letter of a short alphabet. A wrong letter would look like another label's crops, and
    # that shows even where nothing confirms either.
    letter: bool = False


@dataclass(frozen=True)
class Crops(Arrays):
    """Crops, with what the baseline saw in them. A style model's opinion has no place here."""

    numbers: np.ndarray  # identify them, so that none vouches for itself
    features: np.ndarray  # uint8 (n, LENGTH)
    candidates: np.ndarray  # codes (n, k), most probable first; 0 for none
    probabilities: np.ndarray  # (n, k)
    asked: np.ndarray  # bool: the baseline has seen it
    note: np.ndarray  # bool
    beaten_by: np.ndarray  # as in `FontOpinion`, under the label that it has here; or UNKNOWN


@dataclass(frozen=True)
class Claim:
    label: Label
    crops: Crops


@dataclass(frozen=True)
class Batch:
    """Several claims side by side. Each array has one row a crop."""

    crops: Crops
    claim: np.ndarray  # the index of its claim
    forms: np.ndarray  # (n, any): its label's
    readable: np.ndarray
    letter: np.ndarray
    matches: np.ndarray  # (n, k): which candidates are the label or a variant of it

    @staticmethod
    def of(claims: Sequence[Claim]) -> "Batch":
        crops, labels = Crops.joined([c.crops for c in claims]), [c.label for c in claims]
        own = np.repeat(np.arange(len(claims)), [len(claim.crops) for claim in claims])
        widest = max(len(label.forms) for label in labels)
        forms = np.array([(label.forms + (UNKNOWN,) * widest)[:widest] for label in labels])[own]
        matches = np.logical_or.reduce([crops.candidates == form[:, None] for form in forms.T])
        readable, letter = np.array([(label.readable, label.letter) for label in labels])[own].T
        return Batch(crops, own, forms, readable, letter, matches)

    def parted(self, values: np.ndarray) -> list[np.ndarray]:
        """By claim. None of them may be empty."""
        return np.split(values, np.flatnonzero(np.diff(self.claim)) + 1)


def together(
    items: Iterable[T], crops: Callable[[T], int], most: int = CROPS_TOGETHER
) -> Iterator[list[T]]:
    """In order, and in batches of at most so many crops unless one item has more."""
    batch: list[T] = []
    held = 0
    for item in items:
        if batch and held + crops(item) > most:
            yield batch
            batch, held = [], 0
        batch.append(item)
        held += crops(item)
    if batch:
        yield batch


class Claims(Protocol):
    """One style's labelled crops, by their label's code. They need not fit in memory."""

    sizes: dict[int, int]

    def label(self, code: int) -> Label:
        """Of any character that is a label or a candidate."""

    def sample(self, code: int, most: int) -> Claim:
        """The first crops of the label, in a random order that is always the same."""

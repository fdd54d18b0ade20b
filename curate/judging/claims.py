"""What the text claims: these crops show this character."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np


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

    def matches(self, label: Label) -> np.ndarray:
        """(n, k): which candidates are the label or a variant of it."""
        return (self.candidates[:, :, None] == label.forms).any(axis=2)


@dataclass(frozen=True)
class Claim:
    label: Label
    crops: Crops


class Claims(Protocol):
    """One style's labelled crops, by their label's code. They need not fit in memory."""

    sizes: dict[int, int]

    def label(self, code: int) -> Label:
        """Of any character that is a label or a candidate."""

    def sample(self, code: int, most: int) -> Claim:
        """The first crops of the label, in a random order that is always the same."""

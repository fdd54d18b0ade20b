"""Tell copies of one scan, at any size and compression, from other pictures of the same text.

Another impression of a block, or another photograph of a leaf, never lies on the same pixels.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import BinaryIO

import cv2
import numpy as np

# A few pixels to a glyph: enough to see that one of them is another.
SIDE = 192
# Detail is what is finer than this many of them, so that tone and lighting do not count.
DETAIL = 3.0
# A page with less detail than this, in grey levels, is empty. Empty pages are not copies.
LEAST_DETAIL = 0.5
# In units of the page's mean detail: what saving a picture again may change in all, and in any
# one place of this size.
WHOLE_CHANGE, LOCAL_CHANGE, PLACE = 0.25, 0.9, 5
SAME_SHAPE = 0.02
# A signature is the signs of random projections, in bands. Copies agree in at least one band all
# but once in thousands of times, and other pages of a book in one time of hundreds.
SIGNED_SIDE, BANDS, BAND_BITS = 48, 20, 24
MOST_DIFFERING = 0.15


@dataclass(frozen=True)
class Thumbnail:
    grey: np.ndarray  # uint8 (SIDE, SIDE)
    size: np.ndarray  # the scan's width and height

    @staticmethod
    def of(grey: np.ndarray, size: tuple[int, int] | None = None) -> "Thumbnail":
        """`size` is the scan's, if `grey` is a reduction."""
        small = cv2.resize(grey, (SIDE, SIDE), interpolation=cv2.INTER_AREA)
        return Thumbnail(small, np.array(size or grey.shape[::-1]))

    def save(self, file: BinaryIO) -> None:
        np.savez(file, grey=self.grey, size=self.size)

    @staticmethod
    def load(file: BinaryIO) -> "Thumbnail":
        with np.load(file) as stored:
            return Thumbnail(**stored)

    def _detail(self) -> np.ndarray:
        grey = self.grey.astype(np.float32)
        return cv2.GaussianBlur(grey, (0, 0), 0.6) - cv2.GaussianBlur(grey, (0, 0), DETAIL)

    @property
    def is_empty(self) -> bool:
        return bool(self._detail().std() < LEAST_DETAIL)

    def signature(self) -> np.ndarray:
        """uint32 (BANDS,)."""
        coarse = cv2.resize(self._detail(), (SIGNED_SIDE,) * 2, interpolation=cv2.INTER_AREA)
        signs = (_projections() @ coarse.ravel() > 0).reshape(BANDS, BAND_BITS)
        return (signs @ 2 ** np.arange(BAND_BITS)).astype(np.uint32)

    def shows_the_same_as(self, other: "Thumbnail") -> bool:
        stretch = self.size / other.size
        if abs(np.log(stretch[0] / stretch[1])) > SAME_SHAPE:
            return False
        ours, theirs = self._detail(), other._detail()
        change = (ours / ours.std() - theirs / theirs.std()) ** 2
        local = cv2.blur(change, (PLACE, PLACE)).max()
        return bool(change.mean() < WHOLE_CHANGE**2 and local < LOCAL_CHANGE**2)


@cache
def _projections() -> np.ndarray:
    shape = BANDS * BAND_BITS, SIGNED_SIDE**2
    return np.random.default_rng(0).standard_normal(shape, np.float32)


def likely_pairs(signatures: np.ndarray) -> list[tuple[int, int]]:
    """The later and the earlier index of pages whose signatures are near, in order."""
    most, pairs = MOST_DIFFERING * BANDS * BAND_BITS, set[tuple[int, int]]()
    for band in signatures.T:
        for later, earlier in _equal_pairs(band):
            near = np.bitwise_count(signatures[earlier] ^ signatures[later]).sum(axis=1) <= most
            pairs.update(zip(later[near].tolist(), earlier[near].tolist(), strict=True))
    return sorted(pairs)


def _equal_pairs(values: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The indices of equal values: of those that are next in order, then next but one, and so on."""
    order = np.argsort(values, kind="stable")
    places, step = np.arange(len(values) - 1), 1
    while len(places := places[values[order[places + step]] == values[order[places]]]):
        yield order[places + step], order[places]
        step += 1
        places = places[places + step < len(values)]

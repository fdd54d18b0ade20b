"""Assign pages to splits and folds by their content, so that renaming or adding moves none."""

import hashlib
from collections import Counter
from collections.abc import Iterable, Mapping

SPLITS = ("train", "validation", "test")
# Each of validation and test takes this share of the pages.
HELD_OUT = 0.1
FOLDS = 2


def page_id_of(scan_hash: str, frame: int) -> str:
    """The identity that format 1 gave a page: its file, and its place in that."""
    return f"{scan_hash}:{frame}" if frame else scan_hash


def _draw(purpose: str, page_id: str) -> float:
    place = page_id if ":" in page_id else f"{page_id}:0"
    return int.from_bytes(hashlib.sha256(f"{purpose}:{place}".encode()).digest()[:7]) / 2**56


def fold_of(page_id: str) -> int:
    return int(_draw("fold", page_id) * FOLDS)


def drawn_split(page_id: str) -> str:
    draw = _draw("split", page_id)
    return "test" if draw < HELD_OUT else "validation" if draw < 2 * HELD_OUT else "train"


class Splits:
    """One style's splits. Where the draw leaves one empty, a few pages are moved to fill it.

    Pages that are `settled` keep the split that they have, unless that leaves nothing to train on.
    """

    def __init__(self, pages: Iterable[str], settled: Mapping[str, str] | None = None) -> None:
        ranked = sorted(set(pages), key=lambda page: _draw("split", page))
        self._moved = {page: settled[page] for page in ranked if settled and page in settled}
        if self._moved:
            self._fill_from_new(ranked)
        if not self._moved or "train" not in map(self.of, ranked):
            self._moved = {}
            if ranked and set(map(drawn_split, ranked)) != set(SPLITS):
                self._moved = dict(zip(ranked[:-1], ("test", "validation"), strict=False))
                self._moved[ranked[-1]] = "train"

    def _fill_from_new(self, ranked: list[str]) -> None:
        sizes = Counter(map(self.of, ranked))
        for split in ("train", "test", "validation"):
            spare = (p for p in ranked if p not in self._moved and sizes[self.of(p)] > 1)
            if not sizes[split] and (page := next(spare, None)):
                sizes[self.of(page)] -= 1
                self._moved[page], sizes[split] = split, 1

    def of(self, page_id: str) -> str:
        return self._moved.get(page_id) or drawn_split(page_id)

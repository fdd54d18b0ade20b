"""Assign pages to splits and folds by their content, so that renaming or adding moves none."""

import hashlib
from collections.abc import Iterable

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


class Splits:
    """One style's splits. With three pages or more, none is left empty."""

    def __init__(self, pages: Iterable[str]) -> None:
        lowest: set[float] = set()
        highest, seen = 0.0, set()
        for page in pages:
            draw = _draw("split", page)
            lowest, highest = set(sorted({*lowest, draw})[:2]), max(highest, draw)
            seen.add(self._by_draw(draw))
        self._moved: dict[float, str] = {}
        if len(seen) < len(SPLITS):
            spare = sorted(lowest - {highest})
            self._moved = dict(zip(spare, ("test", "validation"), strict=False))
            self._moved[highest] = "train"

    @staticmethod
    def _by_draw(draw: float) -> str:
        return "test" if draw < HELD_OUT else "validation" if draw < 2 * HELD_OUT else "train"

    def of(self, page_id: str) -> str:
        draw = _draw("split", page_id)
        return self._moved.get(draw) or self._by_draw(draw)

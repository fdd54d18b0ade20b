"""Page level: find the passages of the library that a page's reading resembles."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from align.library import Library
from align.local import LONGEST_QUERY, align_locally
from align.segments import GRAM
from align.variants import search_key

# N-grams vote for a diagonal. Notes read out of order and small omissions move it this much.
DIAGONAL_BIN = 48
# Places verified for each part of a page, and further ones in works that a title proposes.
PLACES, PROPOSED_PLACES = 6, 3
FEWEST_VOTES = 2
# Text taken on each side of a part's expected place.
SLACK = 160
# Parts of a page whose matches lie this near in the text belong to one passage.
SAME_PASSAGE = 500
# Chance alone gives scattered matches. One counts if it lies in a run on one diagonal: this many
# matches within this many characters.
RUN = {"han": (3, 6), "latin": (8, 11)}


@dataclass(frozen=True)
class Passage:
    """A stretch of one work, and the page's glyphs that match it."""

    work: str
    glyphs: np.ndarray  # indices in the page's reading, ascending
    positions: np.ndarray  # in the library, one for each of those

    def __len__(self) -> int:
        return len(self.glyphs)

    @property
    def start(self) -> int:
        return int(self.positions.min())

    @property
    def end(self) -> int:
        return int(self.positions.max()) + 1


def search_keys(glyphs: Sequence[str]) -> np.ndarray:
    return np.array([search_key(glyph) for glyph in glyphs], np.uint32)


def find_passages(
    reading: Sequence[str], library: Library, proposed: Collection[str] = ()
) -> list[Passage]:
    """Every passage with a verified match, the one with most matches first."""
    keys = search_keys(reading)
    found: list[Passage] = []
    for part in np.array_split(np.arange(len(keys)), max(1, -(-len(keys) // LONGEST_QUERY))):
        for diagonal, middle in _places(keys[part], library, proposed):
            work = library.work_at(middle)
            start = max(work.start, diagonal - SLACK)
            end = min(work.end, diagonal + len(part) + SLACK)
            pairs = align_locally(keys[part], search_keys(library.glyphs(start, end)))[1]
            pairs = _in_runs(pairs, *RUN[library.script])
            if len(pairs) > GRAM[library.script]:
                _add(found, Passage(work.name, part[pairs[:, 0]], start + pairs[:, 1]))
    return sorted(found, key=lambda passage: -len(passage))


def _places(keys: np.ndarray, library: Library, proposed: Collection[str]) -> list[tuple[int, int]]:
    """The diagonals with most votes, each with a position that voted for it."""
    which, positions = library.find(keys)
    if not len(which):
        return []
    weights = 1 / np.sqrt(np.bincount(which))[which]
    # Two staggered sets of bins, so that no diagonal is split between two.
    bins = (positions - which) // DIAGONAL_BIN
    ballots, first = np.unique(np.r_[bins, bins - 1] * 256 + np.tile(which, 2), return_index=True)
    first %= len(which)
    names, starts, counts = np.unique(ballots // 256, return_index=True, return_counts=True)
    votes = np.add.reduceat(weights[first], starts) * (counts >= FEWEST_VOTES)
    places: list[tuple[int, int]] = []
    for index in np.argsort(-votes, kind="stable")[: 20 * PLACES]:
        if votes[index] < 0.05 * votes.max() or not votes[index]:
            break
        diagonal = (int(names[index]) + 1) * DIAGONAL_BIN
        middle = int(positions[first[starts[index] + counts[index] // 2]])
        work = library.work_at(middle)
        allowed = PLACES + PROPOSED_PLACES * (work.name in proposed)
        seen = any(abs(diagonal - d) < SLACK and work.start <= m < work.end for d, m in places)
        if len(places) < allowed and not seen:
            places.append((diagonal, middle))
    return places


def _in_runs(pairs: np.ndarray, count: int, length: int) -> np.ndarray:
    if len(pairs) < count:
        return pairs[:0]
    steps = pairs[count - 1 :] - pairs[: 1 - count]
    starts = (steps[:, 0] == steps[:, 1]) & (steps[:, 0] < length)
    return pairs[np.convolve(starts, np.ones(count)) > 0]


def _add(found: list[Passage], new: Passage) -> None:
    """Join a part's match to the passage it continues best, unless it repeats that passage."""
    gaps = {
        index: abs(new.start - old.end - (new.glyphs[0] - old.glyphs[-1]))
        for index, old in enumerate(found)
        if old.work == new.work
        and max(new.start - old.end, old.start - new.end) < SAME_PASSAGE
        and np.isin(new.glyphs, old.glyphs).mean() < 0.3
    }
    if not gaps:
        found.append(new)
        return
    index = min(gaps, key=gaps.__getitem__)
    old = found[index]
    glyphs, first = np.unique(np.r_[old.glyphs, new.glyphs], return_index=True)
    found[index] = Passage(old.work, glyphs, np.r_[old.positions, new.positions][first])

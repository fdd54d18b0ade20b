"""Page level: find the passages of the library that a page's reading resembles."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from align.library import Library
from align.lines import TextLines
from align.local import LONGEST_QUERY, align_locally
from align.scripts import RULES
from align.segments import ANY_HANGUL
from align.syllables import hangul_keys, is_kana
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
# There are few kana, and any two Japanese texts share their endings and particles.
KANA_WEIGHT = 0.4
# Long notes that the text lacks break up the main text's matches. It is looked up alone if notes
# are the first share of a page, and less than the second share of it has matched.
MANY_NOTES, MAIN_FOUND = 0.25, 0.6


@dataclass(frozen=True)
class Passage:
    """A stretch of one work, and the page's glyphs that match it."""

    work: str
    glyphs: np.ndarray  # indices in the page's reading, ascending
    positions: np.ndarray  # in the library, one for each of those
    kana: int = 0  # matches that are kana
    notes: int = 0  # matches that are in notes
    hangul: int = 0  # glyphs between the matches that could not match, since they are hangul
    # The text that the page prints, where that is known otherwise than by matches.
    bounds: tuple[int, int] | None = None
    lines: TextLines | None = None  # of those bounds, if they are a text made for this page

    @staticmethod
    def known(work: str, start: int, end: int, lines: TextLines | None = None) -> "Passage":
        none = np.zeros(0, int)
        return Passage(work, none, none, bounds=(start, end), lines=lines)

    def __len__(self) -> int:
        return len(self.glyphs)

    @property
    def weight(self) -> float:
        """The matches, as evidence of the place."""
        return len(self) - (1 - KANA_WEIGHT) * self.kana

    @property
    def start(self) -> int:
        return self.bounds[0] if self.bounds else int(self.positions.min())

    @property
    def end(self) -> int:
        return self.bounds[1] if self.bounds else int(self.positions.max()) + 1


@dataclass(frozen=True)
class Found:
    """A page's number of glyphs and its candidate passages, best first."""

    glyphs: int
    passages: list[Passage]
    notes: int = 0  # glyphs that are in notes
    own_text: Passage | None = None  # the transcription that the user gave for this very page


def search_keys(glyphs: Sequence[str]) -> np.ndarray:
    return np.array([search_key(glyph) for glyph in glyphs], np.uint32)


def find_passages(
    reading: Sequence[str],
    library: Library,
    proposed: Collection[str] = (),
    note: np.ndarray | None = None,
) -> list[Passage]:
    """Every passage with a verified match, the one with most matches first.

    `note` marks the glyphs of the reading that are in notes.
    """
    keys = search_keys(reading)
    note = np.zeros(len(keys), bool) if note is None else note
    found = _search(keys, np.arange(len(keys)), library, proposed)
    main = np.flatnonzero(~note)
    matched = max((int((~note[passage.glyphs]).sum()) for passage in found), default=0)
    if note.sum() > MANY_NOTES * len(keys) and matched < MAIN_FOUND * len(main):
        found += _search(keys, main, library, proposed)
    kana = np.array([is_kana(glyph) for glyph in reading], bool)
    counted = [
        replace(
            passage, kana=int(kana[passage.glyphs].sum()), notes=int(note[passage.glyphs].sum())
        )
        for passage in found
    ]
    return sorted(counted, key=lambda passage: -len(passage))


def _search(
    keys: np.ndarray, glyphs: np.ndarray, library: Library, proposed: Collection[str]
) -> list[Passage]:
    """The passages that these glyphs of a page match."""
    found: list[Passage] = []
    for part in np.array_split(glyphs, max(1, -(-len(glyphs) // LONGEST_QUERY))):
        for diagonal, middle in _places(keys[part], library, proposed):
            work = library.work_at(middle)
            start = max(work.start, diagonal - SLACK)
            end = min(work.end, diagonal + len(part) + SLACK)
            text = search_keys(library.glyphs(start, end))
            unread = hangul_keys(text) & ~np.isin(text, keys[part])
            pairs = _matches(keys[part], text, unread)
            unread_before = np.cumsum(unread)
            pairs = _in_runs(pairs, unread_before, *RULES[library.script].run)
            if len(pairs) > RULES[library.script].gram:
                in_step = np.diff(pairs[:, 0]) == np.diff(pairs[:, 1])
                hangul = int(np.diff(unread_before[pairs[:, 1]])[in_step].sum())
                matches = part[pairs[:, 0]], start + pairs[:, 1]
                _add(found, Passage(work.name, *matches, hangul=hangul))
    return found


def _matches(keys: np.ndarray, text: np.ndarray, unread: np.ndarray) -> np.ndarray:
    """The (n, 2) pairs of equal keys on the best path. `unread` marks the text's unread hangul."""
    if not unread.any():
        return align_locally(keys, text)[1]
    # Any stray reading may be one of those. That keeps the path in step, but is no match.
    masked = np.where(np.isin(keys, text), keys, ANY_HANGUL)
    pairs = align_locally(masked, np.where(unread, ANY_HANGUL, text))[1]
    return pairs[~unread[pairs[:, 1]]]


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


def _in_runs(pairs: np.ndarray, unread_before: np.ndarray, count: int, length: int) -> np.ndarray:
    """`unread_before` counts the text's unread hangul, which add nothing to a run's length."""
    if len(pairs) < count:
        return pairs[:0]
    steps = pairs[count - 1 :] - pairs[: 1 - count]
    unread = unread_before[pairs[count - 1 :, 1]] - unread_before[pairs[: 1 - count, 1]]
    starts = (steps[:, 0] == steps[:, 1]) & (steps[:, 0] - unread < length)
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
    positions = np.r_[old.positions, new.positions][first]
    found[index] = Passage(old.work, glyphs, positions, hangul=old.hangul + new.hangul)

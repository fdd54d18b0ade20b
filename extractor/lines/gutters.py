"""Find the white channels that part columns of text, and marginal notes from the text."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from extractor.boxes import centres, enclosing, spread_out

# All lengths are in letter heights.
STEP = 0.125
# Columns may lean this much against the lines, as they do near a book's fold.
SLOPES = np.array([0, *(sign * step / 100 for step in range(1, 6) for sign in (1, -1))])
# A letter may reach this far into a gutter, and stand this far back from its column's edge.
INTRUSION, RAGGEDNESS = 0.12, 0.7
# A space, and a gap that is more than a space, are this much wider than that between letters.
SPACE, WIDE_GAP = 0.3, 1.1
# Each line votes on a channel. Spaces line up by chance down a few lines, so a word that starts
# flush with it counts little, unless a wide gap comes before. A word across it counts against.
AFTER_SPACE, AFTER_GAP, ACROSS = 0.3, 1.0, -1.5
FEWEST_VOTES = 5.0
# The hatching of a picture makes short chains, which have no vote.
FEWEST_LETTERS = 5


@dataclass(frozen=True)
class Gutter:
    """It runs along x = start + slope * y, from top to bottom."""

    start: float
    slope: float
    top: float
    bottom: float

    def x_at(self, y: np.ndarray | float) -> np.ndarray:
        return self.start + self.slope * np.asarray(y)


def find_gutters(chains: list[np.ndarray], size: float) -> list[Gutter]:
    """From the boxes of letters in chains, which may still run across columns."""
    chains = [chain for chain in chains if len(chain) >= FEWEST_LETTERS]
    if len(chains) < FEWEST_VOTES:
        return []
    gaps = [chain[1:, 0] - np.maximum.accumulate(chain[:-1, 2]) for chain in chains]
    usual = max(0, np.median(np.concatenate(gaps)))
    words, before, after = [], [], []
    for chain, own in zip(chains, gaps, strict=True):
        widths = (own - usual) / size
        spaces = np.flatnonzero(widths > SPACE)
        words += [enclosing(word) for word in np.split(chain, spaces + 1)]
        votes = np.where(widths[spaces] > WIDE_GAP, AFTER_GAP, AFTER_SPACE).tolist()
        before += [AFTER_GAP, *votes]
        after += [*votes, AFTER_GAP]
    boxes = np.array(words)
    left_edges = _edges(boxes, np.array(before), size)
    right_edges = _edges(boxes[:, [2, 1, 0, 3]] * (-1, 1, -1, 1), np.array(after), size)
    return left_edges + [Gutter(-e.start, -e.slope, e.top, e.bottom) for e in right_edges]


def _edges(words: np.ndarray, votes: np.ndarray, size: float) -> list[Gutter]:
    """Channels with many lines starting just to their right, each found once."""
    y = centres(words)[:, 1]
    found = [edge for slope in SLOPES.tolist() for edge in _leaning(words, votes, size, slope)]
    edges, used = [], np.zeros(len(words), bool)
    for _, flush, edge in sorted(found, key=lambda entry: -entry[0]):
        if votes[flush[~used[flush]]].sum() >= FEWEST_VOTES:
            ahead = (words[:, 0] - edge.x_at(y)) / size
            used |= (np.abs(ahead) < 2 * RAGGEDNESS) & (y > edge.top) & (y < edge.bottom)
            edges.append(edge)
    return edges


def _leaning(
    words: np.ndarray, votes: np.ndarray, size: float, slope: float
) -> Iterator[tuple[float, np.ndarray, Gutter]]:
    """The edges of one slope, each with its votes and the words that are flush with it."""
    y = centres(words)[:, 1]
    left, right = (words[:, [0, 2]].T - slope * y) / size

    def steps(low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return spread_out(np.ceil(low / STEP).astype(int), np.ceil(high / STEP).astype(int))

    across, across_at = steps(left + INTRUSION, right - INTRUSION)
    flush, flush_at = steps(left - RAGGEDNESS, left + INTRUSION)
    places, which = np.unique(flush_at, return_inverse=True)
    for place in places[np.bincount(which, votes[flush]) >= FEWEST_VOTES].tolist():
        friends, foes = flush[flush_at == place], across[across_at == place]
        voters = np.r_[friends, foes]
        order = np.argsort(y[voters], kind="stable")
        voters, cast = voters[order], np.r_[votes[friends], np.full(len(foes), ACROSS)][order]
        totals = np.r_[0, cast.cumsum()]
        end = int((totals - np.minimum.accumulate(totals)).argmax())
        start = int(totals[: end + 1].argmin())
        if (total := totals[end] - totals[start]) >= FEWEST_VOTES:
            # It reaches to the words across it that end its best stretch.
            heights = np.r_[-np.inf, y[voters], np.inf]
            edge = Gutter(
                place * STEP * size, slope, heights[start] + size, heights[end + 1] - size
            )
            yield total, voters[start:end][cast[start:end] > 0], edge

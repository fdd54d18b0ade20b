"""Character level: each glyph's place in the witness, by a hidden Markov model.

A glyph either prints the character after the last one, or skips some, or jumps anywhere, or is
absent from the text. Jumps recover columns and notes that were read out of order. The posterior
comes from all paths, so a glyph that cannot be read is placed by its neighbours, and one beside a
missing box is known to be uncertain.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from itertools import chain

import cv2
import numpy as np

from align.variants import Variants, matching_key

# Probabilities of leaving the diagonal, within a line and at the start of one.
SKIP, JUMP, INSERT = (0.004, 0.02), (0.0003, 0.02), (0.004, 0.02)
# A skip is mostly one missed glyph, but may be a short note. Index 0 is a skip of one.
SKIP_LENGTHS = 0.7 * 0.25 ** np.arange(24) * 0.75 + 0.3 / 24
# A glyph that the text lacks is often followed by another.
STAY_INSERTED = 0.6
# How often the true character is not among the candidates at all.
UNREAD = 0.06
# Readers are overconfident. Probabilities are raised to this power and rescaled.
SOFTENING = 0.6
# The odds on a character that the reader lacks, for a glyph that it is sure of and for one that it
# cannot read at all.
LACKING_ODDS = (0.15, 1.8)
# The most cells in one table of glyphs by characters, which bounds memory.
MOST_CELLS = 12_000_000


@dataclass(frozen=True)
class Reading:
    """A page's glyphs in reading order."""

    characters: np.ndarray  # str (n, k): candidates, most probable first
    probabilities: np.ndarray  # (n, k)
    column: np.ndarray
    line: np.ndarray

    def __len__(self) -> int:
        return len(self.characters)

    def __getitem__(self, span: slice) -> "Reading":
        return Reading(
            self.characters[span], self.probabilities[span], self.column[span], self.line[span]
        )


@dataclass(frozen=True)
class Alignment:
    """One entry a glyph."""

    places: np.ndarray  # index in the witness, or -1
    certainty: np.ndarray  # probability that the glyph stands for that character of the witness
    support: np.ndarray  # the reader's probability for that character and its variants
    agrees: np.ndarray  # bool: the reader's first choice is that character or a variant


def align_characters(
    reading: Reading,
    text: Sequence[str],
    variants: Variants,
    *,
    lacking: Collection[str] = (),
    unread: float = UNREAD,
    layout_odds: Callable[[slice], np.ndarray] | None = None,
) -> Alignment:
    """`lacking` holds the text's characters that the reader could never give.

    `layout_odds` gives (glyphs, text) for some glyphs: what their places on the page say for
    each pairing.
    """
    counts = Counter(text)
    kinds = {glyph: kind for kind, glyph in enumerate(counts)}
    text_kinds = np.array([kinds[glyph] for glyph in text])
    support, softened, first = _support(reading, kinds, variants)
    # Reading a frequent character says less about the place than reading a rare one.
    frequency = (np.array(list(counts.values())) + 0.5) / (len(text) + 300)
    odds = ((1 - unread) * softened / frequency + unread).astype(np.float32)
    absent = [kinds[glyph] for glyph in lacking]
    unsure = np.interp(1 - reading.probabilities[:, :1], (0, 1), LACKING_ODDS)
    odds[:, absent] = np.maximum(odds[:, absent], unsure)
    new_line = np.r_[True, np.diff(reading.line) != 0].astype(int)
    places, certainty = np.full(len(reading), -1), np.zeros(len(reading))
    step = max(200, MOST_CELLS // len(text))
    for start in range(0, len(reading), step):
        # Parts overlap, so that the glyphs at their ends have context too.
        span = slice(max(0, start - 30), start + step + 30)
        pairings = odds[span].take(text_kinds, axis=1)
        if layout_odds:
            pairings *= layout_odds(span)
        posterior = _posterior(pairings, new_line[span])
        posterior = posterior[start - span.start :][:step]
        best = posterior.argmax(axis=1)
        total = posterior.sum(axis=1, where=text_kinds == text_kinds[best, None])
        places[start : start + step] = np.where(total > 0.3, best, -1)
        certainty[start : start + step] = np.where(total > 0.3, total.clip(max=1), 0)
    chosen = np.arange(len(reading)), text_kinds[places]
    placed = places >= 0
    return Alignment(
        places, certainty, np.minimum(support[chosen], 1) * placed, first[chosen] & placed
    )


def _support(
    reading: Reading, kinds: dict[str, int], variants: Variants
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """(glyphs, kinds) three times: probability, softened probability, and being the first choice."""
    matched = defaultdict(list)
    for character, kind in kinds.items():
        for form in variants.forms(character):
            matched[form].append(kind)
    read, which = _distinct(reading.characters.ravel())
    hits = [matched.get(matching_key(character), ()) for character in read]
    counts = np.fromiter(map(len, hits), int)
    # One entry for each kind that each candidate matches.
    candidate = np.repeat(np.arange(len(which)), counts[which])
    within = np.arange(len(candidate)) - np.searchsorted(candidate, candidate)
    starts = np.cumsum(counts) - counts
    kind_hit = np.fromiter(chain.from_iterable(hits), int)[starts[which[candidate]] + within]
    glyph, rank = np.divmod(candidate, reading.characters.shape[1])
    soft = reading.probabilities**SOFTENING
    soft /= np.maximum(soft.sum(axis=1, keepdims=True), 1)
    support, softened = np.zeros((2, len(reading), len(kinds)), np.float32)
    first, cells = np.zeros(support.shape, bool), glyph * len(kinds) + kind_hit
    np.add.at(support.ravel(), cells, reading.probabilities[glyph, rank])
    np.add.at(softened.ravel(), cells, soft[glyph, rank])
    first.ravel()[cells[rank == 0]] = True
    return support, softened, first


def _distinct(strings: np.ndarray) -> tuple[list[str], np.ndarray]:
    """The different strings, and each one's index among them."""
    # Single characters are sorted far sooner as numbers.
    keys = strings.view(np.uint32) if strings.dtype == "U1" else strings
    distinct, which = np.unique(keys, return_inverse=True)
    return distinct.view(strings.dtype).tolist(), which


def _posterior(odds: np.ndarray, new_line: np.ndarray) -> np.ndarray:
    """P(glyph i prints character j), from each pairing's odds against an unrelated glyph.

    A state has two rows: the glyph prints character j, or it is inserted after it.
    """
    count, length = odds.shape
    steps = [np.r_[0, 1 - s - j, s * SKIP_LENGTHS] for s, j in zip(SKIP, JUMP, strict=True)]
    # From those two rows to these: the next glyph moves on in the text, or it is inserted.
    ways = [[[1 - p, 1 - STAY_INSERTED], [p, STAY_INSERTED]] for p in INSERT]
    moves, choices = np.array(steps, np.float32), np.array(ways, np.float32)
    ones, kinds, last = np.ones(length, np.float32), new_line.tolist(), moves.shape[1] - 1
    # The loops below are much of a page's time, so they index lists and make no new arrays.
    ahead, back = list(moves[:, None, ::-1].copy()), list(moves[:, None])
    onward, backward = list(choices), list(choices.transpose(0, 2, 1))
    state, mixed = np.zeros((2, 2, length), np.float32)

    def move(row: np.ndarray, kernel: np.ndarray, anchor: int, kind: int) -> None:
        """In place: correlation, several times as fast as NumPy's, plus the jumps from anywhere."""
        jumps = JUMP[kind] * row.dot(ones).item() / length
        cv2.filter2D(row, -1, kernel, row, (anchor, 0), jumps, cv2.BORDER_CONSTANT)

    posterior, scales = np.empty_like(odds), []
    printing, next_printing = state[:1], mixed[:1]
    state[1] = 1 / length
    for i, kind in enumerate(kinds):
        onward[kind].dot(state, out=mixed)
        if i:
            move(next_printing, ahead[kind], last, kind)
        else:
            next_printing[:] = 0.5 / length
        next_printing *= odds[i]
        scales.append(1 / sum(mixed.dot(ones).tolist()))
        np.multiply(mixed, scales[i], out=state)
        posterior[i] = printing
    state[:] = 1
    for i in reversed(range(count)):
        posterior[i] *= state[0]
        printing *= odds[i]
        move(printing, back[kinds[i]], 0, kinds[i])
        (backward[kinds[i]] * scales[i]).dot(state, out=mixed)
        state[:] = mixed
    return posterior

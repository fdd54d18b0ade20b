"""Character level: each glyph's place in the witness, by a hidden Markov model.

A glyph either prints the character after the last one, or skips some, or jumps anywhere, or is
absent from the text. Jumps recover columns and notes that were read out of order. The posterior
comes from all paths, so a glyph that cannot be read is placed by its neighbours, and one beside a
missing box is known to be uncertain.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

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


def align_characters(reading: Reading, text: Sequence[str], variants: Variants) -> Alignment:
    counts = Counter(text)
    kinds = {glyph: kind for kind, glyph in enumerate(counts)}
    text_kinds = np.array([kinds[glyph] for glyph in text])
    support, softened, first = _support(reading, kinds, variants)
    # Reading a frequent character says less about the place than reading a rare one.
    frequency = (np.array(list(counts.values())) + 0.5) / (len(text) + 300)
    odds = ((1 - UNREAD) * softened / frequency + UNREAD).astype(np.float32)
    new_line = np.r_[True, np.diff(reading.line) != 0].astype(int)
    places, certainty = np.full(len(reading), -1), np.zeros(len(reading))
    step = max(200, MOST_CELLS // len(text))
    for start in range(0, len(reading), step):
        # Parts overlap, so that the glyphs at their ends have context too.
        span = slice(max(0, start - 30), start + step + 30)
        posterior = _posterior(odds[span][:, text_kinds], new_line[span])
        for index, row in enumerate(posterior[start - span.start :][:step], start):
            place = int(row.argmax())
            total = row[text_kinds == text_kinds[place]].sum()
            if total > 0.3:
                places[index], certainty[index] = place, min(total, 1)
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
    for glyph, kind in kinds.items():
        for form in variants.forms(glyph):
            matched[form].append(kind)
    hits = [
        (index, rank, kind)
        for index, candidates in enumerate(reading.characters.tolist())
        for rank, candidate in enumerate(candidates)
        for kind in matched.get(matching_key(candidate), ())
    ]
    glyph, rank, kind_hit = np.array(hits, int).reshape(-1, 3).T
    soft = reading.probabilities**SOFTENING
    soft /= np.maximum(soft.sum(axis=1, keepdims=True), 1)
    support, softened, first = np.zeros((3, len(reading), len(kinds)), np.float32)
    np.add.at(support, (glyph, kind_hit), reading.probabilities[glyph, rank])
    np.add.at(softened, (glyph, kind_hit), soft[glyph, rank])
    np.add.at(first, (glyph, kind_hit), rank == 0)
    return support, softened, first > 0


def _posterior(odds: np.ndarray, new_line: np.ndarray) -> np.ndarray:
    """P(glyph i prints character j), from each pairing's odds against an unrelated glyph."""
    count, length = odds.shape
    moves = [
        np.r_[0, 1 - skip - jump, skip * SKIP_LENGTHS]
        for skip, jump in zip(SKIP, JUMP, strict=True)
    ]
    matched_at, scales, ones = np.empty((count, length)), np.empty(count), np.ones(length)
    matched, inserted = np.zeros(length), np.full(length, 1 / length)
    for i, kind in enumerate(new_line):
        leaving = (1 - INSERT[kind]) * matched + (1 - STAY_INSERTED) * inserted
        arriving = (
            np.convolve(leaving, moves[kind])[:length] + JUMP[kind] * (leaving @ ones) / length
        )
        if i == 0:
            arriving[:] = 0.5 / length
        matched, inserted = arriving * odds[i], INSERT[kind] * matched + STAY_INSERTED * inserted
        scales[i] = matched @ ones + inserted @ ones
        matched, inserted = matched / scales[i], inserted / scales[i]
        matched_at[i] = matched
    matched, inserted = np.ones(length), np.ones(length)
    for i in range(count - 1, -1, -1):
        matched_at[i] *= matched
        kind, ahead = new_line[i], matched * odds[i]
        onward = np.correlate(ahead, moves[kind], "full")[len(moves[kind]) - 1 :]
        onward += JUMP[kind] * (ahead @ ones) / length
        matched, inserted = (
            ((1 - INSERT[kind]) * onward + INSERT[kind] * inserted) / scales[i],
            ((1 - STAY_INSERTED) * onward + STAY_INSERTED * inserted) / scales[i],
        )
    return matched_at

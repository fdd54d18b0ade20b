"""A character trigram model, and choosing among a reader's candidates with it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from align.pages import search_keys

BITS = np.uint64(21)
# Candidates considered for a glyph, and the probability above which the reader is not questioned.
CHOICES, SURE = 5, 0.97
# Each order is smoothed with this many counts of the order below it.
SMOOTHING = (3000.0, 40.0, 6.0)
ALPHABET = 10_000


@dataclass(frozen=True)
class Counts:
    """Unigrams, bigrams and trigrams of search keys, each packed into one number."""

    grams: np.ndarray  # uint64, sorted; 0 holds the total
    counts: np.ndarray

    @staticmethod
    def of(runs: Iterable[np.ndarray]) -> "Counts":
        """From runs of keys, in memory. A key of 0 breaks a run."""
        parts = [Counts(np.zeros(1, np.uint64), np.zeros(1, np.int64))]
        for run in runs:
            keys = run.astype(np.uint64)
            known = keys > 0
            pairs, both = keys[:-1] << BITS | keys[1:], known[:-1] & known[1:]
            triples = (pairs[:-1] << BITS | keys[2:])[both[:-1] & known[2:]]
            grams = np.concatenate([keys[known], pairs[both], triples])
            parts.append(Counts(*np.unique(grams, return_counts=True)))
            parts[0].counts[0] += known.sum()
        return Counts.summed(parts)

    @staticmethod
    def summed(parts: Sequence["Counts"]) -> "Counts":
        grams = np.concatenate([part.grams for part in parts])
        counts = np.concatenate([part.counts for part in parts])
        # The stable sort finds the parts already sorted, and only merges them.
        order = np.argsort(grams, kind="stable")
        grams, is_first = grams[order], np.ones(len(grams), bool)
        is_first[1:] = grams[1:] != grams[:-1]
        return Counts(grams[is_first], np.add.reduceat(counts[order], np.flatnonzero(is_first)))

    def __getitem__(self, grams: np.ndarray) -> np.ndarray:
        places = np.minimum(np.searchsorted(self.grams, grams), len(self.grams) - 1)
        return np.where(self.grams[places] == grams, self.counts[places], 0)

    @staticmethod
    def load(path: Path) -> "Counts":
        grams, counts = np.asarray(np.load(path, mmap_mode="r"))
        return Counts(grams, counts.view(np.int64))


@dataclass(frozen=True)
class Lattice:
    """Each glyph's first few candidates, with what the reader and the language model think."""

    reader: np.ndarray  # (n, CHOICES); only the first is above 0 where the reader is sure
    in_context: np.ndarray  # (n, CHOICES, CHOICES, CHOICES): P(third | first two)
    alone: np.ndarray  # (n, CHOICES): P(candidate)

    @staticmethod
    def of(
        characters: np.ndarray, probabilities: np.ndarray, sources: Sequence[tuple[Counts, float]]
    ) -> "Lattice":
        """`sources` are counts with their weights. A negative weight takes a text out again."""

        def count(grams: np.ndarray) -> np.ndarray:
            return np.maximum(sum(weight * counts[grams] for counts, weight in sources), 0)

        reader = probabilities[:, :CHOICES].astype(float)
        reader[:, 0] += 1e-9
        reader[reader[:, 0] >= SURE, 1:] = 0
        keys = search_keys(characters[:, :CHOICES].ravel().tolist()).reshape(-1, CHOICES)
        padded = np.pad(keys.astype(np.uint64), ((2, 0), (0, 0)), constant_values=1)
        a, b, c = padded[:-2, :, None, None], padded[1:-1, None, :, None], padded[2:, None, None, :]
        one = (count(c) + SMOOTHING[0] / ALPHABET) / (count(np.zeros(1, np.uint64)) + SMOOTHING[0])
        two = _smoothed(count(b << BITS | c), count(b), one, SMOOTHING[1])
        three = _smoothed(
            count((a << BITS | b) << BITS | c), count(a << BITS | b), two, SMOOTHING[2]
        )
        return Lattice(reader, three, one[:, 0, 0])

    def posteriors(self, weight: float) -> np.ndarray:
        """(n, CHOICES). The reader has already favoured common characters, so part of that is undone."""
        steps = self.in_context**weight * (self.reader * self.alone ** (-weight / 2))[:, None, None]
        forward, state = np.empty((len(steps), CHOICES, CHOICES)), np.ones((CHOICES, CHOICES))
        for index, step in enumerate(steps):
            state = np.einsum("ab,abc->bc", state, step)
            forward[index] = state = state / state.sum()
        state = np.ones((CHOICES, CHOICES))
        for index in range(len(steps) - 1, -1, -1):
            forward[index] *= state
            state = np.einsum("abc,bc->ab", steps[index], state)
            state /= state.sum()
        marginal = forward.sum(axis=1)
        return marginal / marginal.sum(axis=1, keepdims=True)


def _smoothed(
    seen: np.ndarray, context: np.ndarray, lower: np.ndarray, strength: float
) -> np.ndarray:
    # A frequent context has more different continuations, so it leaves more to the lower order.
    spare = strength + 3 * np.sqrt(context)
    return (seen + spare * lower) / (np.maximum(context, seen) + spare)

"""Weigh all the ways to share a line's pieces among its letters, by sums forward and backward.

A state is a number of letters done and a number of pieces done. A step makes a run of pieces one
letter or a ligature, leaves a letter without ink, or leaves ink without a letter.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np


@dataclass(frozen=True)
class Lattice:
    """The weight of every step. Runs are given by their first piece and the one after their last."""

    starts: np.ndarray
    ends: np.ndarray
    spans: np.ndarray  # (glyphs, 2): the letters that each possible glyph stands for
    glyphs: np.ndarray  # (glyphs, runs)
    absent: np.ndarray  # (letters): it has no ink
    extra: np.ndarray  # (runs): a glyph that the text lacks
    dirt: np.ndarray  # (pieces): no glyph at all
    hyphen: np.ndarray  # (runs): the hyphen that ends the line
    # (letters + 1): the line ends before this letter, without a hyphen of its own and with one.
    plain_end: np.ndarray
    broken_end: np.ndarray

    @cached_property
    def _passing(self) -> np.ndarray:
        """(pieces + 1, pieces + 1): all ways from one piece to another that use no letter."""
        from scipy.linalg import solve_triangular  # slow to import, and only Latin needs it

        steps = np.diag(self.dirt, 1)
        steps[self.starts, self.ends] += self.extra
        identity = np.eye(len(steps))
        return solve_triangular(identity - steps, identity, check_finite=False)

    @cached_property
    def _hyphens(self) -> np.ndarray:
        """For each run: it is the hyphen, and all that follows is dirt."""
        return self.hyphen * np.r_[self.dirt[::-1].cumprod()[::-1], 1][self.ends]

    @cached_property
    def _closing(self) -> np.ndarray:
        """(letters + 1, pieces + 1): the line ends from this state."""
        closing = np.outer(self.broken_end, self._by(self.starts, self._hyphens))
        closing[:, -1] += self.plain_end
        return closing

    def _by(self, pieces: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return np.bincount(pieces, weights, len(self.dirt) + 1)

    def forward(self, opening: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From the weight of starting at each letter, that of each state, and of each ending."""
        states = np.zeros(self._closing.shape)
        states[:, 0] = opening
        for done, glyphs in enumerate(self._grouped(1)):
            if done:
                states[done] += self.absent[done - 1] * states[done - 1]
            for glyph, first in glyphs:
                states[done] += self._by(self.ends, states[first, self.starts] * self.glyphs[glyph])
            states[done] = states[done] @ self._passing
        return states, (states * self._closing).sum(axis=1)

    def backward(self, ending: np.ndarray) -> np.ndarray:
        """From the weight of ending at each letter, that of the rest of the line from each state."""
        states = ending[:, None] * self._closing
        for done, glyphs in reversed(list(enumerate(self._grouped(0)))):
            if done < len(self.absent):
                states[done] += self.absent[done] * states[done + 1]
            for glyph, last in glyphs:
                states[done] += self._by(self.starts, states[last, self.ends] * self.glyphs[glyph])
            states[done] = self._passing @ states[done]
        return states

    def _grouped(self, side: int) -> list[list[tuple[int, int]]]:
        """For each number of letters done: the glyphs with that side there, and their other side."""
        groups: list[list[tuple[int, int]]] = [[] for _ in self.plain_end]
        for glyph, span in enumerate(self.spans.tolist()):
            groups[span[side]].append((glyph, span[1 - side]))
        return groups

    def posteriors(self, before: np.ndarray, after: np.ndarray, ending: np.ndarray) -> np.ndarray:
        """(glyphs + 2, runs): the probability that a run is each glyph, the hyphen, or extra."""
        total = ending @ (before * self._closing).sum(axis=1)
        before, after = before[:, self.starts], after[:, self.ends]
        weights = np.vstack(
            [
                before[self.spans[:, 0]] * self.glyphs * after[self.spans[:, 1]],
                (ending * self.broken_end) @ before * self._hyphens,
                (before * after).sum(axis=0) * self.extra,
            ]
        )
        return weights / total if 0 < total < np.inf else np.zeros_like(weights)

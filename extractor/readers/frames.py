"""A line as the baseline reads it: for each narrow slice of it, a probability for each character."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from extractor.page import CANDIDATES
from extractor.readers.baseline import Baseline

Candidates = dict[str, float]
# Beyond general punctuation the baseline's alphabet has only arrows, signs and East Asian scripts.
LAST_CHARACTER = "\u206f"
BLANK = 0
# Candidates below this probability are noise.
FAINTEST = 1e-5
# The baseline passes over words in scripts that it was not taught, but the little that it does see
# in their letters is mostly their nearest look-alike. Such a reading has this probability in all.
PASSED_OVER = 0.5


@lru_cache(maxsize=2)
def _alphabetic(baseline: Baseline) -> np.ndarray:
    return np.flatnonzero(baseline.alphabet <= LAST_CHARACTER)


@dataclass(frozen=True)
class Peak:
    """A character that was read."""

    place: float
    spaced: bool  # a space comes before it
    candidates: Candidates  # most probable first


@dataclass(frozen=True)
class Frames:
    alphabet: np.ndarray  # the blank comes first, and the space last
    probabilities: np.ndarray  # (frames, len(alphabet))

    @staticmethod
    def of(ink: np.ndarray, baseline: Baseline) -> "Frames":
        kept = _alphabetic(baseline)
        return Frames(baseline.alphabet[kept], baseline.frames(ink)[:, kept])

    @property
    def places(self) -> np.ndarray:
        """Of the frames' middles. A place is a share of the line's width."""
        return (np.arange(len(self.probabilities)) + 0.5) / len(self.probabilities)

    def peaks(self) -> list[Peak]:
        best = self.probabilities.argmax(axis=1)
        found, spaced = [], False
        for own in np.split(np.arange(len(best)), np.flatnonzero(np.diff(best)) + 1):
            if self.alphabet[best[own[0]]] == " ":
                spaced = True
            elif best[own[0]] != BLANK:
                seen = self.probabilities[own].sum(axis=0)
                seen[[BLANK, -1]] = 0
                candidates = self._candidates(seen / seen.sum())
                found.append(Peak(self.places[own].mean(), spaced, candidates))
                spaced = False
        return found

    def passed_over(self, left: float, right: float) -> Candidates:
        """What ink that was not read is most like, given that it is a character."""
        off = np.abs(self.places - (left + right) / 2)
        own = (off <= max(off.min(), 0.4 * (right - left))) & self._unread
        seen = self.probabilities[own].sum(axis=0)
        seen[[BLANK, -1]] = 0
        return self._candidates(PASSED_OVER * seen / seen.sum()) if seen.any() else {}

    @property
    def _unread(self) -> np.ndarray:
        return np.isin(self.probabilities.argmax(axis=1), (BLANK, len(self.alphabet) - 1))

    def _candidates(self, probabilities: np.ndarray) -> Candidates:
        best = np.flatnonzero(probabilities > FAINTEST)
        best = best[np.argsort(-probabilities[best], kind="stable")[:CANDIDATES]]
        return dict(zip(self.alphabet[best].tolist(), probabilities[best].tolist(), strict=True))

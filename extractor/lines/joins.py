"""Learn a book's ligatures from how closely each pair of letters is set in it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from extractor.lines.cutting import Cutter, Letter
from extractor.lines.ligatures import USUAL, Ligatures

# Ligatures that only some founts have. In the others these letters may touch by chance.
OCCASIONAL = frozenset("as fb fh fj fk fr ft is sp ta tt us ſb ſh ſk ſp".split())  # noqa: SIM905
# Where these are one glyph the print has a character of its own (&, æ, œ), which the text spells out.
SPELLED_OUT = frozenset({"et", "ae", "oe"})
# A pair is a ligature if it is set as one in this share of its places. A usual one need only be
# close, since its joining stroke often fails to print. Any other must be joined.
USUAL_SHARE, OCCASIONAL_SHARE, UNHEARD_OF_SHARE = 0.6, 0.7, 0.95
# An occasional ligature is joined this much more often than the book's letters are. The letters
# of one that is on no list join other letters at most this often, unless it can mostly not be cut.
ABOVE_CHANCE, SELDOM, UNCUT_SHARE = 0.4, 0.25, 0.75
# The places that it takes to judge a listed pair, and any other.
FEWEST_LISTED, FEWEST_UNLISTED = 4, 8
# Shares of the usual gap between letters: they are close, and the widest gap inside a ligature.
CLOSE, WIDEST_SEAM = 0.6, 0.9


@dataclass(frozen=True)
class Join:
    """How two letters of a word meet in one place."""

    first: str
    second: str
    gap: float  # in x-heights; -inf if their ink is joined
    inseparable: bool


def joins_of(cutter: Cutter, line: Sequence[Letter]) -> Iterator[Join]:
    """Those of one line, where both letters were surely placed in its text."""
    runs, script = cutter.runs, cutter.script
    if script.places is None:
        return
    sure = [letter for letter in line if letter.letters and letter.is_sure]
    for letter in sure:
        if len(letter.letters) == 2:
            first, second = (script.letters[index] for index in letter.letters)
            yield Join(first, second, float(runs.breaks[letter.run]), letter.inseparable)
    for before, after in pairwise(sure):
        index = after.letters[0]
        alone = len(before.letters) == len(after.letters) == 1
        if alone and index == before.letters.stop and not script.spaced[index]:
            yield Join(before.label, after.label, float(runs.seams[after.run]), False)


def judge_pairs(joins: Iterable[Join]) -> dict[str, float | None]:
    """Each pair that was seen often enough: its widest seam if it is a ligature, else None."""
    pairs: dict[tuple[str, str], list[Join]] = defaultdict(list)
    for join in joins:
        if join.first[0].isalpha() and join.second[0].isalpha():
            pairs[join.first, join.second].append(join)
    gaps = {pair: np.array([join.gap for join in own]) for pair, own in pairs.items()}
    every = np.concatenate([np.zeros(0), *gaps.values()])
    usual_gap = max(0.0, float(np.median(every[every > -np.inf]))) if (every > -np.inf).any() else 0

    def joined(which: Iterable[tuple[str, str]]) -> float:
        return float(
            np.mean(np.concatenate([np.zeros(1), *map(gaps.__getitem__, which)]) == -np.inf)
        )

    by_chance, judged = joined(gaps), {}
    for pair, own in pairs.items():
        label, share = "".join(pair), float(np.mean(gaps[pair] == -np.inf))
        if len(own) < (FEWEST_LISTED if label in {*USUAL, *OCCASIONAL} else FEWEST_UNLISTED):
            continue
        if label in USUAL:
            whole = float(np.mean(gaps[pair] <= CLOSE * usual_gap)) >= USUAL_SHARE
        elif label in OCCASIONAL:
            whole = share >= max(OCCASIONAL_SHARE, by_chance + ABOVE_CHANCE)
        else:
            others = [[p for p in gaps if p != pair and p[i] == pair[i]] for i in (0, 1)]
            uncut = sum(join.inseparable for join in own) >= UNCUT_SHARE * len(own)
            apart = uncut or max(map(joined, others)) <= SELDOM
            whole = share >= UNHEARD_OF_SHARE and apart and label.lower() not in SPELLED_OUT
        # A compositor who has run out of a rarer ligature sets its letters, and they stand apart.
        seam = round(WIDEST_SEAM * usual_gap, 2) if label in USUAL else 0.0
        judged[label] = seam if whole else None
    return judged


def ligatures_of(*judged: dict[str, float | None]) -> Ligatures:
    """From what several sets of pages showed. A later one overrules an earlier."""
    seams: dict[str, float | None] = dict(USUAL)
    for pairs in judged:
        seams |= pairs
    return {label: seam for label, seam in sorted(seams.items()) if seam is not None}

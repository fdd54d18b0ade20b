"""Share a line's pieces of ink among the letters of its text, and say how sure each cut is."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from extractor.lines.lattice import Lattice
from extractor.lines.ligatures import LONGEST, Ligatures, seams
from extractor.lines.runs import Runs
from extractor.lines.sightings import Sightings
from extractor.lines.specimens import Specimens, usual_in_size

HYPHENS = frozenset("-¬⸗‐=\u00ad")
# Costs, in nats, of the ways in which a print departs from its text: a letter has no ink, a glyph
# is not in the text, and a glyph is another letter than the text's. Each is about 1 in 100.
ABSENT, EXTRA, OTHER = 5.0, 4.5, 4.5
# A glyph in whose ink the engine saw nothing, where it has read only some of the letters.
UNREAD = 2.0
# Letters that are no ligature but cannot be parted, the parting of a ligature's joined ink, and a
# ligature with a gap in it.
INSEPARABLE, PARTED, BROKEN = 9.0, 9.0, 6.0
# A line breaks a word without a hyphen, has a hyphen after a whole word, or does not go on in the
# text where the line before it stopped.
NO_HYPHEN, STRAY_HYPHEN, JUMP = 2.0, 3.0, 4.5
# A word's first letter follows a gap of about this many x-heights or more, and no other does.
SPACE = 0.35
# Only glyphs that were placed and cut this well teach the next pass.
SURE_PLACE, SURE_SCORE = 0.8, 0.6
# A glyph whose shape costs this much more has a score e times lower.
SCORE_SCALE = 12.0
# The labels of glyphs that stand for no letter of the text.
HYPHEN, UNKNOWN = "-", ""


@dataclass(frozen=True)
class Script:
    """The letters to look for in a line, and what an engine saw there."""

    letters: Sequence[str]
    spaced: np.ndarray  # for each letter and for the line's end: a word starts here
    sightings: Sightings
    support: np.ndarray  # (letters, sightings): how much likelier each makes each letter, in nats
    # Where the letters stand in a text, with one more for the end. None for an engine's reading.
    places: np.ndarray | None = None
    spare: np.ndarray | bool = False  # letters about a jump in that text, which may have no ink
    exact: bool = True  # the line starts with the first letter and ends with the last


@dataclass(frozen=True)
class Letter:
    """One glyph: a letter with its marks, or a ligature."""

    label: str
    letters: range  # of the script; empty for a glyph that the script lacks
    run: int
    box: np.ndarray  # in the page's pixels
    score: float  # from 0 to 1: the probability of this cut, lowered if the glyph is misshapen
    certainty: float  # the probability that this ink, so cut, stands for these letters
    resembles: float  # the probability that it looks like them, and is not another letter
    inseparable: bool  # several letters that are no ligature

    @property
    def is_sure(self) -> bool:
        return bool(self.label) and self.certainty > SURE_PLACE and self.score > SURE_SCORE


class Cutter:
    """One line's ink, with all that is known about it before the page's letter shapes are."""

    def __init__(self, runs: Runs, script: Script, ligatures: Ligatures) -> None:
        self.runs, self.script = runs, script
        count = len(script.letters)
        stretches = (
            range(start, end)
            for start in range(count)
            for end in range(start + 1, min(count, start + LONGEST) + 1)
            if not script.spaced[start + 1 : end].any()
        )
        spelled = {span: "".join(script.letters[span.start : span.stop]) for span in stretches}
        # The glyphs to look for: every letter, every ligature, and any two letters as one blot.
        self._spans = [s for s, label in spelled.items() if len(s) <= 2 or label in ligatures]
        self._labels = [spelled[span] for span in self._spans]
        self._single = np.array([len(span) == 1 for span in self._spans], bool)
        self._inseparable = ~self._single & ~np.isin(self._labels, list(ligatures))
        same, held = script.sightings.fits(runs.boxes, runs.x_height)
        self._seen = (script.support.max(initial=0) * same).max(axis=0, initial=0)
        self._read = self._reading(same, held)
        self._setting = self._setting_costs(ligatures)
        hyphens = [sum(c.get(h, 0) for h in HYPHENS) for c in script.sightings.candidates]
        self._read_hyphen = support_of(np.array(hyphens)) @ same
        unread = (script.places is None) & (held.max(axis=0, initial=0) < 0.9)
        self._extra = np.where(unread & (len(script.sightings) >= count), UNREAD, EXTRA)

    def _reading(self, same: np.ndarray, held: np.ndarray) -> np.ndarray:
        """(glyphs, runs): what the engine's reading says for each, in nats."""
        alone = self.script.support @ same
        parts = np.array([(row[:, None] * held).max(0, initial=0) for row in self.script.support])
        rows = [alone[span[0]] if len(span) == 1 else parts[span].sum(0) for span in self._spans]
        return np.array(rows).reshape(len(self._spans), len(self.runs))

    def _setting_costs(self, ligatures: Ligatures) -> np.ndarray:
        """(glyphs, runs): what each costs by the white before it and within it."""
        runs, script, costs = self.runs, self.script, np.zeros(self._read.shape)
        tied = seams(script.letters, script.spaced, ligatures)
        for row, span, label in zip(costs, self._spans, self._labels, strict=True):
            first = span[0]
            wider = (runs.gaps - SPACE) * (-1 if script.spaced[first] else 1)
            row += (8 * wider).clip(0, 2.5 if label[0].isalnum() else 0.5)
            if tied[first] > -np.inf:
                row += PARTED * (runs.seams <= tied[first])
            row[runs.starts == 0] = 0
            if len(span) > 1 and label in ligatures:
                row += BROKEN * (runs.breaks > ligatures[label])
            elif len(span) > 1:
                row += np.where(runs.breaks > -np.inf, np.inf, INSEPARABLE)
        return costs

    def weigh(self, specimens: Specimens, number: int) -> Lattice:
        """The line's lattice, by the letter shapes known so far. `number` is its own on the page."""
        runs, script = self.runs, self.script
        shapes, self._anything = specimens.costs({*self._labels, HYPHEN}, runs, number)
        self._shapes = np.array([shapes[label] for label in [*self._labels, HYPHEN]])
        any_glyph = np.exp(self._seen - self._anything)
        glyphs = np.exp(self._read - self._shapes[:-1])
        as_typed = glyphs.copy()
        glyphs[self._single] += np.exp(-OTHER) * any_glyph
        self._resembles = as_typed / glyphs
        pieces = runs.pieces
        dirt = 0.6 + 20 * pieces.areas + 3 * (pieces.bridges > 0)
        # Every way through the line is scaled alike, so that long lines stay within a float's range.
        level = _levels(runs, np.log(any_glyph) - runs.costs)
        ink = np.exp(level[runs.starts] - level[runs.ends] - runs.costs)
        hyphens = np.array([letter in HYPHENS for letter in script.letters], bool)
        whole_word = script.spaced | np.r_[False, hyphens] | (script.places is None)
        beside_hyphen = np.r_[False, hyphens] | np.r_[hyphens, False]
        return Lattice(
            starts=runs.starts,
            ends=runs.ends,
            spans=np.array([(span.start, span.stop) for span in self._spans], int).reshape(-1, 2),
            glyphs=glyphs * np.exp(-self._setting) * ink,
            # Another edition's line-end hyphen has no ink here.
            absent=np.exp(-np.where(hyphens | script.spare, 0.5, ABSENT)),
            extra=any_glyph * np.exp(-self._extra) * ink,
            dirt=np.exp(-np.diff(level) - dirt),
            hyphen=np.exp(self._read_hyphen - self._shapes[-1]) * ink,
            plain_end=np.exp(np.where(whole_word, 0, -NO_HYPHEN)),
            broken_end=np.exp(np.where(whole_word, -STRAY_HYPHEN, 0)) * ~beside_hyphen,
        )

    def starts_word(self, letter: Letter) -> bool:
        if letter.letters:
            return bool(self.script.spaced[letter.letters[0]])
        return letter.label != HYPHEN and bool(self.runs.gaps[letter.run] > SPACE)

    def choose(self, posteriors: np.ndarray) -> list[Letter]:
        """The likeliest runs that share no piece, each as the likeliest letters not yet used."""
        runs, labels = self.runs, np.array([*self._labels, HYPHEN, UNKNOWN])
        spans = [*self._spans, range(0), range(0)]
        cuts = posteriors.sum(axis=0)
        inked, placed = np.zeros(len(runs.pieces), bool), np.zeros(len(self.script.letters), bool)
        found = []
        for run in np.argsort(-cuts, kind="stable")[: int((cuts > 0.1).sum())].tolist():
            own = slice(runs.starts[run], runs.ends[run])
            could_be_dirt = cuts[(runs.starts < own.stop) & (runs.ends > own.start)].sum() < 0.5
            if inked[own].any() or could_be_dirt:
                continue
            glyph = int(posteriors[:, run].argmax())
            glyph = len(spans) - 1 if placed[spans[glyph]].any() else glyph
            inked[own], placed[spans[glyph]] = True, True
            shape = self._anything[run] + 1
            shape = min(shape, self._shapes[glyph, run]) if labels[glyph] else shape
            letter = Letter(
                label=str(labels[glyph]),
                letters=spans[glyph],
                run=run,
                box=runs.boxes[run],
                score=float(min(1, cuts[run]) * np.exp(-max(0, shape) / SCORE_SCALE)),
                certainty=float(posteriors[labels == labels[glyph], run].sum() / cuts[run]),
                resembles=float(self._resembles[glyph, run]) if spans[glyph] else 0.0,
                inseparable=len(spans[glyph]) > 1 and bool(self._inseparable[glyph]),
            )
            found.append(letter)
        return sorted(found, key=lambda letter: letter.run)


def support_of(probabilities: np.ndarray) -> np.ndarray:
    """What a reading with this probability says for a letter, in nats: 3 at most."""
    return np.log1p(probabilities / 0.05)


def _levels(runs: Runs, gains: np.ndarray) -> np.ndarray:
    """For each number of pieces, the logarithm of the best way to make any glyphs of them."""
    levels = [0.0] + [-np.inf] * len(runs.pieces)
    for start, end, gain in zip(runs.starts.tolist(), runs.ends.tolist(), gains, strict=True):
        levels[end] = max(levels[end], levels[start] + gain)
    return np.array(levels)


def cut_page(cutters: Sequence[Cutter]) -> list[list[Letter]]:
    """A first cut, by guessed shapes, teaches the page's own shapes to a second."""
    specimens = Specimens(
        (letter.label, number, cutters[number].runs.looks[letter.run])
        for number, line in enumerate(_cut_once(cutters, Specimens()))
        for letter in line
        if letter.is_sure and not letter.inseparable
    )
    cuts = _cut_once(cutters, specimens)
    labels = [letter.label for line in cuts for letter in line]
    measures = [c.runs.measures[g.run] for c, line in zip(cutters, cuts, strict=True) for g in line]
    usual = iter(usual_in_size(labels, np.array(measures)).tolist())
    return [[replace(letter, score=letter.score * next(usual)) for letter in line] for line in cuts]


def _cut_once(cutters: Sequence[Cutter], specimens: Specimens) -> list[list[Letter]]:
    """Where a line ends in the text tells where the next one starts, and the other way about."""
    lattices = [cutter.weigh(specimens, number) for number, cutter in enumerate(cutters)]
    forward: list[np.ndarray] = []
    beliefs: dict[int, float] = {}
    for cutter, lattice in zip(cutters, lattices, strict=True):
        states, endings = lattice.forward(_boundary(cutter.script, beliefs, opening=True))
        forward.append(states)
        beliefs = _beliefs(cutter.script, endings) or beliefs
    cuts, beliefs = [], {}
    for cutter, lattice, before in zip(cutters[::-1], lattices[::-1], forward[::-1], strict=True):
        ending = _boundary(cutter.script, beliefs, opening=False)
        after = lattice.backward(ending)
        cuts.append(cutter.choose(lattice.posteriors(before, after, ending)))
        beliefs = _beliefs(cutter.script, after[:, 0]) or beliefs
    return cuts[::-1]


def _beliefs(script: Script, weights: np.ndarray) -> dict[int, float]:
    """Weights for a script's letters, as probabilities for places in the text."""
    if script.places is None or not 0 < weights.sum() < np.inf:
        return {}
    return dict(zip(script.places.tolist(), (weights / weights.sum()).tolist(), strict=True))


def _boundary(script: Script, beliefs: dict[int, float], *, opening: bool) -> np.ndarray:
    """The weight of a line's opening, or of its ending, before each letter."""
    if script.exact:
        return np.eye(1, len(script.spaced), 0 if opening else len(script.letters))[0]
    assert script.places is not None
    jumping = np.exp(-JUMP - NO_HYPHEN * (opening & ~script.spaced))
    return jumping + np.array([beliefs.get(place, 0) for place in script.places.tolist()])

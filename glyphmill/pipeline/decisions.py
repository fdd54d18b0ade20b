"""Carry reviewers' decisions about printed forms to the crops that nobody looked at.

A decision covers a crop only if two witnesses agree that it shows the form: its shape, and what
the baseline saw in it. Such a crop is settled, and never counts as reviewed.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from curate.features import LENGTH, describe
from curate.reading import decode_crop
from curate.resemblance import Form, centre_of
from curate.verdicts import SUSPECT_LABEL, WELL_BOXED, Settled
from extractor.cells import to_cells
from glyphmill.store.edits import Decision
from glyphmill.store.ledger import Ledger
from glyphmill.store.lookups import sure_samples
from glyphmill.store.records import Glyph

# An assumption: that one covered crop in fifty is not what the reviewer saw in the others.
SETTLED_CONFIDENCE = 0.98
# Confidences are rounded, so one below this no longer tells what its factors were.
LEAST_DIVISOR = 0.001
# The crops of each class from which its centre is found.
CENTRE_CROPS = 16


@dataclass(frozen=True)
class Centres:
    """Of one style's classes."""

    labels: np.ndarray
    points: np.ndarray


def centres_in(ledger: Ledger, style: str) -> Centres:
    found = {label: centre_of(own) for label, own in sure_samples(ledger, style, CENTRE_CROPS)}
    points = np.array(list(found.values()), np.float32).reshape(-1, LENGTH)
    return Centres(np.array(list(found), str), points)


class Settler:
    def __init__(
        self,
        decisions: Iterable[Decision],
        features_of: Callable[[Sequence[int]], np.ndarray],
        centres_of: Callable[[str], Centres],
    ) -> None:
        """Of two decisions the later one holds. The functions take glyphs' numbers, and a style."""
        self._features_of, self._centres_of = features_of, centres_of
        self._by_class: dict[tuple[str, str | None], list[Decision]] = defaultdict(list)
        for decision in decisions:
            self._by_class[decision.style, decision.label].append(decision)

    def has_decided(self, style: str, label: str | None) -> bool:
        return (style, label) in self._by_class

    def among(self, glyphs: Iterable[Glyph]) -> dict[int, Settled]:
        """By glyph number."""
        settled, classes = {}, defaultdict(list)
        for glyph in glyphs:
            classes[glyph.style, glyph.label].append(glyph)
        for key, members in classes.items():
            for decision in self._by_class.get(key, ()):
                if heard := [glyph for glyph in members if _was_seen_as(glyph, decision)]:
                    features = self._features_of([glyph.number for glyph in heard])
                    shows = _form_of(decision).is_in(features, self._rivals(decision))
                    for index in np.flatnonzero(shows):
                        settled[heard[index].number] = _settled(heard[index], decision)
        return settled

    def _rivals(self, decision: Decision) -> np.ndarray:
        centres = self._centres_of(decision.style)
        own = [decision.label, decision.becomes or "", decision.printed or ""]
        return centres.points[~np.isin(centres.labels, own)]


def _was_seen_as(glyph: Glyph, decision: Decision) -> bool:
    if glyph.refusal:
        return False
    disputed = glyph.label_right is not None and glyph.label_right < SUSPECT_LABEL
    read_alike = glyph.ocr in decision.readings
    if decision.seen:
        suspect = disputed or (read_alike and glyph.ocr != glyph.label)
        return suspect and glyph.seen == decision.seen and glyph.box_score >= WELL_BOXED
    # A form is a group of kept crops, so it says nothing for one that the run disputes.
    if disputed:
        return glyph.seen is not None and glyph.seen in (decision.becomes, decision.printed)
    return read_alike


def _settled(glyph: Glyph, decision: Decision) -> Settled:
    if decision.becomes is None:
        return Settled(None, None, 0.0)
    own, right = glyph.confidence or 0.0, glyph.label_right or 0.0
    # The decision is about the character. Doubts about the box and the place remain.
    placed = min(own / right, 1) if right >= LEAST_DIVISOR else glyph.certainty or 0.0
    confidence = round(SETTLED_CONFIDENCE * placed, 6)
    if decision.becomes != glyph.label:
        return Settled(decision.becomes, None, confidence)
    return Settled(glyph.label, decision.printed, max(confidence, own))


@lru_cache(maxsize=256)
def _form_of(decision: Decision) -> Form:
    examples, contrasts = (
        describe(to_cells(list(map(decode_crop, crops)))) if crops else np.zeros((0, LENGTH))
        for crops in (decision.examples, decision.contrasts)
    )
    return Form(examples, contrasts)

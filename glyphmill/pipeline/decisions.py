"""Carry reviewers' decisions about printed forms to the crops that nobody looked at.

A decision covers a crop only if two witnesses agree that it shows the form: its shape, and what
the baseline saw in it. Such a crop is settled, and never counts as reviewed.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np

from curate.features import LENGTH, describe
from curate.reading import decode_crop
from curate.resemblance import Form, centre_of
from curate.verdicts import SUSPECT_LABEL, WELL_BOXED, Settled
from extractor.cells import to_cells
from glyphmill.store.edits import Decision
from glyphmill.store.ledger import Ledger
from glyphmill.store.records import Glyph
from glyphmill.store.settling import features_of, glyphs_of_class, sure_samples

# An assumption: that one covered crop in fifty is not what the reviewer saw in the others.
SETTLED_CONFIDENCE = 0.98
# Confidences are rounded, so one below this no longer tells what its factors were.
LEAST_DIVISOR = 0.001
# The crops of each class from which its centre is found.
CENTRE_CROPS = 16
# By style, the labels and their centres.
Centres = dict[str, tuple[np.ndarray, np.ndarray]]


class Settler:
    def __init__(
        self, ledger: Ledger, decisions: Iterable[Decision], centres: Centres | None = None
    ) -> None:
        """Of two decisions the later one holds. `centres` is filled in, and may be used again."""
        self._ledger, self._centres = ledger, {} if centres is None else centres
        self._by_class: dict[tuple[str, str | None], list[Decision]] = defaultdict(list)
        for decision in decisions:
            self._by_class[decision.style, decision.label].append(decision)

    def everywhere(self) -> dict[int, Settled]:
        """By glyph number."""
        settled: dict[int, Settled] = {}
        for style, label in self._by_class:
            for glyphs in glyphs_of_class(self._ledger, style, label or ""):
                settled |= self.among(glyphs)
        return settled

    def of(self, glyph: Glyph) -> Settled | None:
        return self.among([glyph]).get(glyph.number)

    def among(self, glyphs: Sequence[Glyph]) -> dict[int, Settled]:
        """Of glyphs that have one style and label."""
        settled = {}
        for decision in self._by_class.get((glyphs[0].style, glyphs[0].label), ()):
            if heard := [glyph for glyph in glyphs if _was_seen_as(glyph, decision)]:
                features = features_of(self._ledger, heard)
                shows = _form_of(decision).is_in(features, self._rivals(decision))
                for index in np.flatnonzero(shows):
                    settled[heard[index].number] = _settled(heard[index], decision)
        return settled

    def centres(self, style: str) -> tuple[np.ndarray, np.ndarray]:
        if style not in self._centres:
            samples = sure_samples(self._ledger, style, CENTRE_CROPS)
            found = {label: centre_of(features) for label, features in samples}
            centres = np.array(list(found.values()), np.float32).reshape(-1, LENGTH)
            self._centres[style] = np.array(list(found), str), centres
        return self._centres[style]

    def _rivals(self, decision: Decision) -> np.ndarray:
        labels, centres = self.centres(decision.style)
        own = [decision.label, decision.becomes or "", decision.printed or ""]
        return centres[~np.isin(labels, own)]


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

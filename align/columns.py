"""Column level: refuse the stretches of a page where the alignment cannot be trusted."""

import numpy as np

from align.characters import Alignment, Reading

# A glyph whose character has less probability than this was not read at all.
UNREAD_BELOW = 0.002
# A glyph placed with less certainty than this may belong one character further on.
CERTAIN = 0.8
# A column is dropped if, of at least this many glyphs, fewer than this share were read.
SHORTEST_JUDGED, LOWEST_SCORE = 5, 0.4
# This many unread glyphs in a row are another text of the same length, not bad luck.
CLUSTER = 4
# Glyphs whose places are at most this far apart belong to one run.
RUN_GAP = 12
# A run apart from the rest proves itself with this many agreeing glyphs.
FEWEST_AGREEING = 4


def refusals(reading: Reading, alignment: Alignment) -> np.ndarray:
    """For each glyph the reason why it gets no label, or ""."""
    reasons = np.full(len(reading), "", object)
    placed = alignment.places >= 0
    read = alignment.support >= UNREAD_BELOW
    runs = _runs(alignment.places)

    def refuse(which: np.ndarray, reason: str) -> None:
        reasons[which & (reasons == "")] = reason

    refuse(~placed, "not in the text")
    refuse(_in_margin(reading, runs), "outside the text block")
    agreeing = np.bincount(runs[placed], alignment.agrees[placed], minlength=1)
    refuse(agreeing[runs] < FEWEST_AGREEING, "isolated match")
    refuse(_repeated(alignment.places, agreeing[runs] * (reasons == "")), "text used twice")
    sizes = np.bincount(reading.column, placed)[reading.column]
    scores = np.bincount(reading.column, read)[reading.column] / np.maximum(sizes, 1)
    refuse((sizes >= SHORTEST_JUDGED) & (scores < LOWEST_SCORE), "column of errors")
    refuse(_clustered(placed & ~read), "cluster of errors")
    refuse(alignment.certainty < CERTAIN, "place uncertain")
    return reasons


def _runs(places: np.ndarray) -> np.ndarray:
    """A number for each stretch of glyphs that moves steadily through the text."""
    runs = np.zeros(len(places), int)
    placed = np.flatnonzero(places >= 0)
    steps = np.diff(places[placed])
    runs[placed[1:]] = np.cumsum((steps < 0) | (steps > RUN_GAP))
    return runs


def _in_margin(reading: Reading, runs: np.ndarray) -> np.ndarray:
    """A running title on the fold matches a title in the text, but not the column next to it."""
    margin = np.zeros(len(reading), bool)
    usual = np.percentile(np.bincount(reading.column), 75)
    for column in {reading.column[0], reading.column[-1]}:
        own = reading.column == column
        for run in np.unique(runs[own]):
            members = runs == run
            if own[members].all() and members.sum() < 0.7 * usual and not own.all():
                margin |= members
    return margin


def _repeated(places: np.ndarray, strength: np.ndarray) -> np.ndarray:
    """All but the best of the glyphs that claim one character."""
    order = np.argsort(-strength, kind="stable")
    repeated = np.ones(len(places), bool)
    repeated[order[np.unique(places[order], return_index=True)[1]]] = False
    return repeated


def _clustered(unread: np.ndarray) -> np.ndarray:
    if len(unread) < CLUSTER:
        return np.zeros(len(unread), bool)
    starts = np.convolve(unread, np.ones(CLUSTER), "valid") == CLUSTER
    return np.convolve(starts, np.ones(CLUSTER)) > 0

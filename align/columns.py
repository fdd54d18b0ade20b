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
# A running title is shorter than this share of a usual column.
TITLE_SHARE = 0.7
# Glyphs that the reader lacks are counted off between two that it read, over at most this many. In
# a longer stretch a split glyph and a missed one may cancel out.
LONGEST_COUNTED = 30
# A reader this sure of another character contradicts the text; it has not merely failed.
CONTRADICTS = 0.9


def refusals(
    reading: Reading,
    alignment: Alignment,
    *,
    lacking: np.ndarray | None = None,
    settled: np.ndarray | None = None,
) -> np.ndarray:
    """For each glyph the reason why it gets no label, or "".

    `lacking` marks the glyphs placed on a character that the reader could never give. `settled`
    marks those whose line is known to be the text's, however little of it was read.
    """
    nowhere = np.zeros(len(reading), bool)
    lacking = nowhere if lacking is None else lacking
    settled = nowhere if settled is None else settled
    reasons = np.full(len(reading), "", object)
    placed = alignment.places >= 0
    read = alignment.support >= UNREAD_BELOW
    runs = _runs(alignment.places)
    # Failing to read a glyph tells against the alignment only where nothing else explains it.
    counted = _counted_off(alignment.places, read)
    unsure = reading.probabilities[:, 0] < CONTRADICTS
    excused = ~read & ((lacking & (counted | settled)) | (settled & unsure))
    judged = placed & ~excused & (read | ~lacking)

    def refuse(which: np.ndarray, reason: str) -> None:
        reasons[which & (reasons == "")] = reason

    refuse(~placed, "not in the text")
    refuse(_in_margin(reading, alignment.places, runs) & ~settled, "outside the text block")
    agreeing = np.bincount(runs[placed], alignment.agrees[placed], minlength=1)
    refuse((agreeing[runs] < FEWEST_AGREEING) & ~settled, "isolated match")
    refuse(_repeated(alignment.places, agreeing[runs] * (reasons == "")), "text used twice")
    sizes = np.bincount(reading.column, judged)[reading.column]
    scores = np.bincount(reading.column, read)[reading.column] / np.maximum(sizes, 1)
    refuse((sizes >= SHORTEST_JUDGED) & (scores < LOWEST_SCORE), "column of errors")
    # A settled line stands or falls by itself.
    apart = np.r_[False, (np.diff(reading.line) != 0) & (settled[1:] | settled[:-1])]
    apart[1:] |= settled[1:] != settled[:-1]
    refuse(_clustered(placed & ~read, excused, apart), "cluster of errors")
    refuse(alignment.certainty < CERTAIN, "place uncertain")
    return reasons


def _runs(places: np.ndarray) -> np.ndarray:
    """A number for each stretch of glyphs that moves steadily through the text."""
    runs = np.zeros(len(places), int)
    placed = np.flatnonzero(places >= 0)
    steps = np.diff(places[placed])
    runs[placed[1:]] = np.cumsum((steps < 0) | (steps > RUN_GAP))
    return runs


def _in_margin(reading: Reading, places: np.ndarray, runs: np.ndarray) -> np.ndarray:
    """A running title on the fold matches a title in the text, but not the column next to it."""
    margin = np.zeros(len(reading), bool)
    usual = np.percentile(np.bincount(reading.column), 75)
    for column in {reading.column[0], reading.column[-1]}:
        own = reading.column == column
        for run in np.unique(runs[own]):
            members = runs == run
            # Read out of order, a column of the text still joins on to the rest of the page.
            taken, others = places[members], places[~own & (places >= 0)]
            if taken.min() - 1 in others and not np.isin(taken, others).any():
                continue
            short = members.sum() < TITLE_SHARE * usual
            if own[members].all() and short and not own.all():
                margin |= members
    return margin


def _counted_off(places: np.ndarray, read: np.ndarray) -> np.ndarray:
    """The glyphs between two that were read, where the text has just as many characters."""
    counted = np.zeros(len(places), bool)
    anchors = np.flatnonzero(read)
    for gap in np.flatnonzero(np.diff(anchors) > 1).tolist():
        first, last = anchors[gap], anchors[gap + 1]
        in_step = (np.diff(places[first : last + 1]) == 1).all()
        counted[first + 1 : last] = in_step and last - first - 1 <= LONGEST_COUNTED
    return counted


def _repeated(places: np.ndarray, strength: np.ndarray) -> np.ndarray:
    """All but the best of the glyphs that claim one character."""
    order = np.argsort(-strength, kind="stable")
    repeated = np.ones(len(places), bool)
    repeated[order[np.unique(places[order], return_index=True)[1]]] = False
    return repeated


def _clustered(unread: np.ndarray, excused: np.ndarray, apart: np.ndarray) -> np.ndarray:
    """The stretches of unread glyphs that hold too many without an excuse. `apart` starts a new one."""
    stretch = np.cumsum(~unread | apart)
    errors = np.bincount(stretch, unread & ~excused)
    return unread & (errors[stretch] >= CLUSTER)

"""Tell glyphs from the blots, rules and pictures that draw boxes too."""

import numpy as np

# A box stays if its score is above the first number, and above it by the second for every factor
# of e by which its reading falls short of certain.
LEAST_SCORE, DOUBT = 0.37, 0.1
# Ornaments and Latin words make whole lines that barely pass, so a line must clear that by this.
LINE_MARGIN = 0.08
# Where few boxes fail, those that do are mostly faint or tiny glyphs. The bar is lowered by up to
# the first number, and not at all once the second is the share of the page that fails.
EASE, CLUTTERED = 0.2, 0.06
# Of boxes with the first score, Han print has hardly any that read below the second probability.
# If this share and this many do, the page has a script that the reader lacks, such as hangul.
CLEAR_BOX, ILLEGIBLE = 0.7, 0.1
OTHER_SCRIPT, FEWEST_OTHER = 0.04, 3
# There a failed reading says nothing, and counts as this probability.
NO_OPINION = 0.5


def may_be_rules(scores: np.ndarray, read: np.ndarray, column: np.ndarray) -> np.ndarray:
    """The indices of the unclear boxes that were `read` as 一 where a column meets the frame."""
    at_an_end = (np.diff(column, prepend=-1) != 0) | (np.diff(column, append=-1) != 0)
    return np.flatnonzero((scores < CLEAR_BOX) & (read == "一") & at_an_end)


def are_glyphs(scores: np.ndarray, legible: np.ndarray | float, line: np.ndarray) -> np.ndarray:
    """For each box of a page, from its detector score, its best reading's probability and its line."""
    clear = scores >= CLEAR_BOX
    if (clear & (legible < ILLEGIBLE)).sum() >= max(OTHER_SCRIPT * clear.sum(), FEWEST_OTHER):
        legible = np.maximum(legible, NO_OPINION)
    margin = scores - LEAST_SCORE + DOUBT * np.log(legible + 1e-3)
    margin += EASE * max(0, 1 - np.mean(margin < 0) / CLUTTERED)
    of_line = np.bincount(line, margin) / np.bincount(line)
    return (margin > 0) & (of_line[line] > LINE_MARGIN)

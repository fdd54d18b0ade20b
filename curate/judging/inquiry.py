"""Choose the crops that the baseline must see, where a style model has read in its place.

A model that was trained on this text repeats the text's mistakes, so its agreement proves nothing.
"""

import numpy as np

from curate.judging.evidence import Evidence

# A crop plainly belongs with its label's confirmed crops if it is nearer to them by this much.
PLAIN_LEAD = 0.08
# Fonts plainly bear a label out if no more than this many characters are nearer.
PLAIN_RANK = 2


def needs_baseline(seen: Evidence) -> np.ndarray:
    return seen.unasked & ~looks_right(seen)


def looks_right(seen: Evidence) -> np.ndarray:
    """Fonts or confirmed crops plainly bear the label out."""
    by_fonts = seen.drawn & (seen.font_rank <= np.log1p(PLAIN_RANK))
    by_fonts &= seen.unvouched | (seen.own > seen.rival)
    by_crops = ~seen.unvouched & ((seen.own - seen.rival + seen.group_lead) / 2 > PLAIN_LEAD)
    return by_fonts | by_crops

"""What the witnesses say about each crop and its label."""

from dataclasses import dataclass

import numpy as np

from curate.judging.claims import Arrays

# Below this probability the baseline's candidates are noise.
FAINTEST = 1e-5


@dataclass(frozen=True)
class Evidence(Arrays):
    """Likenesses are cosines. A crop's group is itself and the nearest crops of its label."""

    note: np.ndarray  # bool: small glyphs are read worse

    unasked: np.ndarray  # bool: the baseline could read the label, but has not seen the crop
    heard: np.ndarray  # bool: the baseline saw the crop, and could have read the label
    support: np.ndarray  # its probability for the label and its variants
    against: np.ndarray  # and for its best other character

    vouchers: np.ndarray  # how many other crops of the label are confirmed
    own: np.ndarray  # likeness to the nearest of those
    centre: np.ndarray  # and to their mean
    rival: np.ndarray  # likeness to the confirmed crops of the nearest other label
    rival_share: np.ndarray  # that, over the usual likeness between prints of one character

    drawn: np.ndarray  # bool: the fonts have the label
    font: np.ndarray  # likeness to their shape for it
    font_rank: np.ndarray  # the logarithm of its rank among everyday characters
    font_lead: np.ndarray  # over the baseline's other candidates

    group: np.ndarray  # its size, with less alike crops counting less
    group_heard: np.ndarray  # bool
    # Means over the group.
    group_read: np.ndarray  # of the logarithm of `support`
    group_support: np.ndarray
    group_against: np.ndarray
    group_lead: np.ndarray  # of `own` over `rival`
    group_font_rank: np.ndarray
    group_font_lead: np.ndarray

    @property
    def unvouched(self) -> np.ndarray:
        return self.vouchers == 0

    @property
    def mute(self) -> np.ndarray:
        """No witness knows the label: a glyph given by its parts, or one of the rarest."""
        return self.unvouched & ~(self.heard | self.unasked | self.drawn)


# The fields that rest on the baseline's reading of the label.
READING = ("support", "against", "group_read", "group_support", "group_against")


def terms(seen: Evidence) -> np.ndarray:
    """The inputs of the logistic model, each of about unit size. A silent witness gives zeros."""
    read = np.log(seen.support + FAINTEST) / 5 * seen.heard
    room = np.log(1.001 - seen.against) / 3 * seen.heard
    by_baseline = [seen.heard, read, room, seen.support * seen.heard, seen.note, seen.note * read]

    vouched = ~seen.unvouched
    few = vouched / np.sqrt(np.maximum(seen.vouchers, 1))
    lead = 4 * (seen.own - seen.rival) * vouched
    by_crops = [vouched, few, 4 * seen.own, 4 * seen.centre, lead, few * lead]

    rank = seen.font_rank / 4
    by_fonts = [seen.drawn, rank, 4 * seen.font_lead, 4 * seen.font]
    # Without confirmed crops, the other witnesses decide alone.
    alone = [~vouched * term for term in (4 * seen.rival, rank, read)]

    by_group = [
        seen.group_read / 5 * seen.group_heard,
        np.log(seen.group_support + 10 * FAINTEST) / 5 * seen.group_heard,
        4 * seen.group_lead * vouched,
        4 * seen.group_lead * ~vouched,
        seen.group_font_rank / 4,
        4 * seen.group_font_lead,
    ]
    # Being many is no evidence. It makes the group's mean surer, whichever way that points.
    many = np.log(seen.group) / 2
    by_size = [many, *(many * term for term in by_group)]
    group_room = np.log(1.01 - seen.group_against) / 3 * seen.group_heard
    return np.column_stack(
        [*by_baseline, *by_crops, *by_fonts, *alone, *by_group, *by_size, group_room]
    ).astype(float)

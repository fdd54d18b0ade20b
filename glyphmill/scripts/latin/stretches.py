"""Find the text of each line of a page, from the letters that were read in it."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from align.characters import Alignment, Reading, align_characters
from align.lookalikes import skeleton
from align.variants import Variants, matching_key
from extractor.lines.sightings import Sightings
from extractor.page import Readings

# A line is placed if this many of its letters, and this share, were read as the text has them.
FEWEST_AGREEING, LOWEST_SHARE = 4, 0.45
# A short heading half matches some words of any text, so it needs this share, or this many letters.
SHORT_SHARE, BEYOND_CHANCE = 0.8, 14
# This share is enough for a line that goes on in the text where a placed neighbour stops.
SHARE_WITH_NEIGHBOUR = 0.25
# Letters by which a line's text may start or end away from where its reading suggests.
SLACK = 5
# A line that skips more letters than this has gone on elsewhere in the text, as across a gutter.
LONGEST_SKIP = 14
# Candidates of each letter that take part.
CANDIDATES = 4


def shape_key(glyph: str) -> str:
    return skeleton(matching_key(glyph))


def line_stretches(
    lines: Sequence[Sightings], text: Sequence[str], variants: Variants
) -> dict[int, list[range]]:
    """For each line that has a place, the stretches of the text that it seems to print."""
    line = np.repeat(np.arange(len(lines)), [len(seen) for seen in lines])
    if not len(line):
        return {}
    read = Readings.of([letter for seen in lines for letter in seen.candidates])
    keys = np.vectorize(shape_key, [str])(read.characters[:, :CANDIDATES])
    reading = Reading(keys, read.probabilities[:, :CANDIDATES], line, line)
    alignment = align_characters(reading, list(map(shape_key, text)), variants)
    placed, weak = {}, {}
    for number in np.unique(line).tolist():
        own = line == number
        stretches, agreeing = _stretches(alignment, own)
        if _is_running_title(read.characters[own, 0].tolist(), stretches, text):
            continue
        beyond_chance = min(BEYOND_CHANCE, SHORT_SHARE * own.sum())
        if agreeing >= max(FEWEST_AGREEING, LOWEST_SHARE * own.sum(), beyond_chance):
            placed[number] = stretches
        elif agreeing >= SHARE_WITH_NEIGHBOUR * own.sum():
            weak[number] = stretches
    # A whole run of short lines, such as marginal notes, may lean on one that is placed.
    for order, step in ((sorted(weak), -1), (sorted(weak)[::-1], 1)):
        for number in order:
            if (neighbour := placed.get(number + step)) and number not in placed:
                first, second = (neighbour, weak[number]) if step < 0 else (weak[number], neighbour)
                if abs(second[0].start - first[-1].stop) <= SLACK:
                    placed[number] = weak[number]
    return placed


def _is_running_title(read: list[str], stretches: list[range], text: Sequence[str]) -> bool:
    """A line of capitals that matches small letters has only found its words again in the text."""

    def capitals(letters: list[str]) -> float:
        return sum(map(str.isupper, letters)) / max(1, sum(map(str.isalpha, letters)))

    typed = [letter for s in stretches for letter in text[max(0, s.start) : s.stop]]
    return capitals(read) > 0.8 and capitals(typed) < 0.4


def _stretches(alignment: Alignment, own: np.ndarray) -> tuple[list[range], int]:
    """The stretches of one line, and the number of its letters that agree with them."""
    places, count = alignment.places[own], int(own.sum())
    anchors = np.flatnonzero(alignment.agrees[own] & (alignment.certainty[own] > 0.8))
    jumps = np.flatnonzero(np.abs(np.diff(places[anchors] - anchors)) > LONGEST_SKIP)
    groups = np.split(anchors, jumps + 1)
    groups = [group for group in groups if len(group) >= FEWEST_AGREEING] or [max(groups, key=len)]
    if not len(groups[0]):
        return [], 0
    # Unread letters between two stretches may belong to either.
    bounds = [(0, 0), *((a[-1] + 1, b[0]) for a, b in pairwise(groups)), (count, count)]
    stretches = [
        range(places[group[0]] - (group[0] - start), places[group[-1]] + end - group[-1])
        for group, ((start, _), (_, end)) in zip(groups, pairwise(bounds), strict=True)
    ]
    return stretches, sum(map(len, groups))

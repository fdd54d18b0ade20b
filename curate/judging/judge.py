"""The steps of judging one style's labels. Each takes some of its classes, or a sample of all."""

import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from curate.judging.claims import Claim, Claims
from curate.judging.evidence import Evidence
from curate.judging.inquiry import needs_baseline
from curate.judging.naming import Namer, Names, font_variants
from curate.judging.witnesses import Witnesses

# The real labels on which the calibration is fitted.
SAMPLE = 20_000
# The share of all crops that the baseline sees in any case, so that the calibration knows how it
# reads plain ones too; and the fewest for a small run.
ASKED_ANYWAY, FEWEST_ASKED = 0.02, 100


@dataclass(frozen=True)
class Heard:
    """Some crops, of any labels."""

    evidence: Evidence
    names: Names


def crops_to_ask_about(
    claims: Claims, witnesses: Witnesses, heard: Iterable[Claim]
) -> Iterator[np.ndarray]:
    """Which of the crops the baseline has to see before they are judged."""
    share = max(ASKED_ANYWAY, FEWEST_ASKED / _total(claims))
    for hearing in witnesses.hearings(claims, heard):
        seen = hearing.evidence
        unnamed = (font_variants(hearing) > 0) & ~seen.group_heard
        # Drawn from the crop itself, so that a growing run asks about the same ones.
        drawn = np.array(list(map(zlib.crc32, hearing.batch.crops.features))) < share * 2**32
        yield needs_baseline(seen) | (seen.unasked & (unnamed | drawn))


def hear(claims: Claims, witnesses: Witnesses, heard: Iterable[Claim]) -> Heard:
    namer, evidence, names = Namer(claims, witnesses), [], []
    for hearing in witnesses.hearings(claims, heard):
        evidence.append(hearing.evidence)
        names.append(namer.name(hearing))
    return Heard(Evidence.joined(evidence), Names.joined(names))


def sample_of(claims: Claims, seen: Evidence, before: int) -> Evidence:
    """Its share of the calibration's sample. `before` of the style's crops come before it."""
    draws = np.random.Generator(np.random.PCG64(0).advance(before)).random(len(seen))
    return seen[draws < SAMPLE / _total(claims)]


def _total(claims: Claims) -> int:
    return sum(claims.sizes.values())

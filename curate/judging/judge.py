"""Judge all of one style's labels."""

import pickle
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from curate.judging.calibration import Calibration, calibrate
from curate.judging.claims import Claims
from curate.judging.evidence import Evidence
from curate.judging.inquiry import needs_baseline
from curate.judging.naming import Namer, Names, font_variants
from curate.judging.planting import planted
from curate.judging.witnesses import Witnesses
from curate.typefaces import Typefaces

# The real labels on which the calibration is fitted.
SAMPLE = 20_000
ROWS_AT_ONCE = 4096
# The share of all crops that the baseline sees in any case, so that the calibration knows how it
# reads plain ones too; and the fewest for a small run.
ASKED_ANYWAY, FEWEST_ASKED = 0.02, 100


@dataclass(frozen=True)
class Heard:
    """Some crops, of any labels."""

    numbers: np.ndarray
    evidence: Evidence
    names: Names


@dataclass(frozen=True)
class Judgement:
    calibration: Calibration
    share_wrong: float  # of the labels, as far as they can be counted
    parts: Iterator[Heard]


def crops_to_ask_about(claims: Claims, fonts: Typefaces) -> Iterator[np.ndarray]:
    """The numbers of the crops that the baseline has to see before they are judged."""
    rng, share = np.random.default_rng(0), max(ASKED_ANYWAY, FEWEST_ASKED / _total(claims))
    for hearing in Witnesses(claims, fonts).hearings():
        seen = hearing.evidence
        unnamed = (font_variants(hearing) > 0) & ~seen.group_heard
        also = seen.unasked & (unnamed | (rng.random(len(seen)) < share))
        yield hearing.claim.crops.numbers[needs_baseline(seen) | also]


def judge(
    claims: Claims, fonts: Typefaces, scratch: Path | None = None, unaligned: float = 0.0
) -> Judgement:
    """The evidence waits for the calibration in a private file in `scratch`.

    `unaligned` is as in `Calibration`.
    """
    witnesses = Witnesses(claims, fonts)
    rng, share = np.random.default_rng(0), SAMPLE / _total(claims)
    spool, sample = tempfile.TemporaryFile(dir=scratch), []  # noqa: SIM115
    for part in _heard(claims, witnesses):
        pickle.dump(part, spool)
        sample.append(part.evidence[rng.random(len(part.numbers)) < share])
    real, wrong = Evidence.joined(sample), list(planted(claims, witnesses))
    calibration = calibrate(real, Evidence.joined(wrong) if wrong else None)
    calibration = replace(calibration, unaligned=unaligned)

    def replay() -> Iterator[Heard]:
        with spool:
            spool.seek(0)
            yield from (pickle.load(spool) for _ in sample)

    return Judgement(calibration, float(calibration.share_wrong(real).mean()), replay())


def _total(claims: Claims) -> int:
    return sum(claims.sizes.values())


def _heard(claims: Claims, witnesses: Witnesses) -> Iterator[Heard]:
    namer, waiting, rows = Namer(claims, witnesses), [], 0
    for hearing in witnesses.hearings():
        waiting.append(Heard(hearing.claim.crops.numbers, hearing.evidence, namer.name(hearing)))
        rows += len(hearing.evidence)
        if rows >= ROWS_AT_ONCE:
            yield _joined(waiting)
            waiting, rows = [], 0
    if waiting:
        yield _joined(waiting)


def _joined(parts: list[Heard]) -> Heard:
    return Heard(
        numbers=np.concatenate([part.numbers for part in parts]),
        evidence=Evidence.joined([part.evidence for part in parts]),
        names=Names.joined([part.names for part in parts]),
    )

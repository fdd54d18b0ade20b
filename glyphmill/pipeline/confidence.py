"""Give every label in a new ledger its confidence, and learn the run's own variant pairs."""

from collections.abc import Iterator, Mapping

import numpy as np

from align.variants import Variants
from curate.calibration import calibrate
from curate.evidence import evidence
from curate.likeness import Answer, Question
from glyphmill.pipeline.classes import likeness_of, one_thread
from glyphmill.store.ledger import Ledger
from glyphmill.store.weighing import Weighing, learn_pairs, weighing

# A pair is a variant once a character is read as another this often, on this many pages, and in
# this share of its occurrences. Editions differ by chance less often and less steadily.
PAIR_COUNT, PAIR_PAGES, PAIR_SHARE, PAIR_PROBABILITY = 4, 2, 0.5, 0.6
# Labels, and decoys, on which a style's calibration is fitted.
SAMPLE, DECOY_SAMPLE = 30_000, 10_000


@one_thread()
def assess(ledger: Ledger, variants: Variants, box_errors: Mapping[float, float]) -> None:
    learn_pairs(
        ledger, probability=PAIR_PROBABILITY, count=PAIR_COUNT, pages=PAIR_PAGES, share=PAIR_SHARE
    )
    shares = {s: _assess_style(ledger, s, variants, box_errors) for s in ledger.styles()}
    ledger.set_fact("share_differing", shares)


def _assess_style(
    ledger: Ledger, style: str, variants: Variants, box_errors: Mapping[float, float]
) -> float:
    with weighing(ledger, style, DECOY_SAMPLE) as classes:
        for answer in likeness_of(classes, variants).answers(_questions(classes)):
            classes.add_evidence(answer.question.rows, _weigh(answer))
        real = classes.evidence_sample(SAMPLE, decoys=False)
        calibration = calibrate(real, classes.evidence_sample(SAMPLE, decoys=True))
        for part in classes.weighed():
            right = calibration.box_and_label_right(part.evidence, part.box_scores, box_errors)
            ledger.update("glyphs", part.numbers, confidence=(right * part.certainty).round(6))
    return float(calibration.share_wrong(real).mean()) if len(real) else 0.0


def _questions(classes: Weighing) -> Iterator[Question]:
    """About the crops that have each label, and those that have it as their decoy."""
    for label in sorted({*classes.labels, *classes.decoy_labels()}):
        exemplars = classes.exemplars(label), classes.agreed_exemplars(label)
        for part in classes.claimants(label):
            yield Question(label, part.crops, exemplars, part.real_labels, part)


def _weigh(answer: Answer) -> np.ndarray:
    claimants, (with_all, with_agreed) = answer.question.rows, answer.comparisons
    return evidence(
        *(claimants.support, claimants.against, claimants.note),
        *(with_all.others, with_all.own, with_all.rival, with_agreed.others, with_agreed.own),
    )

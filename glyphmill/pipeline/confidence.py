"""Give every label in a new ledger its confidence, and name what each crop shows."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

import numpy as np

from align.variants import Variants, matching_key
from curate.judging.judge import Heard, Judgement, crops_to_ask_about, judge
from curate.typefaces import shipped_typefaces
from glyphmill.pipeline.classes import one_thread
from glyphmill.store.claims import StoredClaims
from glyphmill.store.ledger import Ledger


@one_thread()
def assess(
    ledger: Ledger,
    variants: Variants,
    *,
    knows: Callable[[str], bool],
    ask_baseline: Callable[[np.ndarray], None],
    box_errors: Mapping[float, float],
    scratch: Path,
    letters: bool = False,
) -> None:
    """`knows` tells what the baseline can read. `ask_baseline` enters its reading of some crops.

    `letters` if the labels are those of a short alphabet.
    """
    shares = dict.fromkeys(ledger.styles(), 0.0)
    claims_of = partial(
        StoredClaims,
        ledger,
        key=matching_key,
        forms=variants.forms,
        readable=knows,
        letters=letters,
    )
    for style in shares:
        if not (claims := claims_of(style)).sizes:
            continue
        if claims.any_unasked():
            ask_baseline(np.concatenate([*crops_to_ask_about(claims, shipped_typefaces())]))
        judgement = judge(claims, shipped_typefaces(), scratch)
        shares[style] = judgement.share_wrong
        for part in judgement.parts:
            _enter(ledger, part, judgement, claims, box_errors)
    ledger.set_fact("share_differing", shares)


def _enter(
    ledger: Ledger,
    part: Heard,
    judgement: Judgement,
    claims: StoredClaims,
    box_errors: Mapping[float, float],
) -> None:
    calibration, evidence, names = judgement.calibration, part.evidence, part.names
    (box_scores, certainty), text = claims.boxes_and_places(part.numbers), claims.codes.text
    right = calibration.box_and_label_right(evidence, box_scores, box_errors)
    ledger.update(
        "glyphs",
        part.numbers,
        confidence=(right * certainty).round(6),
        label_right=calibration.label_right(evidence).round(6),
        variant=np.array([text[code] or None for code in names.variant.tolist()], object),
        seen=np.array([text[code] or None for code in names.other.tolist()], object),
        legible=names.legible.round(4),
    )

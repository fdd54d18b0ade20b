"""Give every label in a new ledger its confidence, and name what each crop shows."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from align.variants import matching_key
from curate.judging.judge import Heard, Judgement, crops_to_ask_about, judge
from curate.typefaces import shipped_typefaces
from glyphmill.job.settings import Reading
from glyphmill.pipeline.classes import one_thread
from glyphmill.pipeline.publish import variants_of
from glyphmill.pipeline.reading import read_options, reader_for
from glyphmill.pipeline.second_opinion import ask_baseline
from glyphmill.scripts import SCRIPTS
from glyphmill.store.cache import Cache
from glyphmill.store.claims import StoredClaims
from glyphmill.store.ledger import Ledger
from glyphmill.system.executors import Executor


@one_thread()
def assess(ledger: Ledger, reading: Reading, cache: Cache, executor: Executor) -> None:
    script, baseline_alone = SCRIPTS[reading.script], read_options(reading, None)
    engine = reader_for(baseline_alone).engine
    claims_of = partial(
        StoredClaims,
        ledger,
        key=matching_key,
        forms=variants_of(ledger).forms,
        readable=lambda glyph: all(
            letter in script.read_alike or engine.knows(letter) for letter in script.spell(glyph)
        ),
        letters=script.alphabetic,
    )
    shares = dict.fromkeys(ledger.styles(), 0.0)
    for style in shares:
        if not (claims := claims_of(style)).sizes:
            continue
        if claims.any_unasked():
            doubted = np.concatenate([*crops_to_ask_about(claims, shipped_typefaces())])
            ask_baseline(ledger, baseline_alone, cache, executor, doubted)
            claims = claims_of(style)  # the earlier ones hold crops as they were before
        judgement = judge(claims, shipped_typefaces(), cache.folder, claims.share_unaligned())
        shares[style] = judgement.share_wrong
        for part in judgement.parts:
            _enter(ledger, part, judgement, claims, script.box_errors or engine.box_errors)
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

"""Enter in the ledger which glyphs go into the dataset, and how typical each of those is."""

from collections.abc import Mapping
from itertools import groupby

import numpy as np
import pyarrow as pa

from align.variants import Variants
from curate.likeness import Question
from curate.typicality import form_centres, typicality
from curate.verdicts import BEYOND_TOP, after_review, editions_differ, judge, ranks_of
from glyphmill.job.settings import Selection
from glyphmill.pipeline.classes import likeness_of, one_thread
from glyphmill.store.classes import KeptClasses
from glyphmill.store.ledger import Ledger
from glyphmill.store.records import Verdict
from glyphmill.store.schema import schema_of

JUDGED_BY = (
    "number",
    "style",
    "id",
    "label",
    "refusal",
    "confidence",
    "label_right",
    "legible",
    "variant",
)
Edits = Mapping[int, str | None]


@one_thread()
def decide(ledger: Ledger, selection: Selection, edits: Edits, variants: Variants) -> None:
    parts = ledger.glyph_parts(*JUDGED_BY)
    ledger.replace_verdicts(_judged(part, selection.min_confidence, edits) for part in parts)
    for style in ledger.styles():
        _rank_style(ledger, style, variants, selection.top_n)


def _judged(glyphs: pa.Table, min_confidence: float, edits: Edits) -> pa.Table:
    confidence = glyphs["confidence"].to_numpy()
    differs = editions_differ(glyphs["label_right"].to_numpy(), glyphs["legible"].to_numpy())
    labels, refusals = glyphs["label"].to_numpy(), glyphs["refusal"].to_numpy()
    numbers = enumerate(glyphs["number"].to_pylist())
    verdicts = after_review(
        judge(labels, refusals, confidence, differs, min_confidence),
        {index: edits[number] for index, number in numbers if number in edits},
    )
    is_variant = glyphs["variant"].is_valid().to_numpy() & (verdicts.labels == labels)
    columns = {name: glyphs[name] for name in ("number", "style", "id")} | {
        "label": verdicts.labels,
        "printed": np.where(is_variant, glyphs["variant"].to_numpy(), verdicts.labels),
        "confidence": pa.array(verdicts.confidence, mask=np.isnan(verdicts.confidence)),
        "accepted": verdicts.accepted,
        "reviewed": verdicts.reviewed,
        "reason": verdicts.reasons,
    }
    return pa.table(columns, schema_of(Verdict, *columns))


def _rank_style(ledger: Ledger, style: str, variants: Variants, top_n: int | None) -> None:
    classes = KeptClasses(ledger, style)
    questions = (
        Question(label, part.crops, exemplars, rows=part.support)
        for label in classes.labels
        for exemplars in [classes.exemplars(label)]
        for part in classes.members(label)
    )
    answers = likeness_of(classes, variants).answers(questions)
    for _, own in groupby(answers, lambda answer: answer.question.label):
        centres, parts = None, []
        for answer in own:
            centres = form_centres(answer.known) if centres is None else centres
            scores = typicality(answer.comparison, answer.question.rows).round(5)
            forms = 1 + (answer.points @ centres.T).argmax(axis=1)
            parts.append((answer.question.crops.numbers, scores, forms))
        numbers, scores, forms = map(np.concatenate, zip(*parts, strict=True))
        ranks = ranks_of(scores)
        ledger.update("verdicts", numbers, typicality=scores, form=forms, rank=ranks)
        if top_n:
            beyond = numbers[ranks > top_n]
            ledger.update("verdicts", beyond, reason=np.full(len(beyond), BEYOND_TOP))

"""Enter in the ledger which glyphs go into the dataset, and how typical each of those is."""

from collections.abc import Mapping
from itertools import groupby

import numpy as np
import pyarrow as pa

from align.variants import Variants
from curate.likeness import Question
from curate.typicality import form_centres, typicality
from curate.verdicts import (
    BEYOND_TOP,
    Settled,
    after_review,
    after_settling,
    editions_differ,
    judge,
    ranks_of,
)
from glyphmill.job.settings import Selection
from glyphmill.pipeline.classes import likeness_of, one_thread
from glyphmill.store.classes import KeptClasses
from glyphmill.store.following import Applied
from glyphmill.store.ledger import Ledger
from glyphmill.store.records import Verdict
from glyphmill.store.schema import schema_of
from glyphmill.system.watching import announce, watched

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


@one_thread()
def decide(
    ledger: Ledger,
    selection: Selection,
    edits: Applied,
    settled: Mapping[int, Settled],
    variants: Variants,
) -> None:
    announce("Choosing the labels")
    parts = ledger.glyph_parts(*JUDGED_BY)
    ledger.replace_verdicts(_judged(p, selection.min_confidence, edits, settled) for p in parts)
    for style in ledger.styles():
        _rank_style(ledger, style, variants, selection.top_n)


def _judged(
    glyphs: pa.Table, min_confidence: float, edits: Applied, settled: Mapping[int, Settled]
) -> pa.Table:
    confidence = glyphs["confidence"].to_numpy()
    differs = editions_differ(glyphs["label_right"].to_numpy(), glyphs["legible"].to_numpy())
    labels, refusals = glyphs["label"].to_numpy(), glyphs["refusal"].to_numpy()
    numbers = list(enumerate(glyphs["number"].to_pylist()))
    given = {index: edits.labels[number] for index, number in numbers if number in edits.labels}
    covered = {i: settled[number] for i, number in numbers if number in settled and i not in given}
    verdicts = judge(labels, refusals, confidence, differs, min_confidence)
    verdicts = after_review(after_settling(verdicts, covered, min_confidence), given)
    is_variant = glyphs["variant"].is_valid().to_numpy() & (verdicts.labels == labels)
    printed = np.where(is_variant, glyphs["variant"].to_numpy(), verdicts.labels)
    for index in given:
        printed[index] = edits.printed.get(numbers[index][1], printed[index])
    for index, one in covered.items():
        printed[index] = one.printed or printed[index]
    columns = {name: glyphs[name] for name in ("number", "style", "id")} | {
        "label": verdicts.labels,
        "printed": printed,
        "settled": np.isin(np.arange(len(glyphs)), list(covered)),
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
        for label in watched(classes.labels, f"Ranking the classes of {style}", len(classes.labels))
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

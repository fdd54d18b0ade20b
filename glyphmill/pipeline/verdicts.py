"""Decide which glyphs go into the dataset, and rank those by typicality."""

import numpy as np

from align.variants import Variants
from curate.likeness import Question
from curate.typicality import form_centres, typicality
from glyphmill.job.settings import Selection
from glyphmill.pipeline.classes import Classes, as_crops, in_parts, one_thread
from glyphmill.store.corrections import Applied
from glyphmill.store.ledger import Ledger, styles

# The print differs from the text where the label is this unlikely and another reading this likely.
DIFFERS = "(g.confidence < 0.5 AND NOT g.agrees AND g.probability >= 0.4)"


@one_thread()
def decide(ledger: Ledger, selection: Selection, edits: Applied, variants: Variants) -> None:
    ledger.execute("DELETE FROM verdicts")
    ledger.execute(
        f"""INSERT INTO verdicts (number, style, id, label, confidence, accepted, reviewed, reason)
        SELECT number, style, id, label, confidence, refusal = '' AND confidence >= :least, 0, CASE
            WHEN refusal != '' THEN refusal
            WHEN confidence >= :least THEN ''
            WHEN {DIFFERS} THEN 'editions differ'
            ELSE 'low confidence' END
        FROM glyphs g""",
        {"least": selection.min_confidence},
    )
    ledger.executemany(
        """UPDATE verdicts SET reviewed = 1, label = coalesce(?2, label), confidence = ?2 IS NOT NULL,
        reason = iif(?2 IS NULL, 'rejected in review', '') WHERE number = ?1""",
        edits.labels.items(),
    )
    ledger.execute("CREATE TEMP TABLE scores (number INTEGER PRIMARY KEY, typicality, form)")
    for style in styles(ledger):
        _score_style(ledger, style, variants)
    ledger.execute(
        """UPDATE verdicts SET typicality = r.typicality, form = r.form, rank = r.rank FROM (
            SELECT number, s.typicality, s.form,
                row_number() OVER (PARTITION BY style, label ORDER BY s.typicality DESC, id) rank
            FROM scores s JOIN verdicts USING (number)) r
        WHERE r.number = verdicts.number"""
    )
    ledger.execute("DROP TABLE scores")
    if selection.top_n:
        ledger.execute(
            "UPDATE verdicts SET reason = 'beyond top N' WHERE rank > ?", (selection.top_n,)
        )


def _score_style(ledger: Ledger, style: str, variants: Variants) -> None:
    classes = Classes(ledger, "verdicts", "reason = ''", style)
    support = (
        "iif(reviewed, 1, (SELECT support FROM glyphs WHERE number = verdicts.number)) support"
    )
    questions = (
        Question(label, as_crops(rows), exemplars, rows=rows)
        for label in classes.labels
        for exemplars in [[classes.exemplars(label)]]
        for rows in in_parts(classes.members(label, support))
    )
    label = None
    for answer in classes.likeness(variants).answers(questions):
        if label != answer.question.label:
            label, forms = answer.question.label, form_centres(answer.known)
        supports = np.array([row["support"] for row in answer.question.rows])
        scores = typicality(answer.comparisons[0], supports).round(5)
        form = 1 + (answer.points @ forms.T).argmax(axis=1)
        ledger.executemany(
            "INSERT INTO scores VALUES (?, ?, ?)",
            zip(
                answer.question.crops.numbers.tolist(), scores.tolist(), form.tolist(), strict=True
            ),
        )

"""Decide which glyphs go into the dataset, and rank those by typicality."""

import numpy as np

from align.variants import Variants
from curate.typicality import form_centres, typicality
from glyphmill.corrections import Applied
from glyphmill.job import Selection
from glyphmill.ledger import Ledger, styles
from glyphmill.pipeline.classes import Classes, as_crops, one_thread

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
    likeness = classes.likeness(variants)
    support = (
        "iif(reviewed, 1, (SELECT support FROM glyphs WHERE number = verdicts.number)) support"
    )
    for label in classes.labels:
        exemplars = classes.exemplars(label)
        forms = form_centres(likeness.embed(exemplars.features))
        for rows in classes.members(label, support):
            crops = as_crops(rows)
            comparison = likeness.compare(label, exemplars, crops)
            scores = typicality(comparison, np.array([row["support"] for row in rows]))
            form = 1 + (likeness.embed(crops.features) @ forms.T).argmax(axis=1)
            ledger.executemany(
                "INSERT INTO scores VALUES (?, ?, ?)",
                zip(crops.numbers.tolist(), scores.round(5).tolist(), form.tolist(), strict=True),
            )

"""Give every label in a new ledger its confidence, and learn the run's own variant pairs."""

import sqlite3
from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from align.variants import Variants
from curate.calibration import calibrate, evidence
from curate.likeness import Answer, Question
from glyphmill.pipeline.classes import Classes, as_crops, in_parts, one_thread
from glyphmill.store.ledger import Ledger, set_fact, styles

# A pair is a variant once a character is read as another this often, on this many pages, and in
# this share of its occurrences. Editions differ by chance less often and less steadily.
PAIR_COUNT, PAIR_PAGES, PAIR_SHARE, PAIR_PROBABILITY = 4, 2, 0.5, 0.6
# Labels, and decoys, on which a style's calibration is fitted.
SAMPLE, DECOY_SAMPLE = 30_000, 10_000


@one_thread()
def assess(ledger: Ledger, variants: Variants) -> None:
    _learn_variants(ledger)
    shares = {style: _assess_style(ledger, style, variants) for style in styles(ledger)}
    set_fact(ledger, "share_differing", shares)


def _learn_variants(ledger: Ledger) -> None:
    ledger.execute(
        """INSERT INTO learned
        SELECT style, label, reading, count(*), count(DISTINCT page_number) FROM glyphs g
        WHERE refusal = '' AND NOT agrees AND probability > ? AND label >= '⺀'
        GROUP BY style, label, reading
        HAVING count(*) >= ? AND count(DISTINCT page_number) >= ? AND count(*) >= ? * (
            SELECT count(*) FROM glyphs WHERE refusal = '' AND style = g.style AND label = g.label)""",
        (PAIR_PROBABILITY, PAIR_COUNT, PAIR_PAGES, PAIR_SHARE),
    )
    ledger.execute(
        """UPDATE glyphs SET support = min(1, support + probability),
            against = max(0, 1 - support - probability)
        WHERE refusal = '' AND (style, label, reading) IN (SELECT style, transcribed, printed FROM learned)"""
    )


def _assess_style(ledger: Ledger, style: str, variants: Variants) -> float:
    ledger.execute(
        "CREATE TEMP TABLE weighed (decoy, number, id, evidence, PRIMARY KEY (decoy, number))"
    )
    ledger.execute(
        "CREATE TEMP TABLE drawn AS SELECT d.* FROM decoys d JOIN glyphs USING (number)"
        f" WHERE d.style = ? ORDER BY id LIMIT {DECOY_SAMPLE}",
        (style,),
    )
    ledger.execute("CREATE INDEX drawn_by_class ON drawn (label)")
    classes = Classes(ledger, "glyphs", "refusal = ''", style)
    for answer in classes.likeness(variants).answers(_questions(ledger, classes)):
        weighed = zip(answer.question.rows, _weigh(answer), strict=True)
        ledger.executemany(
            "INSERT INTO weighed VALUES (?, ?, ?, ?)",
            ((row["decoy"], row["number"], row["id"], vector.tobytes()) for row, vector in weighed),
        )
    sample = f"SELECT evidence FROM weighed WHERE decoy = ? ORDER BY id LIMIT {SAMPLE}"
    real_sample, decoy_sample = (_vectors(ledger.execute(sample, (d,)).fetchall()) for d in (0, 1))
    calibration = calibrate(real_sample, decoy_sample)
    for rows in in_parts(
        ledger.execute(
            "SELECT number, evidence, certainty, box_score FROM weighed CROSS JOIN glyphs"
            " USING (number) WHERE decoy = 0"
        )
    ):
        box_scores = np.array([row["box_score"] for row in rows])
        place_right = np.array([row["certainty"] for row in rows])
        confidence = calibration.box_and_label_right(_vectors(rows), box_scores) * place_right
        ledger.executemany(
            "UPDATE glyphs SET confidence = ? WHERE number = ?",
            zip(confidence.round(6).tolist(), (row["number"] for row in rows), strict=True),
        )
    ledger.execute("DROP TABLE weighed")
    ledger.execute("DROP TABLE drawn")
    return float(calibration.share_wrong(real_sample).mean()) if len(real_sample) else 0.0


def _questions(ledger: Ledger, classes: Classes) -> Iterator[Question]:
    """About the crops that have each label, and those that have it as their decoy."""
    decoy_labels = ledger.execute("SELECT DISTINCT label FROM drawn")
    for label in sorted({*classes.labels, *(row[0] for row in decoy_labels)}):
        exemplars = classes.exemplars(label), classes.exemplars(label, "agrees")
        decoys = ledger.execute(
            "SELECT number, features, 1 decoy, id, kind, d.support, d.against, g.label FROM drawn d"
            " JOIN glyphs g USING (number) JOIN crops USING (number) WHERE d.label = ?",
            (label,),
        )
        real = classes.members(label, "0 decoy, id, kind, support, against, label")
        for rows in in_parts(chain(real, decoys)):
            yield Question(label, as_crops(rows), exemplars, [row["label"] for row in rows], rows)


def _weigh(answer: Answer) -> np.ndarray:
    rows, (with_all, with_agreed) = answer.question.rows, answer.comparisons
    return evidence(
        np.array([row["support"] for row in rows]),
        np.array([row["against"] for row in rows]),
        np.array([row["kind"] == "note" for row in rows]),
        *(with_all.others, with_all.own, with_all.rival, with_agreed.others, with_agreed.own),
    )


def _vectors(rows: Sequence[sqlite3.Row]) -> np.ndarray:
    return np.array([np.frombuffer(row["evidence"], np.float32) for row in rows])

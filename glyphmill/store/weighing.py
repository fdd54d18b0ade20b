"""What the confidence model reads from a new ledger, and the evidence that it parks there."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np

from curate.likeness import Crops
from glyphmill.store.classes import Classes, as_crops
from glyphmill.store.ledger import PART_ROWS, Ledger


@dataclass(frozen=True)
class Claimants:
    """Glyphs that have one label, really or as their decoy. One entry a glyph."""

    crops: Crops
    decoy: np.ndarray
    ids: list[str]
    note: np.ndarray
    support: np.ndarray
    against: np.ndarray
    real_labels: list[str]


@dataclass(frozen=True)
class Weighed:
    """Real labels with their evidence. One entry a glyph."""

    numbers: np.ndarray
    evidence: np.ndarray
    certainty: np.ndarray
    box_scores: np.ndarray


def learn_pairs(
    ledger: Ledger, *, probability: float, count: int, pages: int, share: float
) -> None:
    """Enter the misreadings that reach these limits as variants, and count them as support."""
    ledger.sql.execute(
        """INSERT INTO learned (style, transcribed, printed, count, pages)
        SELECT style, label, reading, count(*), count(DISTINCT page_number) FROM glyphs g
        WHERE refusal = '' AND NOT agrees AND probability > ? AND label >= '⺀'
        GROUP BY style, label, reading
        HAVING count(*) >= ? AND count(DISTINCT page_number) >= ? AND count(*) >= ? * (
            SELECT count(*) FROM glyphs WHERE refusal = '' AND style = g.style AND label = g.label)""",
        (probability, count, pages, share),
    )
    ledger.sql.execute(
        """UPDATE glyphs SET support = min(1, support + probability),
            against = max(0, 1 - support - probability)
        WHERE refusal = '' AND (style, label, reading) IN (SELECT style, transcribed, printed FROM learned)"""
    )


class Weighing(Classes):
    """One style's labelled glyphs, and a sample of their decoys. Made by `weighing`."""

    def __init__(self, ledger: Ledger, style: str) -> None:
        super().__init__(ledger, "glyphs", "refusal = ''", style)

    def decoy_labels(self) -> list[str]:
        return [label for (label,) in self._sql.execute("SELECT DISTINCT label FROM drawn")]

    def agreed_exemplars(self, label: str) -> Crops:
        """Of the crops that the reader read as their label."""
        return self._sample(label, "agrees")

    def claimants(self, label: str) -> Iterator[Claimants]:
        real = self._sql.execute(
            f"SELECT number, features, 0, id, kind, support, against, label FROM {self._rows} ORDER BY id",
            (self._style, label),
        )
        decoys = self._sql.execute(
            "SELECT number, features, 1, id, kind, d.support, d.against, g.label FROM drawn d"
            " JOIN glyphs g USING (number) JOIN crops USING (number) WHERE d.label = ?",
            (label,),
        )
        rows = chain(real, decoys)
        while part := list(islice(rows, PART_ROWS)):
            _, _, decoy, ids, kinds, support, against, labels = zip(*part, strict=True)
            yield Claimants(
                crops=as_crops(part),
                decoy=np.array(decoy),
                ids=list(ids),
                note=np.array(kinds) == "note",
                support=np.array(support),
                against=np.array(against),
                real_labels=list(labels),
            )

    def add_evidence(self, claimants: Claimants, evidence: np.ndarray) -> None:
        """`evidence` is float32, one row a claimant."""
        keys = claimants.decoy.tolist(), claimants.crops.numbers.tolist(), claimants.ids
        rows = zip(*keys, (row.tobytes() for row in evidence), strict=True)
        self._sql.executemany("INSERT INTO weighed VALUES (?, ?, ?, ?)", rows)

    def evidence_sample(self, most: int, *, decoys: bool) -> np.ndarray:
        query = "SELECT evidence FROM weighed WHERE decoy = ? ORDER BY id LIMIT ?"
        return _vectors([blob for (blob,) in self._sql.execute(query, (decoys, most))])

    def weighed(self) -> Iterator[Weighed]:
        rows = self._sql.execute(
            "SELECT number, evidence, certainty, box_score FROM weighed CROSS JOIN glyphs"
            " USING (number) WHERE decoy = 0"
        )
        while part := rows.fetchmany(PART_ROWS):
            numbers, blobs, certainty, box_scores = map(list, zip(*part, strict=True))
            yield Weighed(
                np.array(numbers), _vectors(blobs), np.array(certainty), np.array(box_scores)
            )


@contextmanager
def weighing(ledger: Ledger, style: str, most_decoys: int) -> Iterator[Weighing]:
    sql = ledger.sql
    sql.execute(
        "CREATE TEMP TABLE weighed (decoy, number, id, evidence, PRIMARY KEY (decoy, number))"
    )
    sql.execute(
        "CREATE TEMP TABLE drawn AS SELECT d.* FROM decoys d JOIN glyphs USING (number)"
        " WHERE d.style = ? ORDER BY id LIMIT ?",
        (style, most_decoys),
    )
    sql.execute("CREATE INDEX drawn_by_class ON drawn (label)")
    yield Weighing(ledger, style)
    sql.execute("DROP TABLE weighed")
    sql.execute("DROP TABLE drawn")


def _vectors(blobs: list[bytes]) -> np.ndarray:
    return np.array([np.frombuffer(blob, np.float32) for blob in blobs])

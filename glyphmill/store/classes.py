"""Take crops from the ledger a class at a time, and each class in bounded parts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from curate.features import LENGTH
from curate.likeness import EXEMPLARS, Crops
from glyphmill.store.ledger import PART_ROWS, Ledger

KEPT = "verdicts JOIN crops USING (number) WHERE style = ? AND label = ? AND reason = ''"


@dataclass(frozen=True)
class Members:
    """Some crops of a class, in the order of their ids."""

    crops: Crops
    support: np.ndarray  # the reader's probability for the label, or 1 after a review


def as_crops(rows: Sequence[Sequence[Any]]) -> Crops:
    """From rows that start with a number and features."""
    features = np.frombuffer(b"".join(row[1] for row in rows), np.uint8)
    return Crops(np.array([row[0] for row in rows], int), features.reshape(-1, LENGTH))


class KeptClasses:
    """One style's glyphs that go into the dataset, under their labels after review."""

    def __init__(self, ledger: Ledger, style: str) -> None:
        self._sql, self._style = ledger.sql, style
        listed = (
            "SELECT DISTINCT label FROM verdicts WHERE style = ? AND reason = '' ORDER BY label"
        )
        self.labels: list[str] = [label for (label,) in self._sql.execute(listed, (style,))]

    def exemplars(self, label: str) -> Crops:
        """Ids are hashes, so the first few are a random sample that reruns draw again."""
        query = f"SELECT number, features FROM {KEPT} ORDER BY id LIMIT ?"
        return as_crops(self._sql.execute(query, (self._style, label, EXEMPLARS)).fetchall())

    def members(self, label: str) -> Iterator[Members]:
        support = "iif(reviewed OR settled, 1, (SELECT support FROM glyphs WHERE number = verdicts.number))"
        query = f"SELECT number, features, {support} FROM {KEPT} ORDER BY id"
        rows = self._sql.execute(query, (self._style, label))
        while part := rows.fetchmany(PART_ROWS):
            yield Members(as_crops(part), np.array([row[2] for row in part]))

"""Take crops from the ledger a class at a time, and each class in bounded parts."""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice

import numpy as np
from threadpoolctl import threadpool_limits

from align.variants import Variants, matching_key
from curate.features import LENGTH
from curate.likeness import EXEMPLARS, Crops, Likeness
from glyphmill.store.ledger import Ledger

PART_ROWS = 2048


@contextmanager
def one_thread() -> Iterator[None]:
    """Classes make thousands of small products, where BLAS threads only wait for each other."""
    with threadpool_limits(1):
        yield


def as_crops(rows: Sequence[sqlite3.Row]) -> Crops:
    features = np.frombuffer(b"".join(row["features"] for row in rows), np.uint8)
    return Crops(np.array([row["number"] for row in rows], int), features.reshape(-1, LENGTH))


def in_parts(rows: Iterator[sqlite3.Row]) -> Iterator[list[sqlite3.Row]]:
    return iter(lambda: list(islice(rows, PART_ROWS)), [])


class Classes:
    """One style's rows of `table` that meet `condition`, by label."""

    def __init__(self, ledger: Ledger, table: str, condition: str, style: str) -> None:
        self._ledger, self._style = ledger, style
        self._rows = (
            f"{table} JOIN crops USING (number) WHERE style = ? AND label = ? AND {condition}"
        )
        listed = (
            f"SELECT DISTINCT label FROM {table} WHERE style = ? AND {condition} ORDER BY label"
        )
        self.labels: list[str] = [row[0] for row in ledger.execute(listed, (style,))]

    def exemplars(self, label: str, also: str = "1") -> Crops:
        """Ids are hashes, so the first few are a random sample that reruns draw again."""
        query = (
            f"SELECT number, features FROM {self._rows} AND {also} ORDER BY id LIMIT {EXEMPLARS}"
        )
        return as_crops(self._ledger.execute(query, (self._style, label)).fetchall())

    def members(self, label: str, columns: str) -> Iterator[sqlite3.Row]:
        query = f"SELECT number, features, {columns} FROM {self._rows} ORDER BY id"
        return self._ledger.execute(query, (self._style, label))

    def likeness(self, variants: Variants) -> Likeness:
        by_key: dict[str, list[str]] = {}
        for label in self.labels:
            by_key.setdefault(matching_key(label), []).append(label)
        return Likeness(
            ((label, self.exemplars(label).features) for label in self.labels),
            lambda label: [kin for form in variants.forms(label) for kin in by_key.get(form, ())],
        )

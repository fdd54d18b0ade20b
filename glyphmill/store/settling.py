"""What decisions about printed forms read from the ledger."""

from collections.abc import Iterator, Sequence

import numpy as np

from glyphmill.store.classes import as_crops
from glyphmill.store.ledger import PART_ROWS, Ledger
from glyphmill.store.records import Glyph

# A label that is less sure does not teach what its character looks like.
SURE = 0.9
CLASS = "glyphs WHERE style = ? AND label = ? AND refusal = ''"


def glyphs_of_class(ledger: Ledger, style: str, label: str) -> Iterator[list[Glyph]]:
    """Those that the text gives this label, in parts."""
    rows = ledger.sql.execute(f"SELECT number FROM {CLASS}", (style, label))
    while part := rows.fetchmany(PART_ROWS):
        yield [ledger.glyph_numbered(number) for (number,) in part]


def features_of(ledger: Ledger, glyphs: Sequence[Glyph]) -> np.ndarray:
    query = "SELECT number, features FROM crops WHERE number = ?"
    return as_crops([ledger.sql.execute(query, (g.number,)).fetchone() for g in glyphs]).features


def sure_samples(ledger: Ledger, style: str, most: int) -> Iterator[tuple[str, np.ndarray]]:
    """Each label with the features of a few crops that surely show it."""
    query = (
        "SELECT number, features FROM crops WHERE number IN"
        f" (SELECT number FROM {CLASS} AND +confidence >= {SURE} ORDER BY id LIMIT ?)"
    )
    labels = "SELECT DISTINCT label FROM glyphs WHERE style = ? AND refusal = ''"
    for (label,) in ledger.sql.execute(labels, (style,)).fetchall():
        if rows := ledger.sql.execute(query, (style, label, most)).fetchall():
            yield label, as_crops(rows).features


def other_forms(ledger: Ledger, style: str, label: str, form: int | None, most: int) -> list[int]:
    """Some kept glyphs of a class that are not of this form. Of a large class only a part is met."""
    rows = ledger.sql.execute(
        "SELECT number FROM (SELECT number, form FROM verdicts"
        " WHERE style = ? AND label = ? AND reason = '' ORDER BY id LIMIT ?)"
        " WHERE form IS NOT ? LIMIT ?",
        (style, label, PART_ROWS, form or 0, most),
    )
    return [number for (number,) in rows]

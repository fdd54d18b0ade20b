"""The random order in which labels are judged to measure their precision."""

from collections.abc import Iterator
from typing import NamedTuple

from glyphmill.store.ledger import Ledger
from glyphmill.store.parts import PAGE_BITS


class Sampled(NamedTuple):
    number: int | None  # None if a reviewer has removed its box, or made it another
    label: str  # before review


def sampled(ledger: Ledger) -> Iterator[Sampled]:
    """The labels that the run accepted by itself, in that order."""
    rows = ledger.sql.execute(
        f"""SELECT iif(m.number IS NULL, s.glyph, v.number), s.label FROM sample s
        LEFT JOIN mendings m ON m.number = s.glyph >> {PAGE_BITS}
        LEFT JOIN verdicts v ON v.number = (SELECT number FROM lineages WHERE source = s.glyph)
        WHERE coalesce(v.accepted, s.confidence >= ?) ORDER BY s.number""",
        (ledger.fact("selection")["min_confidence"],),
    )
    return map(Sampled._make, rows)

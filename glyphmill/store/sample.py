"""The random order in which labels are judged to measure their precision.

It is drawn from each page's content and each glyph's box, so it is the same in every run.
"""

import hashlib
import heapq
from collections.abc import Iterator
from typing import NamedTuple

from glyphmill.store.corrections import Corrections
from glyphmill.store.ledger import Ledger

# Far more than anyone judges, even where most fall below --min-confidence.
DRAWN = 50_000


class Sampled(NamedTuple):
    number: int | None  # None if a reviewer has removed its box, or made it another
    label: str  # before review


def draw_sample(ledger: Ledger, corrections: Corrections) -> None:
    """Once for each ledger, before any page of it is mended."""
    if ledger.fact("sample_drawn"):
        return
    first_names = corrections.first_names()
    pages = ledger.sql.execute("SELECT number, page_id FROM pages")
    seeds = {number: first_names.get(page_id, (page_id,)) for number, page_id in pages}
    rows = ledger.sql.execute(
        "SELECT number, page_number, x0, y0, x1, y1 FROM glyphs WHERE refusal = ''"
    )
    draws = (
        (hashlib.sha256(ascii([*seeds[page], *box]).encode()).digest(), number)
        for number, page, *box in rows
    )
    numbers = [(number,) for _, number in heapq.nsmallest(DRAWN, draws)]
    ledger.sql.execute("DELETE FROM sample")
    ledger.sql.executemany("INSERT INTO sample (glyph) VALUES (?)", numbers)
    ledger.set_fact("sample_drawn", True)


def sampled(ledger: Ledger) -> Iterator[Sampled]:
    """The labels that the run accepted by itself, in that order."""
    rows = ledger.sql.execute(
        """SELECT v.number, coalesce(g.label, o.label) FROM sample s
        LEFT JOIN glyphs g ON g.number = s.glyph LEFT JOIN original_glyphs o ON o.number = s.glyph
        LEFT JOIN verdicts v ON v.number = coalesce(
            g.number, (SELECT number FROM lineages WHERE source = s.glyph))
        WHERE coalesce(v.accepted, o.confidence >= ?) ORDER BY s.number""",
        (ledger.fact("selection")["min_confidence"],),
    )
    return map(Sampled._make, rows)

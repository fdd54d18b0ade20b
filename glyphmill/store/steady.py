"""Steady differences: the glyphs that have one label, and seem to show one other character."""

from dataclasses import dataclass

from curate.verdicts import LIKELY_READING, REJECTED, SUSPECT_LABEL, WELL_BOXED
from glyphmill.store.ledger import Ledger

# One place may be a slip of either edition. From this many on it is a habit.
FEWEST_PLACES = 2
MEMBERS = f"""FROM glyphs WHERE refusal = '' AND label_right < {SUSPECT_LABEL}
    AND legible >= {LIKELY_READING} AND box_score >= {WELL_BOXED}
    AND NOT EXISTS (SELECT 1 FROM verdicts v WHERE v.number = glyphs.number
        AND (reviewed OR settled) AND reason != '{REJECTED}' AND printed != glyphs.seen)"""


@dataclass(frozen=True)
class Steady:
    style: str
    transcribed: str  # the label that the text gives
    printed: str
    count: int
    pages: int
    confidence: float  # the mean over its places, that the print has `printed` there
    numbers: list[int]  # its glyphs, the surest first


def steady_differences(ledger: Ledger) -> list[Steady]:
    """The largest first. A place that a review found to show something else is left out."""
    rows = ledger.sql.execute(
        f"""SELECT style, label, seen, count(*), count(DISTINCT page_number), avg(sure),
            group_concat(number)
        FROM (SELECT *, (1 - label_right) * legible sure {MEMBERS} ORDER BY sure DESC, number)
        GROUP BY style, label, seen HAVING count(*) >= {FEWEST_PLACES}
        ORDER BY count(*) DESC, style, label, seen"""
    )
    return [Steady(*facts, list(map(int, numbers.split(",")))) for *facts, numbers in rows]  # type: ignore[call-arg]

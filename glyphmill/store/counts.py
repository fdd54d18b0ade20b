"""Totals over a whole ledger. Those of glyphs are as they were when the verdicts were given."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

from glyphmill.store.ledger import SELECTED, Ledger
from glyphmill.store.tallies import THRESHOLDS

KEPT = """coalesce(sum(rows), 0), count(DISTINCT label), sum(rows * mean_confidence) / sum(rows),
    coalesce(sum(reviewed), 0) FROM classes"""


@dataclass(frozen=True)
class Kept:
    rows: int
    classes: int
    expected_precision: float | None
    reviewed: int


@dataclass(frozen=True)
class Labels:
    count: int
    expected_right: float


def tallied(ledger: Ledger, name: str) -> dict[tuple, Any]:
    """One of the totals that `tally` makes, by the style and the rest of its key."""
    ledger.stage(SELECTED)
    return {tuple(key): count for own, *key, count in ledger.fact("tally") if own == name}


def pages_by_reason(ledger: Ledger) -> dict[str, int]:
    return dict(ledger.sql.execute("SELECT reason, count(*) FROM pages GROUP BY 1"))


def glyphs_by_reason(ledger: Ledger) -> dict[str, int]:
    totals: Counter[str] = Counter()
    for (_, reason), count in tallied(ledger, "reasons").items():
        totals[reason] += count
    return totals


def works_placed(ledger: Ledger) -> set[str]:
    return {work for (work,) in ledger.sql.execute("SELECT DISTINCT work FROM pages") if work}


def glyphs_in_all(ledger: Ledger) -> int:
    return int(ledger.sql.execute("SELECT total(length) FROM places").fetchone()[0])


def kept(ledger: Ledger) -> Kept:
    return Kept(*ledger.sql.execute(f"SELECT {KEPT}").fetchone())


def kept_by_style(ledger: Ledger) -> dict[str, Kept]:
    rows = ledger.sql.execute(f"SELECT style, {KEPT} GROUP BY style")
    return {style: Kept(*figures) for style, *figures in rows}


def accepted(ledger: Ledger) -> Labels:
    """Before review and --top-n."""
    count, right = (sum(tallied(ledger, name).values()) for name in ("accepted", "accepted_right"))
    return Labels(count, float(right))


def class_sizes(ledger: Ledger, style: str) -> dict[str, int]:
    """The kept glyphs of each label."""
    return dict(ledger.sql.execute("SELECT label, rows FROM classes WHERE style = ?", (style,)))


def glyphs_on_placed_pages(ledger: Ledger) -> dict[str, int]:
    """By style."""
    query = "SELECT style, sum(glyphs) FROM pages WHERE reason = '' GROUP BY style"
    return dict(ledger.sql.execute(query))


def confidence_bins(ledger: Ledger, style: str) -> list[Labels]:
    """The labels, before review, from each of the THRESHOLDS up to the next."""
    counts, right = tallied(ledger, "bins"), tallied(ledger, "bins_right")
    keys = [(style, number) for number in range(len(THRESHOLDS))]
    return [Labels(counts.get(key, 0), right.get(key, 0.0)) for key in keys]

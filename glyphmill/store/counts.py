"""Totals over a whole ledger."""

from collections.abc import Sequence
from dataclasses import dataclass

from glyphmill.store.ledger import Ledger

KEPT = """count(*), count(DISTINCT label), avg(confidence), coalesce(sum(reviewed), 0)
    FROM verdicts WHERE reason = ''"""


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


def pages_by_reason(ledger: Ledger) -> dict[str, int]:
    return dict(ledger.sql.execute("SELECT reason, count(*) FROM pages GROUP BY 1"))


def glyphs_by_reason(ledger: Ledger) -> dict[str, int]:
    return dict(ledger.sql.execute("SELECT reason, count(*) FROM verdicts GROUP BY 1"))


def works_placed(ledger: Ledger) -> set[str]:
    return {work for (work,) in ledger.sql.execute("SELECT DISTINCT work FROM pages") if work}


def text_without_glyphs(ledger: Ledger) -> int:
    """Characters of the text that lie between two placed glyphs, and that no glyph stands for."""
    return int(ledger.sql.execute("SELECT total(length(skipped)) FROM glyphs").fetchone()[0])


def kept(ledger: Ledger) -> Kept:
    return Kept(*ledger.sql.execute(f"SELECT {KEPT}").fetchone())


def kept_by_style(ledger: Ledger) -> dict[str, Kept]:
    rows = ledger.sql.execute(f"SELECT style, {KEPT} GROUP BY style")
    return {style: Kept(*figures) for style, *figures in rows}


def accepted(ledger: Ledger) -> Labels:
    """Before review and --top-n."""
    query = "SELECT count(*), total(confidence) FROM verdicts WHERE accepted"
    return Labels(*ledger.sql.execute(query).fetchone())


def class_sizes(ledger: Ledger, style: str) -> dict[str, int]:
    """The kept glyphs of each label."""
    query = "SELECT label, count(*) FROM verdicts WHERE style = ? AND reason = '' GROUP BY label"
    return dict(ledger.sql.execute(query, (style,)))


def glyphs_on_placed_pages(ledger: Ledger) -> dict[str, int]:
    """By style."""
    query = "SELECT style, sum(glyphs) FROM pages WHERE reason = '' GROUP BY style"
    return dict(ledger.sql.execute(query))


def confidence_bins(ledger: Ledger, style: str, edges: Sequence[float]) -> list[Labels]:
    """The labels, before review, from each of the rising edges up to the next."""
    index = " + ".join(f"(confidence >= {edge})" for edge in edges[1:])
    rows = ledger.sql.execute(
        f"SELECT {index} bin, count(*), sum(confidence) FROM glyphs"
        " WHERE style = ? AND refusal = '' GROUP BY bin",
        (style,),
    )
    found = {number: Labels(count, right) for number, count, right in rows}
    return [found.get(number, Labels(0, 0.0)) for number in range(len(edges))]

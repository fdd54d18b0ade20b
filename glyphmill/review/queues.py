"""What to show a reviewer next, and what the verdicts so far say about precision."""

import sqlite3
from collections.abc import Iterable, Mapping
from itertools import accumulate, islice, takewhile
from math import sqrt

from align.glyphs import glyphs_of
from glyphmill.audit.views import GLYPH, Row, Views
from glyphmill.pipeline.record import searchable, shown_as
from glyphmill.store.ledger import Ledger, fact

Edits = Mapping[int, str | None]
QUEUE, CONTEXT, HITS = 40, 4, 100
Z_95 = 1.96
# Ids are hashes, so their order is a random one that stays the same from day to day.
RANDOM_ORDER = """SELECT number, g.label FROM verdicts v CROSS JOIN glyphs g USING (number)
    WHERE accepted ORDER BY v.id"""


def doubtful(views: Views, edits: Edits, *, refused: bool) -> list[Row]:
    """The least confident labels that were kept, or the most confident that were not."""
    side, order = ("<", "DESC") if refused else (">=", "ASC")
    rows = views.ledger.execute(
        f"SELECT number FROM glyphs WHERE refusal = '' AND confidence {side} ? ORDER BY confidence {order}",
        (fact(views.ledger, "selection")["min_confidence"],),
    )
    return _cards(views, rows, edits)


def sample(views: Views, edits: Edits) -> list[Row]:
    return _cards(views, views.ledger.execute(RANDOM_ORDER), edits)


def estimate(ledger: Ledger, edits: Edits) -> Row:
    """Precision before review, from the random order up to its first glyph without a verdict.

    Verdicts further on were given to glyphs that someone chose, and would bias it.
    """
    judged = list(takewhile(lambda row: row["number"] in edits, ledger.execute(RANDOM_ORDER)))
    right = sum(edits[row["number"]] == row["label"] for row in judged)
    low, high = wilson_interval(right, len(judged))
    precision = right / len(judged) if judged else None
    return {"judged": len(judged), "right": right, "precision": precision, "low": low, "high": high}


def wilson_interval(right: int, total: int) -> tuple[float, float]:
    if not total:
        return 0.0, 1.0
    middle = (right + Z_95**2 / 2) / (total + Z_95**2)
    half = Z_95 * sqrt(right * (total - right) / total + Z_95**2 / 4) / (total + Z_95**2)
    return max(0.0, middle - half), min(1.0, middle + half)


def _cards(views: Views, rows: Iterable[sqlite3.Row], edits: Edits) -> list[Row]:
    cards = []
    for number in islice((row["number"] for row in rows if row["number"] not in edits), QUEUE):
        card = glyph_state(views, number, with_crop=True)
        near = views.ledger.execute(
            "SELECT number, label, reading FROM glyphs WHERE number BETWEEN ? AND ? AND +page_number = ?",
            (number - CONTEXT, number + CONTEXT, card["page_number"]),
        ).fetchall()
        card["before"] = "".join(shown_as(dict(row)) for row in near if row["number"] < number)
        card["after"] = "".join(shown_as(dict(row)) for row in near if row["number"] > number)
        cards.append(card)
    return cards


def glyph_state(views: Views, number: int, *, with_crop: bool = False) -> Row:
    query = f"""SELECT {GLYPH}{", png" * with_crop} FROM glyphs g JOIN verdicts v USING (number)
        JOIN crops USING (number) WHERE number = ?"""
    return views.glyph(views.ledger.execute(query, (number,)).fetchone())


def search(ledger: Ledger, query: str) -> list[Row]:
    """Where a phrase stands on a page, whatever its punctuation and variant forms."""
    wanted = searchable("".join(glyphs_of(query, fact(ledger, "settings")["script"])))
    hits: list[Row] = []
    pages = (
        "SELECT number, volume, page, search_text FROM pages WHERE instr(search_text, ?) LIMIT ?"
    )
    for page in ledger.execute(pages, (wanted, HITS)).fetchall() if wanted else ():
        own = "SELECT id, label, reading FROM glyphs WHERE page_number = ? ORDER BY number"
        glyphs = list(map(dict, ledger.execute(own, (page["number"],))))
        shown = list(map(shown_as, glyphs))
        ends, start = list(accumulate(map(len, shown))), -1
        while len(hits) < HITS and (start := page["search_text"].find(wanted, start + 1)) >= 0:
            first = sum(end <= start for end in ends)
            last = sum(end < start + len(wanted) for end in ends) + 1
            parts = shown[max(0, first - 8) : first], shown[first:last], shown[last : last + 8]
            hits.append(
                {"page_number": page["number"], "volume": page["volume"], "page": page["page"]}
                | {
                    "id": glyphs[first]["id"],
                    "length": last - first,
                    "text": list(map("".join, parts)),
                }
            )
    return hits

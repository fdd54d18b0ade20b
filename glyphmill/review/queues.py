"""What to show a reviewer next, and what the verdicts so far say about precision."""

from collections.abc import Iterable, Mapping
from itertools import accumulate, islice, takewhile
from math import sqrt

from glyphmill.audit.views import Json, Views
from glyphmill.pipeline.record import searchable
from glyphmill.scripts import SCRIPTS
from glyphmill.store.ledger import Ledger

Edits = Mapping[int, str | None]
QUEUE, CONTEXT, HITS = 40, 4, 100
Z_95 = 1.96


def doubtful(views: Views, edits: Edits, *, refused: bool) -> list[Json]:
    """The least confident labels that were kept, or the most confident that were not."""
    threshold = views.ledger.fact("selection")["min_confidence"]
    return _cards(views, views.ledger.nearest_to_threshold(threshold, below=refused), edits)


def sample(views: Views, edits: Edits) -> list[Json]:
    return _cards(views, (number for number, _ in views.ledger.accepted_at_random()), edits)


def estimate(ledger: Ledger, edits: Edits) -> Json:
    """Precision before review, from the random order up to its first glyph without a verdict.

    Verdicts further on were given to glyphs that someone chose, and would bias it.
    """
    judged = list(takewhile(lambda glyph: glyph[0] in edits, ledger.accepted_at_random()))
    right = sum(edits[number] == label for number, label in judged)
    low, high = wilson_interval(right, len(judged))
    precision = right / len(judged) if judged else None
    return {"judged": len(judged), "right": right, "precision": precision, "low": low, "high": high}


def wilson_interval(right: int, total: int) -> tuple[float, float]:
    if not total:
        return 0.0, 1.0
    middle = (right + Z_95**2 / 2) / (total + Z_95**2)
    half = Z_95 * sqrt(right * (total - right) / total + Z_95**2 / 4) / (total + Z_95**2)
    return max(0.0, middle - half), min(1.0, middle + half)


def _cards(views: Views, numbers: Iterable[int], edits: Edits) -> list[Json]:
    cards = []
    for number in islice((number for number in numbers if number not in edits), QUEUE):
        entry = views.ledger.entry(number)
        glyphs = views.ledger.glyphs(entry.glyph.page_number)
        index = number - glyphs[0].number
        card = views.glyph(entry, with_crop=True)
        card["before"] = "".join(glyph.shown for glyph in glyphs[:index][-CONTEXT:])
        card["after"] = "".join(glyph.shown for glyph in glyphs[index + 1 :][:CONTEXT])
        cards.append(card)
    return cards


def search(ledger: Ledger, query: str) -> list[Json]:
    """Where a phrase stands on a page, whatever its punctuation and variant forms."""
    script = SCRIPTS[ledger.fact("settings")["script"]]
    wanted = searchable("".join(script.glyphs_of(query)))
    hits: list[Json] = []
    for page in islice(ledger.pages_with_text(wanted), HITS) if wanted else ():
        glyphs, text = ledger.glyphs(page.number), page.search_text or ""
        shown = [glyph.shown for glyph in glyphs]
        ends, start = list(accumulate(map(len, shown))), -1
        while len(hits) < HITS and (start := text.find(wanted, start + 1)) >= 0:
            first = sum(end <= start for end in ends)
            last = sum(end < start + len(wanted) for end in ends) + 1
            parts = shown[max(0, first - 8) : first], shown[first:last], shown[last : last + 8]
            hits.append(
                {"page_number": page.number, "volume": page.volume, "page": page.page}
                | {
                    "id": glyphs[first].id,
                    "length": last - first,
                    "text": list(map("".join, parts)),
                }
            )
    return hits

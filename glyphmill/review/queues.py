"""What to show a reviewer next."""

from collections.abc import Iterable, Mapping
from itertools import islice

from glyphmill.audit.views import Json, Views
from glyphmill.review.search import printed_text
from glyphmill.store.following import Applied
from glyphmill.store.sample import sampled

QUEUE, CONTEXT = 40, 4
Edits = Mapping[int, str | None]


def doubtful(views: Views, edits: Applied, *, refused: bool) -> list[Json]:
    """The least confident labels that were kept, or the most confident that were not."""
    threshold = views.ledger.fact("selection")["min_confidence"]
    nearest = views.ledger.nearest_to_threshold(threshold, below=refused)
    return cards(views, (number for number in nearest if number not in edits.labels), edits.labels)


def sample(views: Views, edits: Applied) -> list[Json]:
    numbers = (number for number, _ in sampled(views.ledger))
    return cards(views, (n for n in numbers if n and n not in edits.judged), edits.labels)


def cards(views: Views, numbers: Iterable[int], edits: Edits) -> list[Json]:
    shown = []
    for number in islice(numbers, QUEUE):
        entry = views.ledger.entry(number)
        text = [
            w for w in printed_text(views.ledger, entry.glyph.page_number, edits) if not w.stray
        ]
        card = views.glyph(entry, with_crop=True)
        card["before"] = "".join([w.spaced for w in text if w.glyph.number < number][-CONTEXT:])
        card["before"] += " " * bool(entry.glyph.spaced)
        card["after"] = "".join([w.spaced for w in text if w.glyph.number > number][:CONTEXT])
        shown.append(card)
    return shown

"""What to show a reviewer next."""

from collections.abc import Iterable, Mapping
from itertools import islice

from glyphmill.audit.views import Json, Views
from glyphmill.review.search import printed_text
from glyphmill.store.following import Applied
from glyphmill.store.lookups import nearest_to_threshold
from glyphmill.store.sample import sampled

QUEUE, CONTEXT = 40, 4
Edits = Mapping[int, str | None]


def doubtful(views: Views, edits: Applied, *, refused: bool) -> list[Json]:
    """The least confident labels that were kept, or the most confident that were not."""
    nearest = nearest_to_threshold(views.ledger, below=refused)
    return cards(views, (number for number in nearest if number not in edits.labels), edits.labels)


def sample(views: Views, edits: Applied) -> list[Json]:
    numbers = (number for number, _ in sampled(views.ledger))
    return cards(views, (n for n in numbers if n and n not in edits.judged), edits.labels)


def cards(views: Views, numbers: Iterable[int], edits: Edits) -> list[Json]:
    shown = views.cards(list(islice(numbers, QUEUE)))
    texts = {
        page: printed_text(views.ledger, page, edits) for page in {c["page_number"] for c in shown}
    }
    for card in shown:
        number, written = card["number"], texts[card["page_number"]]
        text = [one for one in written if not one.stray]
        card["before"] = "".join([w.spaced for w in text if w.glyph.number < number][-CONTEXT:])
        card["before"] += " " * any(w.glyph.spaced for w in written if w.glyph.number == number)
        card["after"] = "".join([w.spaced for w in text if w.glyph.number > number][:CONTEXT])
    return shown

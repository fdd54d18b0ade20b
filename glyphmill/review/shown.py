"""The report's views by the names of their files, and the reviewer's own."""

from dataclasses import asdict
from typing import Any

from glyphmill.audit.views import CROPS, LISTS
from glyphmill.review import queues
from glyphmill.review.desk import Sitting
from glyphmill.review.rescue import candidates_view
from glyphmill.review.search import search
from glyphmill.review.settling import steady_view

LATEST_EDITS = 500


def view(sitting: Sitting, name: str, query: str) -> Any:
    """None if there is no such view."""
    views, ledger, edits = sitting.views, sitting.ledger, sitting.edits
    kind, _, rest = name.partition("/")
    numbers = [int(part) for part in rest.split("-") if part.isdecimal() and len(part) < 10]
    match kind, numbers:
        case "overview" | "pages", []:
            return sitting.total(kind)
        case "styles", []:
            return views.styles()
        case "page", [number]:
            return views.page(number)
        case "candidates", [number]:
            return candidates_view(sitting, number)
        case "classes", []:
            return sitting.total(kind) | {"part": CROPS}
        case "class", [number, part]:
            found = sitting.total("classes")["rows"][number : number + 1]
            return views.crops(found[0][0], found[0][1], part) if found else None
        case "steady", [part]:
            return steady_view(sitting, part)
        case _, [part] if kind in LISTS:
            return next(views.listed(kind, part))
        case "doubtful" | "refused", []:
            return queues.doubtful(views, edits, refused=kind == "refused")
        case "sample", []:
            return queues.sample(views, edits)
        case "cards", []:
            glyphs = sitting.glyphs(query.split(",")[: queues.QUEUE])
            cropped = (glyph.number for glyph in glyphs if ledger.has_crops(glyph.page_number))
            return queues.cards(views, cropped, edits.labels)
        case "search", []:
            return search(ledger, sitting.script, edits.labels, query)
        case "history", []:
            return list(map(asdict, sitting.corrections.history(LATEST_EDITS)))
    return None

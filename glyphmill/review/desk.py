"""A run under review: its ledger, and the corrections in force at this moment."""

import threading
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from typing import Any

from glyphmill.audit.views import CROPS, LISTS, Json, Views
from glyphmill.errors import GlyphmillError
from glyphmill.review import queues
from glyphmill.scripts import SCRIPTS
from glyphmill.store.corrections import Applied, Corrections, Target, open_corrections
from glyphmill.store.folder import RunFolder
from glyphmill.store.ledger import Ledger, open_ledger
from glyphmill.store.records import Glyph

ACTIONS = ("accept", "relabel", "reject")
MOST_GLYPHS = 2000
# Views that count every glyph, which takes seconds in a large run.
TOTALS = ("overview", "pages", "classes")


@dataclass
class Sitting:
    """What one request works with."""

    ledger: Ledger
    corrections: Corrections
    edits: Applied
    totals: dict[str, Json]  # those of TOTALS that have been counted from these verdicts

    @property
    def views(self) -> Views:
        return Views(self.ledger, self.edits.labels)

    def total(self, name: str) -> Json:
        if name not in self.totals:
            self.totals[name] = getattr(self.views, name)()
        return self.totals[name]

    def view(self, name: str, query: str) -> Any:
        """The report's views by the names of their files, and the reviewer's own."""
        views, labels = self.views, self.edits.labels
        kind, _, rest = name.partition("/")
        numbers = [int(part) for part in rest.split("-") if part.isdecimal() and len(part) < 10]
        match kind, numbers:
            case "overview" | "pages", []:
                return self.total(kind)
            case "page", [number]:
                return views.page(number)
            case "classes", []:
                return self.total(kind) | {"part": CROPS}
            case "class", [number, part]:
                found = self.total("classes")["rows"][number : number + 1]
                return views.crops(found[0][0], found[0][1], part) if found else None
            case _, [part] if kind in LISTS:
                return next(views.listed(kind, part))
            case "doubtful" | "refused", []:
                return queues.doubtful(views, labels, refused=kind == "refused")
            case "sample", []:
                return queues.sample(views, labels)
            case "search", []:
                return queues.search(self.ledger, query)
            case "history", []:
                return list(map(asdict, self.corrections.history(500)))
        return None

    def status(self) -> Json:
        pending = self.edits.revision - self.ledger.fact("corrections")["revision"]
        return {"pending": pending, "estimate": queues.estimate(self.ledger, self.edits.labels)}

    def states(self, ids: list[str]) -> list[Json]:
        glyphs = self._glyphs(ids, strict=False)
        return [self.views.glyph(self.ledger.entry(glyph.number)) for glyph in glyphs]

    def edit(self, name: str, action: str, ids: list[str], label: str) -> int:
        if action not in ACTIONS or not ids:
            raise GlyphmillError(f"an edit needs some glyphs and one of {', '.join(ACTIONS)}")
        if action == "relabel":
            self._check_label(label)
        targets = []
        for glyph in self._glyphs(ids, strict=True):
            was = self.edits.labels.get(glyph.number) or glyph.label
            if action == "accept" and not was:
                raise GlyphmillError("this glyph has no label to accept: relabel it")
            page = self.ledger.page(glyph.page_number)
            assert page is not None
            new = {"accept": was, "relabel": label, "reject": None}[action]
            targets.append(Target(page, glyph, was, new))
        edit = self.corrections.add(name, action, targets)
        if edit == self.edits.revision + 1:
            labels = self.edits.labels | {target.glyph.number: target.label for target in targets}
            self.edits = replace(self.edits, labels=labels, revision=edit)
        else:
            self.edits = self.corrections.apply(self.ledger)
        return edit

    def undo(self, name: str, edit: int | None) -> int:
        undone = self.corrections.undo(name, edit)
        if undone is None:
            raise GlyphmillError("there is nothing to undo")
        self.edits = self.corrections.apply(self.ledger)
        return undone

    def _check_label(self, label: str) -> None:
        script = SCRIPTS[self.ledger.fact("settings")["script"]]
        glyphs = script.glyphs_of(label)
        fits = 1 <= len(glyphs) <= script.longest_ligature
        plain = not any(unicodedata.category(char) in {"Cc", "Cs"} for char in label)
        if not (fits and plain and "".join(glyphs) == label and len(label) <= 50):
            raise GlyphmillError(f"{label!r} is not one {script.name.title()} glyph")

    def _glyphs(self, ids: list[str], *, strict: bool) -> list[Glyph]:
        if len(ids) > MOST_GLYPHS:
            raise GlyphmillError(f"at most {MOST_GLYPHS} glyphs can be changed at once")
        glyphs = [self.ledger.cropped_glyph(one) for one in dict.fromkeys(ids)]
        if strict and None in glyphs:
            raise GlyphmillError("no such glyph on a placed page; if the run was repeated, reload")
        return [glyph for glyph in glyphs if glyph]


class Desk:
    """Serves one request at a time. Files are opened anew for each, as a rerun may replace them."""

    def __init__(self, run: RunFolder) -> None:
        self.run, self.lock = run, threading.RLock()
        self._known: tuple[str, Applied] | None = None
        self._totals: tuple[Json, dict[str, Json]] = {}, {}

    @contextmanager
    def sitting(self) -> Iterator[Sitting]:
        with (
            self.lock,
            open_ledger(self.run) as ledger,
            open_corrections(self.run, create=True) as corrections,
        ):
            identity, known = ledger.fact("identity"), self._known
            current = known and known[0] == identity and known[1].revision == corrections.revision()
            edits = known[1] if known and current else corrections.apply(ledger)
            if self._totals[0] != (state := ledger.verdicts_state()):
                self._totals = state, {}
            sitting = Sitting(ledger, corrections, edits, self._totals[1])
            yield sitting
            self._known = identity, sitting.edits

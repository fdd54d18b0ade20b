"""A run under review: its ledger, and the corrections in force at this moment."""

import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial

import numpy as np

from extractor.errors import ScanError
from glyphmill.audit.precision import measure
from glyphmill.audit.views import Json, Views
from glyphmill.errors import GlyphmillError
from glyphmill.pipeline.decisions import Centres, Settler, centres_in
from glyphmill.pipeline.mending.pages import Greys, grey_of, is_behind, mend_page
from glyphmill.review.live import LiveVerdicts
from glyphmill.scripts import SCRIPTS
from glyphmill.scripts.script import Script
from glyphmill.store.corrections import Corrections, Logged, open_corrections
from glyphmill.store.counts import kept_by_style
from glyphmill.store.edits import Decision, Mark, PageKey, Step, Target
from glyphmill.store.folder import RunFolder
from glyphmill.store.following import Applied, PageEdits, edits_by_page, edits_on, page_of
from glyphmill.store.index import glyphs_with_ids
from glyphmill.store.ledger import Ledger, open_ledger
from glyphmill.store.lookups import features_of
from glyphmill.store.mended import Mended
from glyphmill.store.records import Glyph, PageRecord
from glyphmill.store.steady import Steady, steady_differences

MOST_GLYPHS = 2000
# Views that list every page or class, which takes seconds in a large run.
TOTALS = ("overview", "pages", "classes")
# Scans that stay decoded, so that a changed box gets its crop at once.
OPEN_SCANS = 2


@dataclass
class Memory:
    """What is kept from one request to the next."""

    greys: Greys
    decoding: AbstractContextManager  # is held by whatever opens a scan
    edits: Applied = field(default_factory=Applied)
    edits_state: tuple | None = None  # that of the files when `edits` was true of them
    decisions: list[Logged[Decision]] = field(default_factory=list)
    # These hold while the ledger's verdicts have the state below.
    centres: dict[str, Centres] = field(default_factory=dict)
    steady: list[Steady] | None = None
    totals: dict[str, Json] = field(default_factory=dict)
    totals_state: Json | None = None


class Sitting:
    """What one request works with."""

    def __init__(
        self, run: RunFolder, ledger: Ledger, corrections: Corrections, memory: Memory
    ) -> None:
        self.run, self.ledger, self.corrections, self.memory = run, ledger, corrections, memory
        if memory.totals_state != (state := ledger.verdicts_state()):
            memory.totals, memory.centres, memory.steady = {}, {}, None
            memory.totals_state = state
        if memory.edits_state != self._state():
            self._read_edits()

    @property
    def edits(self) -> Applied:
        return self.memory.edits

    @property
    def script(self) -> Script:
        return SCRIPTS[self.ledger.fact("settings")["script"]]

    @property
    def views(self) -> Views:
        threshold = self.ledger.fact("selection")["min_confidence"]
        return Views(self.ledger, LiveVerdicts(self.edits, self.settler, threshold))

    @property
    def settler(self) -> Settler:
        decisions = (logged.part for logged in self.memory.decisions)
        return Settler(decisions, partial(features_of, self.ledger), self.centres)

    def centres(self, style: str) -> Centres:
        if style not in self.memory.centres:
            self.memory.centres[style] = centres_in(self.ledger, style)
        return self.memory.centres[style]

    def steady_differences(self) -> list[Steady]:
        """Grouping them takes a while in a large run, so it is done again only when written."""
        if self.memory.steady is None:
            self.memory.steady = steady_differences(self.ledger)
        return self.memory.steady

    def total(self, name: str) -> Json:
        if name not in self.memory.totals:
            self.memory.totals[name] = getattr(self.views, name)()
        return self.memory.totals[name]

    def status(self) -> Json:
        pending = self.corrections.revision() - self.ledger.fact("corrections")["revision"]
        pending = pending or len(self.ledger.touched_pages())
        estimate = measure(self.ledger, self.edits.judged)
        return {"pending": pending, "estimate": estimate, "vertical": self.script.vertical}

    def states(self, ids: list[str]) -> list[Json]:
        return self.states_of(self.glyphs(ids))

    def states_of(self, glyphs: Iterable[Glyph]) -> list[Json]:
        return self.views.glyphs(self.ledger.with_verdicts(list(glyphs)))

    def glyphs(self, ids: list[str]) -> list[Glyph]:
        """Those that the ledger has, in the order of their ids."""
        if len(ids) > MOST_GLYPHS:
            raise GlyphmillError(f"at most {MOST_GLYPHS} glyphs can be changed at once")
        return list(filter(None, map(glyphs_with_ids(self.ledger, ids).get, dict.fromkeys(ids))))

    def page(self, number: int) -> PageRecord:
        page = self.ledger.page(number) if 0 < number < 2**62 else None
        if page is None or not page.width:
            raise GlyphmillError("no such page has been read; if the run was repeated, reload")
        return page

    def marks(self, glyphs: Iterable[Glyph]) -> tuple[Mark, ...]:
        mended = Mended(self.ledger)
        return tuple(Mark(glyph.box, mended.origin(glyph.number)) for glyph in glyphs)

    def targets(self, verdicts: Sequence[tuple[Glyph, str | None, str | None]]) -> list[Target]:
        """From glyphs, each with the label that it had and its new one."""
        pages = {g.page_number: None for g, _, _ in verdicts}
        keys = {number: PageKey.of(self.page(number)) for number in pages}
        marks = self.marks(glyph for glyph, _, _ in verdicts)
        return [
            Target(keys[glyph.page_number], mark, glyph.reading, was, label)
            for (glyph, was, label), mark in zip(verdicts, marks, strict=True)
        ]

    def log(
        self,
        name: str,
        action: str,
        verdicts: Sequence[tuple[Glyph, str | None, str | None]] = (),
        *,
        steps: Sequence[Step] = (),
        decision: Decision | None = None,
        summary: str | None = None,
    ) -> int:
        """Make one edit. One that could not be carried out is not logged."""
        targets = self.targets(verdicts)
        if decision:
            targets = [replace(target, printed=decision.printed) for target in targets]
        add = partial(self.corrections.add, steps=steps, decision=decision, summary=summary)
        pages = self._pages([target.page for target in targets] + [step.page for step in steps])
        mended, before = Mended(self.ledger), self._state()
        if not steps and not any(mended.original_page(page).reason for page in pages):
            edit = add(name, action, targets)
            for (glyph, _, _), target in zip(verdicts, targets, strict=True):
                self.edits.give(glyph.number, target, action)
        else:
            with self.run.writing(), scan_errors(pages[0]):
                for page in pages:
                    self.memory.greys(page)
                edit = add(name, action, targets)
                self._follow(pages)
        self._keep_up(before)
        return edit

    def undo(self, name: str, edit: int | None) -> int:
        if (wanted := self.corrections.undoable(name, edit)) is None:
            raise GlyphmillError("there is nothing to undo")
        pages, before = self._pages(self.corrections.pages_of(wanted)), self._state()
        if mended := [page for page in pages if Mended(self.ledger).mending(page.number)]:
            with self.run.writing(), scan_errors(mended[0]):
                self.corrections.undo(name, wanted)
                self._follow(pages)
        else:
            self.corrections.undo(name, wanted)
            self._follow(pages)
        self._keep_up(before)
        return wanted

    def _pages(self, keys: Iterable[PageKey]) -> list[PageRecord]:
        pages = (page_of(self.ledger, key) for key in dict.fromkeys(keys))
        return list({page.number: page for page in pages if page}.values())

    def _follow(self, pages: list[PageRecord]) -> None:
        """Bring these pages, and what is remembered of them, up to the log."""
        for page in pages:
            edits = edits_on(self.ledger, self.corrections, page)
            self.edits.forget(Mended(self.ledger).boxes(page.number))
            if is_behind(self.ledger, edits):
                self.memory.steady = None  # its glyphs get other numbers
                with self.ledger.changing(), self._turn_to_read(edits):
                    mend_page(self.run, self.ledger, edits, self.memory.greys)
            self.edits.take(self.ledger, edits)

    def _turn_to_read(self, edits: PageEdits) -> AbstractContextManager:
        """A page that was placed in review has its scan opened whenever it is mended."""
        return self.memory.decoding if any(s.part.text for s in edits.steps) else nullcontext()

    def _state(self) -> tuple:
        return (
            self.ledger.fact("identity"),
            Mended(self.ledger).state(),
            self.corrections.revision(),
        )

    def _keep_up(self, before: tuple) -> None:
        """After an edit of our own. If another process made one meanwhile, all is read again."""
        if self.corrections.revision() == before[-1] + 1:
            self.memory.edits_state = self._state()
            self.memory.decisions = list(self.corrections.decisions(self.memory.decisions))
        else:
            self._read_edits()

    def _read_edits(self) -> None:
        revision = self.corrections.revision()
        edited, _ = edits_by_page(self.ledger, self.corrections)
        for number in Mended(self.ledger).mendings().keys() - edited.keys():
            edited[number] = PageEdits(self.page(number))
        # A server was killed between the log and the ledger, or the log is newer than this ledger.
        for edits in edited.values():
            if is_behind(self.ledger, edits):
                with (
                    suppress(GlyphmillError, ScanError),
                    self.run.writing(),
                    self.ledger.changing(),
                ):
                    mend_page(self.run, self.ledger, edits, self.memory.greys)
        self.memory.edits = Applied()
        self.memory.decisions = list(self.corrections.decisions(self.memory.decisions))
        if self.memory.edits_state and self.memory.edits_state[:-1] != self._state()[:-1]:
            self.memory.steady = None
        for edits in edited.values():
            self.edits.take(self.ledger, edits)
        self.memory.edits_state = *self._state()[:-1], revision


@contextmanager
def scan_errors(page: PageRecord) -> Iterator[None]:
    try:
        yield
    except ScanError as error:
        raise GlyphmillError(f"{page.scan_path}: {error}") from error


class Desk:
    """Serves one request at a time. Files are opened anew for each, as a rerun may replace them."""

    def __init__(self, run: RunFolder) -> None:
        self.run, self.lock = run, threading.RLock()
        # Scans are decoded without holding up edits, but one at a time: PDFium has no threads.
        self.decoding = threading.RLock()
        self._decoded = lru_cache(maxsize=OPEN_SCANS)(self._decode)
        self.memory = Memory(lambda page: self._decoded(_scan_facts(page)), self.decoding)

    def _decode(self, page: PageRecord) -> np.ndarray:
        with self.decoding:
            return grey_of(self.run, page)

    def count_totals(self) -> None:
        with self.sitting() as sitting:
            for name in TOTALS:
                sitting.total(name)
            sitting.steady_differences()
            for style in kept_by_style(sitting.ledger):
                sitting.centres(style)

    @contextmanager
    def sitting(self, *, editing: bool = True) -> Iterator[Sitting]:
        with (
            self.lock,
            open_ledger(self.run) as ledger,
            open_corrections(self.run, create=editing) as corrections,
        ):
            yield Sitting(self.run, ledger, corrections, self.memory)


def _scan_facts(page: PageRecord) -> PageRecord:
    """The record without what mending changes."""
    unplaced = replace(page, work=None, text_start=None, text_end=None, score=0, reason="")
    return replace(unplaced, glyphs=0, glyph_size=0, search_text=None)

"""The whole extraction: read pages, locate, align, accept, rank, write."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from functools import lru_cache
from itertools import groupby
from typing import Any

from align.works import propose
from extractor.lines.ligatures import USUAL, Ligatures
from glyphmill.audit.summary import summarise
from glyphmill.errors import GlyphmillError
from glyphmill.job.inventory import (
    Scan,
    report_passed_over,
)
from glyphmill.job.settings import Shelf
from glyphmill.pipeline.causes import find_causes
from glyphmill.pipeline.characters import record_shares
from glyphmill.pipeline.confidence import assess
from glyphmill.pipeline.copies import find_copies
from glyphmill.pipeline.identity import inherited_from, share
from glyphmill.pipeline.joining import check_joinable, take_in
from glyphmill.pipeline.label import LabelTask
from glyphmill.pipeline.ligatures import Book, book_of, learn_ligatures, pages_to_study
from glyphmill.pipeline.losses import mention_losses
from glyphmill.pipeline.own_texts import OwnTexts
from glyphmill.pipeline.packing import Sheet, pack
from glyphmill.pipeline.placing import Placed, PlaceTask, place_volume
from glyphmill.pipeline.plan import Plan
from glyphmill.pipeline.publish import publish
from glyphmill.pipeline.reading import CRASHED, ReadTask
from glyphmill.pipeline.record import Outline, label_page, record_page
from glyphmill.pipeline.selection import select
from glyphmill.pipeline.splitting import carry_over_splits
from glyphmill.pipeline.survey import Survey, SurveyTask, survey_page
from glyphmill.pipeline.texts import Texts, drop_stale_segments, open_texts, text_counts
from glyphmill.store import counts
from glyphmill.store.cache import Cache, key_of
from glyphmill.store.folder import RunFolder
from glyphmill.store.ledger import Ledger, draft_ledger, open_ledger
from glyphmill.system.console import progress, warn
from glyphmill.system.executors import Executor, LocalPool
from glyphmill.system.spool import spooled

# The library's commonest characters: the audit lists those without a crop.
COMMON_CHARACTERS = 4000


class NothingLabelledError(GlyphmillError):
    """A run gave no rows, so the run folder's earlier dataset was left alone."""

    def __init__(self, summary: dict[str, Any]) -> None:
        super().__init__("no glyph was labelled")
        self.summary = summary


def extract(plan: Plan, run: RunFolder, executor: Executor) -> dict[str, Any]:
    """The summary of the new dataset. The caller holds the run."""
    report_passed_over(plan.passed_over)
    if plan.job.add and run.has_ledger():
        check_joinable(asdict(plan.job.reading), run)
    with draft_ledger(run) as draft:
        summary = fill_ledger(plan, run, executor, draft.ledger)
        if not summary["rows"] and run.has_rows():
            raise NothingLabelledError(summary)
        mention_losses(run, draft.ledger)
        draft.adopt()
    return publish(run, executor)


def fill_ledger(plan: Plan, run: RunFolder, executor: Executor, ledger: Ledger) -> dict[str, Any]:
    """The summary of a new ledger, once it holds every page, confidence and verdict."""
    if isinstance(executor, LocalPool):
        executor.start_early(__name__, plan.pages)
    texts = open_texts(plan.works, plan.job.reading, run.cache, plan.pairs)
    drop_stale_segments(texts)
    stages = Stages(plan, texts, run.cache, executor)
    inherited = inherited_from(run, plan.scans())
    ledger.set_fact("inherited", inherited)
    carry_over_splits(run, ledger)
    surveyed = stages.survey(share(inherited, run.cache), stages.copies(run))
    placed = spooled(stages.place(surveyed, ledger), run.cache.folder)
    labelled = progress(stages.label(stages.study(placed)), "Aligning", plan.pages)
    pack(ledger, spooled(stages.record(labelled, ledger), run.cache.folder), run.cache, executor)
    _record_facts(ledger, stages)
    if plan.job.add and run.has_ledger():
        take_in(ledger, [run])
    assess(ledger, plan.job.reading, run.cache, executor)
    select(run, ledger, plan.job.selection, executor)
    return summarise(ledger)


class Stages:
    """Workers do each, and between them the pages wait on disk."""

    def __init__(self, plan: Plan, texts: Texts, cache: Cache, executor: Executor) -> None:
        self.plan, self.texts, self.cache, self._executor = plan, texts, cache, executor
        self._propose = lru_cache(maxsize=4)(lambda title: propose(title, texts.library.works))
        self._own_texts = OwnTexts(plan.page_texts, texts.library, plan.job.reading.encoding)
        self.ligatures: dict[Book, Ligatures] = {}
        self.pages_read = self.text_without_glyphs = 0

    def _read_task(self, scan: Scan) -> ReadTask:
        options = self.plan.options[scan.shelf.model]
        return ReadTask(scan, options, self.cache, self.plan.job.reading.encoding)

    def _proposed(self, scan: Scan) -> frozenset[str]:
        return self._propose(scan.shelf.title or scan.volume.rpartition("/")[2])

    def copies(self, run: RunFolder) -> dict[Scan, Scan]:
        known: set[str | None] = set()
        with suppress(GlyphmillError), open_ledger(run) as earlier:
            known = {page.page_hash for page in earlier.pages(placed=True)}

        def preferred(scan: Scan, page_hash: str) -> tuple[bool, bool]:
            """The one that has a text of its own, then the one that may have corrections."""
            return scan in self.plan.page_texts, page_hash in known

        scans = self.plan.scans()
        return find_copies(scans, self.plan.pages, self.cache, self._executor, preferred)

    def survey(self, inherited_key: str, copies: dict[Scan, Scan]) -> Iterator[tuple[Scan, Survey]]:
        """All pages are read before any is handed on. Their results wait in a private file."""
        scans = self.plan.scans()
        tasks = (
            SurveyTask(
                self._read_task(s), self.texts, self._proposed(s), inherited_key, copies.get(s)
            )
            for s in scans
        )
        results = progress(self._executor.map(survey_page, tasks), "Reading", self.plan.pages)
        return spooled(
            (self._noted(task.read.scan, one) for task, one in results), self.cache.folder
        )

    def _noted(self, scan: Scan, survey: Survey | None) -> tuple[Scan, Survey]:
        survey = survey or Survey.failed(CRASHED)
        if survey.error:
            warn(f"{scan}: skipped: {survey.error}")
        self.pages_read += survey.fresh
        return scan, survey

    def place(self, surveyed: Iterable[tuple[Scan, Survey]], ledger: Ledger) -> Iterator[Placed]:
        volumes = groupby(surveyed, lambda entry: (entry[0].shelf, entry[0].volume))
        tasks = (self._place_task(*zip(*pages, strict=True)) for _, pages in volumes)
        for task, placed in self._executor.map(place_volume, tasks):
            if placed is None:
                raise GlyphmillError(f"the volume {task.scans[0].volume}: {CRASHED}: divide it")
            ledger.write("volumes", [placed[0]])
            yield from map(Placed, task.scans, task.surveys, placed[1])

    def _place_task(self, scans: Sequence[Scan], surveys: Sequence[Survey]) -> PlaceTask:
        own_texts = [
            self._own_texts.of(scan) if survey.has_glyphs else None
            for scan, survey in zip(scans, surveys, strict=True)
        ]
        proposed, script = self._proposed(scans[0]), self.texts.script.name
        return PlaceTask(scans, surveys, own_texts, proposed, script, self.cache)

    def _label_task(self, page: Placed) -> LabelTask:
        return LabelTask(
            read=self._read_task(page.scan),
            texts=self.texts,
            page_id=page.survey.identity.page_id,
            page_key=page.survey.key,
            passages=page.placement.passages,
            ligatures=self.ligatures.get(book_of(page.scan), USUAL),
        )

    def study(self, placed: Iterable[Placed]) -> Iterable[Placed]:
        """The same pages, once some of each volume's have shown its ligatures."""
        if self.texts.script.study is None:
            return placed
        tasks: list[LabelTask] = []

        def sampled() -> Iterator[Placed]:
            for _, group in groupby(placed, lambda page: book_of(page.scan)):
                pages = list(group)
                tasks.extend(map(self._label_task, pages_to_study(pages)))
                yield from pages

        waiting = spooled(sampled(), self.cache.folder)
        self.ligatures = learn_ligatures(tasks, self._executor)
        return waiting

    def label(self, placed: Iterable[Placed]) -> Iterator[tuple[Placed, Outline | str]]:
        waiting: deque[Placed] = deque()

        def tasks() -> Iterator[LabelTask]:
            for page in placed:
                waiting.append(page)
                if not page.survey.error:
                    yield self._label_task(page)

        for _, outcome in self._executor.map(label_page, tasks()):
            while (page := waiting.popleft()).survey.error:
                yield page, page.survey.error
            if not isinstance(outcome, Outline):
                warn(f"{page.scan}: skipped: {outcome or CRASHED}")
            yield page, outcome or CRASHED
        yield from ((page, page.survey.error) for page in waiting)

    def record(
        self, labelled: Iterable[tuple[Placed, Outline | str]], ledger: Ledger
    ) -> Iterator[Sheet]:
        for page, outcome in labelled:
            self.text_without_glyphs += 0 if isinstance(outcome, str) else outcome.skipped
            if sheet := record_page(ledger, page, outcome):
                yield sheet


def _absolute(shelf: Shelf) -> Shelf:
    return replace(
        shelf, scans=shelf.scans.absolute(), model=shelf.model and shelf.model.absolute()
    )


def _record_facts(ledger: Ledger, stages: Stages) -> None:
    plan, job = stages.plan, stages.plan.job
    inputs = {
        "volumes": {volume.volume: volume.scans_hash for volume in ledger.volumes()},
        "works": {w.name: key_of([stages.cache.digest(f) for f in w.files]) for w in plan.works},
        "models": {s.style: plan.options[s.model].model_identity for s in job.shelves if s.model},
    }
    paths = {
        "volumes": [asdict(_absolute(shelf)) for shelf in job.shelves],
        "texts": [path.absolute() for path in job.texts],
        "page_texts": [path.absolute() for path in job.page_texts],
        "variants": [path.absolute() for path in job.variants],
    }
    ledger.set_fact("inputs", inputs)
    ledger.set_fact("settings", paths | asdict(job.reading))
    ledger.set_fact("variant_pairs", plan.pairs)
    ledger.set_fact("common_characters", stages.texts.library.commonest(COMMON_CHARACTERS))
    record_shares(ledger, stages.texts.library)
    ledger.set_fact("ligatures", {volume: own for (_, volume), own in stages.ligatures.items()})
    ledger.set_fact("pages_read", stages.pages_read)
    texts, own_texts = stages.texts, {text.source.name for text in plan.page_texts.values()}
    ledger.set_fact("causes", find_causes(ledger, texts.script, texts.library, own_texts))
    text = text_counts(texts.library, counts.works_placed(ledger))
    ledger.set_fact("text", text | {"without_glyphs": stages.text_without_glyphs})
    ledger.set_fact("skipped_texts", stages.texts.library.problems)
    ledger.set_fact("skipped_files", plan.passed_over)

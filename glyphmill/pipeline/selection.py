"""Bring a ledger's verdicts up to date with the selection and the corrections.

The main process applies the corrections and plans. The tasks are in `verdicts` and `ranking`.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from align.variants import Pair
from glyphmill import __version__
from glyphmill.audit.collation import collate, steady_counts
from glyphmill.audit.precision import measure
from glyphmill.job.settings import Selection
from glyphmill.pipeline.decisions import centres_in
from glyphmill.pipeline.mending.pages import apply_corrections
from glyphmill.pipeline.ranking import rank
from glyphmill.pipeline.verdicts import Reviewed, file_verdicts, join_lists, weigh
from glyphmill.store import counts, tables
from glyphmill.store.arrow import read_table, records, save_fit
from glyphmill.store.cache import key_of
from glyphmill.store.corrections import open_corrections
from glyphmill.store.edits import Decision
from glyphmill.store.folder import RunFolder
from glyphmill.store.following import Applied
from glyphmill.store.index import index
from glyphmill.store.ledger import JUDGED, SELECTED, Ledger, needs_upgrade, open_ledger
from glyphmill.store.mended import Mended
from glyphmill.store.parts import Part, by_style, page_with
from glyphmill.store.records import ClassRecord, PageYield, Verdict
from glyphmill.store.stages import Steps, carry_out
from glyphmill.store.steady import SUSPECTS, steady_among
from glyphmill.store.tallies import added
from glyphmill.system.executors import Executor, InProcess, open_executor
from glyphmill.system.watching import announce

T = TypeVar("T")
# Raise it whenever the same labels and corrections would give other verdicts, ranks or lists.
SELECTOR_VERSION = 2
# Fewer glyphs are ranked and written in a few seconds, and workers take one to start.
FEWEST_SHARED_OUT = 100_000


@contextmanager
def executor_for(ledger: Ledger, given: Executor | None = None) -> Iterator[Executor]:
    if given or counts.glyphs_in_all(ledger) < FEWEST_SHARED_OUT:
        yield given or InProcess()
    else:
        with open_executor() as executor:
            yield executor


def upgrade(run: RunFolder) -> None:
    """Give a ledger of an earlier format its verdicts. The caller holds the run."""
    if needs_upgrade(run):
        with open_ledger(run) as ledger, ledger.changing(), executor_for(ledger) as executor:
            written = ledger.fact("corrections")
            select(run, ledger, Selection(**ledger.fact("selection")), executor)
            # Later corrections are still not in the dataset.
            ledger.set_fact("corrections", written)


def select(run: RunFolder, ledger: Ledger, selection: Selection, executor: Executor) -> None:
    announce("Applying the corrections")
    with open_corrections(run) as corrections:
        # Read first: an edit that comes meanwhile is then still counted as new.
        revision = corrections.revision()
        index(ledger, corrections.first_names(), executor)
        edits = apply_corrections(run, ledger, corrections)
        decisions = list(corrections.decisions())
    pairs = tuple(map(tuple, ledger.fact("variant_pairs")))
    glyphs = ledger.fact(JUDGED), [(part.name, part.style, part.spans) for part in ledger.parts()]
    mendings = [(one.number, one.digest) for one in Mended(ledger).mendings().values()]
    given = sorted(edits.labels.items()), sorted(edits.printed.items()), [d.uid for d in decisions]
    key = key_of(__version__, SELECTOR_VERSION, glyphs, mendings, given, pairs, asdict(selection))
    folder = ledger.folder / f"{SELECTED}-{key}"
    choice = Choice(ledger, folder, selection, pairs, edits, [logged.part for logged in decisions])
    _enter(ledger, folder, carry_out(folder, executor, choice.make))
    ledger.set_fact("selection", asdict(selection))
    ledger.set_fact("corrections", {"revision": revision, "unmatched": edits.unmatched})
    measured = measure(ledger, edits.judged)
    ledger.set_fact("measured_precision", measured if measured["judged"] else None)


def _enter(ledger: Ledger, folder: Path, outcome: dict[str, Any]) -> None:
    parts = Mended(ledger).current_parts(folder)
    mended = (part for part in parts if part.is_mended)
    ledger.set_fact("collated", [part.name for part in parts])
    ledger.rewrite("verdicts", [v for part in mended for v in records(Verdict, part.verdicts())])
    ledger.rewrite("classes", (ClassRecord(**row) for row in outcome["classes"]))
    ledger.rewrite("yields", (PageYield(number=n, kept=kept) for n, kept in outcome["yields"]))
    ledger.set_fact("tally", outcome["tally"])
    ledger.set_fact("touched", [])
    ledger.set_fact(SELECTED, folder.name)


@dataclass(frozen=True)
class Choice:
    """Of the glyphs that go into the dataset."""

    ledger: Ledger
    folder: Path
    selection: Selection
    pairs: tuple[Pair, ...]
    edits: Applied
    decisions: Sequence[Decision]

    def make(self, steps: Steps) -> dict[str, Any]:
        parts = Mended(self.ledger).current_parts(self.folder)
        outcome: dict[str, list] = {"classes": [], "yields": [], "tally": []}
        for number, own in enumerate(by_style(parts).values()):
            self._style(own, steps.within(number), number, outcome)
        if parts:
            lists = [steps.scratch / "lists" / part.name for part in parts]
            steps.run("Listing the doubts", [partial(join_lists, lists, self.folder)])
            self._collate(parts, steps)
        return outcome

    def _style(
        self, parts: list[Part], steps: Steps, number: int, outcome: dict[str, list]
    ) -> None:
        drafts = [replace(part, verdict_layer=steps.scratch / part.name) for part in parts]
        threshold, top_n = self.selection.min_confidence, self.selection.top_n
        reviewed = zip(drafts, self._reviewed(parts, steps), strict=True)
        kept: Counter[str] = Counter()
        for own in steps.map(
            "Choosing the labels", [partial(weigh, *one, threshold) for one in reviewed]
        ):
            kept.update(own)
        listing = self.folder / f"classes-{number}"
        piles, classes = rank(drafts, kept, self.pairs, top_n, steps, listing)
        outcome["classes"] += map(vars, classes)
        tasks = [
            partial(file_verdicts, *own, self.selection, steps.scratch.parent / "lists")
            for own in zip(parts, drafts, piles, strict=True)
        ]

        def tallies() -> Iterator[list]:
            for yields, tally in steps.map("Entering the verdicts", tasks):
                outcome["yields"] += yields
                yield tally

        outcome["tally"] += added(tallies())

    def _reviewed(self, parts: Sequence[Part], steps: Steps) -> list[Reviewed]:
        style, centres = parts[0].style, steps.scratch / "centres.npz"
        if decisions := [decision for decision in self.decisions if decision.style == style]:
            save_fit(centres, centres_in(self.ledger, style))
        given = zip(
            _by_part(parts, self.edits.labels), _by_part(parts, self.edits.printed), strict=True
        )
        return [Reviewed(labels, printed, decisions, centres) for labels, printed in given]

    def _collate(self, parts: Sequence[Part], steps: Steps) -> None:
        steady = steady_counts(steady_among(read_table(self.folder / SUSPECTS)))
        tasks = [
            partial(collate, part, tables.page_columns(self.ledger, part), own, self.folder)
            for part, own in zip(parts, _by_part(parts, steady), strict=True)
        ]
        steps.run("Collating", tasks)


def _by_part(parts: Sequence[Part], values: Mapping[int, T]) -> list[dict[int, T]]:
    """Each part's share of something that is known by glyphs' numbers."""
    by_page: dict[int, dict[int, T]] = defaultdict(dict)
    for number, value in values.items():
        by_page[page_with(number)][number] = value
    return [{n: v for page in part.pages for n, v in by_page[page].items()} for part in parts]

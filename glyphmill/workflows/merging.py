"""Join runs into one."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from glyphmill.audit.report import has_report, write_report
from glyphmill.audit.summary import in_words
from glyphmill.errors import GlyphmillError
from glyphmill.job.settings import Reading, Selection
from glyphmill.pipeline.confidence import assess
from glyphmill.pipeline.joining import check_joinable, take_in
from glyphmill.pipeline.publish import publish
from glyphmill.pipeline.selection import select
from glyphmill.pipeline.splitting import carry_over_splits
from glyphmill.pipeline.viewing import viewed
from glyphmill.store.folder import RunFolder
from glyphmill.store.joining import join_corrections
from glyphmill.store.ledger import draft_ledger, open_ledger
from glyphmill.system.console import say
from glyphmill.system.executors import Executor


def merge_runs(
    runs: Sequence[RunFolder], out: RunFolder, changes: dict[str, Any], executor: Executor
) -> None:
    """The limits are the first run's, but for `changes`. `out` may be one of the runs."""
    by_place = {run.path.resolve(): run for run in runs}
    RunFolder.check_free(out.path)
    if out.has_ledger() and out.path.resolve() not in by_place:
        raise GlyphmillError(
            f"{out.path}: it is a run whose pages would be lost: name it among the runs to merge,"
            " or choose a new --out"
        )
    with ExitStack() as held:
        sources = [held.enter_context(viewed(run)) for run in by_place.values()]
        with open_ledger(sources[0]) as first:
            settings, selection = first.fact("settings"), first.fact("selection")
        for source in sources:
            check_joinable(settings, source)
        limits = Selection(**selection | changes)
        for folder in {run.path.resolve(): run for run in (*sources, out)}.values():
            held.enter_context(folder.writing())
        with draft_ledger(out) as draft:
            take_in(draft.ledger, sources)
            for source in sources:
                carry_over_splits(source, draft.ledger)
            out.cache.folder.mkdir(exist_ok=True)
            assess(draft.ledger, _reading_in(settings), out.cache, executor)
            join_corrections(
                out, [run for run in sources if run.path.resolve() != out.path.resolve()]
            )
            select(out, draft.ledger, limits, executor)
            draft.adopt()
        say(in_words(publish(out, executor)))
        if has_report(out):
            say(f"Report: {write_report(out, executor)}")
    say(f"Dataset: {out.dataset}")


def _reading_in(settings: dict[str, Any]) -> Reading:
    """On this machine's processor, whatever the run was read on."""
    return replace(Reading.stored_as(settings), device="cpu")

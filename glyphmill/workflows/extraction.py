"""Extract, and if asked go on to train in rounds and to audit."""

from dataclasses import asdict
from typing import TYPE_CHECKING

from glyphmill.audit.report import has_report, write_report
from glyphmill.audit.summary import in_words, nothing_labelled
from glyphmill.errors import GlyphmillError
from glyphmill.job.settings import Selection
from glyphmill.pipeline.extract import NothingLabelledError, extract
from glyphmill.pipeline.joining import check_joinable
from glyphmill.pipeline.plan import Plan
from glyphmill.store.folder import RunFolder
from glyphmill.system.console import command, say, warn
from glyphmill.system.executors import Executor
from glyphmill.training.first_models import first_models
from glyphmill.training.rounds import run_rounds

if TYPE_CHECKING:
    from train.courses import Recipe


def run_job(
    plan: Plan, run: RunFolder, executor: Executor, recipe: "Recipe | None", rounds: int
) -> None:
    """With no recipe nothing is trained. The caller holds the run."""
    _mention_new_limits(run, plan.job.selection)
    if recipe:
        plan = _with_first_models(plan, run, executor, recipe)
    try:
        summary = extract(plan, run, executor)
    except NothingLabelledError as error:
        say(in_words(error.summary))
        causes = nothing_labelled(error.summary)
        raise GlyphmillError(f"{causes}\nThe earlier dataset is unchanged.") from error
    run.update(rounds=[])
    say(in_words(summary))
    if summary["rows"] and recipe:
        run_rounds(plan, run, executor, recipe, rounds)
    if recipe or has_report(run):
        say(f"Report: {write_report(run, executor)}")
    if not summary["rows"]:
        causes = nothing_labelled(summary)
        raise GlyphmillError(f"{causes}\nTo see each page: {command('audit', run.path)}")
    say(f"Dataset: {run.dataset}")


def _with_first_models(plan: Plan, run: RunFolder, executor: Executor, recipe: "Recipe") -> Plan:
    if plan.job.add and run.has_ledger():
        # The extraction would refuse too, but only after the training.
        check_joinable(asdict(plan.job.reading), run)
    models = first_models(plan, run, executor, recipe)
    return plan.with_models(models) if models else plan


def _mention_new_limits(run: RunFolder, selection: Selection) -> None:
    earlier = run.record().get("settings", {})
    for name, value in asdict(selection).items():
        if earlier.get(name, value) != value:
            flag = name.replace("_", "-")
            warn(f"--{flag} was {earlier[name] or 0} in this run, and is now {value or 0}")

"""What is done to a run after its extraction. Each function holds the run while it writes."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from glyphmill.audit.report import has_report, write_report
from glyphmill.errors import GlyphmillError
from glyphmill.pipeline.publish import bring_up_to_date, curate
from glyphmill.store.folder import RunFolder
from glyphmill.system.console import command, warn
from glyphmill.system.executors import open_executor
from glyphmill.training.styles import train_styles

if TYPE_CHECKING:
    from train.courses import Recipe


def curate_run(run: RunFolder, changes: dict[str, Any]) -> dict[str, Any]:
    with run.writing():
        summary = curate(run, **changes)
        if has_report(run):
            with open_executor() as executor:
                write_report(run, executor)
    return summary


def train_run(
    run: RunFolder, recipe: "Recipe", style: str | None, *, detector: bool
) -> dict[str, Path]:
    with run.writing():
        trained = train_styles(run, recipe, style, detector=detector, keep_detector=True)
    if not trained:
        raise GlyphmillError(f"{run.dataset}: too small to train on: extract more pages")
    return {style: run.model(style) for style in trained}


def audit_run(run: RunFolder, workers: int | None) -> Path:
    if not run.is_writable():
        if has_report(run):
            warn(f"{run.path}: it is read-only, so its report is not written again")
            return run.report
        raise GlyphmillError(
            f"{run.path}: it is read-only and has no report; to view it: {command('review', run.path)}"
        )
    with run.writing(), open_executor(workers=workers) as executor:
        bring_up_to_date(run)
        return write_report(run, executor)

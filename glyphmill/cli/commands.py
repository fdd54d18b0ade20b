"""One function a command. Each imports what it needs when it runs."""

import json
from argparse import Namespace
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from glyphmill.audit.summary import NOTHING_MATCHED, in_words
from glyphmill.errors import GlyphmillError
from glyphmill.job.settings import Job, Reading, Selection, Shelf
from glyphmill.store.cache import user_cache
from glyphmill.store.folder import RunFolder
from glyphmill.system.console import command, say, warn
from glyphmill.system.executors import open_executor


def _reading(arguments: Namespace, base: Reading) -> Reading:
    names = ("script", "engine", "lang", "encoding", "device", "always_baseline")
    changes = {name: value for name in names if (value := getattr(arguments, name))}
    if changes.get("engine", base.engine) != base.engine:
        changes.setdefault("lang", "")
    return replace(base, **changes)


def _selection_changes(arguments: Namespace) -> dict[str, Any]:
    changes = {} if arguments.top_n is None else {"top_n": arguments.top_n or None}
    if arguments.min_confidence is not None:
        changes["min_confidence"] = arguments.min_confidence
    return changes


def _job(arguments: Namespace) -> Job:
    """Flags add to a manifest's texts and override its settings."""
    if arguments.manifest:
        from glyphmill.job.manifest import read_manifest

        if arguments.manifest.is_dir():
            raise GlyphmillError(
                f"{arguments.manifest}: a folder, not a manifest: use --scans or --texts"
            )
        if arguments.scans or arguments.style or arguments.title:
            raise GlyphmillError("a manifest takes the place of --scans, --style and --title")
        job = read_manifest(arguments.manifest, Reading(encoding=arguments.encoding).encoding)
    elif arguments.scans and arguments.style:
        title = arguments.title or ""
        job = Job(tuple(Shelf(scans, arguments.style, title) for scans in arguments.scans), ())
    else:
        raise GlyphmillError("give --scans DIR --texts DIR --style NAME, or a manifest")
    return Job(
        tuple(replace(shelf, model=arguments.model or shelf.model) for shelf in job.shelves),
        (*job.texts, *arguments.texts),
        (*job.variants, *arguments.variants),
        _reading(arguments, job.reading),
        replace(job.selection, **_selection_changes(arguments)),
    )


def _mention_new_limits(folder: RunFolder, selection: Selection) -> None:
    earlier = folder.record().get("settings", {})
    for name, value in asdict(selection).items():
        if earlier.get(name, value) != value:
            flag = name.replace("_", "-")
            warn(f"--{flag} was {earlier[name] or 0} in this run, and is now {value or 0}")


def _extract(arguments: Namespace, *, train: bool) -> int:
    from glyphmill.audit.report import has_report, write_report
    from glyphmill.pipeline.extract import NothingLabelledError, Plan
    from glyphmill.pipeline.extract import extract as extract_once

    plan = Plan.of(_job(arguments))
    RunFolder.check_free(arguments.out)
    if train:
        from glyphmill.training.rounds import run_rounds
        from glyphmill.training.styles import NO_TORCH, training_options

        options = training_options(arguments)
        if options is None and arguments.command == "run":
            raise GlyphmillError(f"{NO_TORCH}, or use `glyphmill extract`")
    with (
        RunFolder(arguments.out).writing() as folder,
        open_executor(arguments.executor, arguments.workers, arguments.address) as executor,
    ):
        _mention_new_limits(folder, plan.job.selection)
        try:
            summary = extract_once(plan, folder, executor)
        except NothingLabelledError as error:
            say(in_words(error.summary))
            raise GlyphmillError(f"{NOTHING_MATCHED}\nThe earlier dataset is unchanged.") from error
        folder.update(rounds=[])
        say(in_words(summary))
        if summary["rows"] and train and options:
            run_rounds(plan, folder, executor, options, arguments.rounds)
        elif train and not options:
            say(f"No model was trained: {NO_TORCH}.")
        if train or has_report(folder):
            say(f"Report: {write_report(folder, executor)}")
    if not summary["rows"]:
        audit_it = command("audit", folder.path)
        raise GlyphmillError(f"{NOTHING_MATCHED}\nTo see each page: {audit_it}")
    say(f"Dataset: {folder.dataset}")
    return 0


def extract(arguments: Namespace) -> int:
    return _extract(arguments, train=False)


def run(arguments: Namespace) -> int:
    return _extract(arguments, train=True)


def curate(arguments: Namespace) -> None:
    from glyphmill.audit.report import has_report, write_report
    from glyphmill.pipeline import publish

    with RunFolder.open(arguments.run).writing() as folder:
        say(in_words(publish.curate(folder, **_selection_changes(arguments))))
        if has_report(folder):
            with open_executor() as executor:
                write_report(folder, executor)


def train(arguments: Namespace) -> None:
    from glyphmill.training.styles import NO_TORCH, train_styles, training_options

    folder = RunFolder.open(arguments.run)
    options = training_options(arguments)
    if options is None:
        raise GlyphmillError(NO_TORCH)
    with folder.writing():
        if not train_styles(
            folder, options, arguments.style, detector=arguments.detector, keep_detector=True
        ):
            raise GlyphmillError(f"{folder.dataset}: too small to train on: extract more pages")


def audit(arguments: Namespace) -> None:
    from glyphmill.audit.report import write_report
    from glyphmill.pipeline.publish import bring_up_to_date

    with RunFolder.open(arguments.run).writing() as folder:
        bring_up_to_date(folder)
        with open_executor(workers=arguments.workers) as executor:
            report = write_report(folder, executor)
    summary = folder.record()["counts"]
    if arguments.json:
        from glyphmill.audit.report import overview

        print(json.dumps(overview(folder), indent=1))
    else:
        say(f"{in_words(summary)}\nReport: {report}")


def review(arguments: Namespace) -> None:
    from glyphmill.review.server import serve

    serve(RunFolder.open(arguments.run), arguments.port, arguments.name)


def export(arguments: Namespace) -> None:
    from glyphmill.exports.run import export_run

    say(export_run(RunFolder.open(arguments.run), arguments.format, arguments.out))


def ocr(arguments: Namespace) -> None:
    from glyphmill.ocr.job import OcrJob, read_pages
    from glyphmill.ocr.output import sheets_of, write_sheets

    job = OcrJob(
        arguments.scans, _reading(arguments, Reading()), arguments.model, tuple(arguments.lm)
    )
    with (
        user_cache() as cache,
        open_executor(arguments.executor, arguments.workers, arguments.address) as executor,
    ):
        pages = read_pages(job, executor, cache)
        sheets = sheets_of(pages, job.reading.script, arguments.simplified)
        count = write_sheets(sheets, arguments.format, arguments.out, arguments.layout, cache)
    say(f"Wrote {count:,} pages to {arguments.out}")


def evaluate(arguments: Namespace) -> None:
    from glyphmill.evaluation.report import Truth, as_table, compare_engines, score_results

    if bool(arguments.results) == bool(arguments.scans):
        raise GlyphmillError("give the results to score, or --scans to compare engines on")
    if not 0.1 <= arguments.enlarge <= 10:
        raise GlyphmillError("--enlarge must be from 0.1 to 10")
    reading = Reading(arguments.script, encoding=arguments.encoding)
    truth = Truth.read(arguments.truth, reading, arguments.exact)
    if arguments.scans:
        language = arguments.lang or ""
        figures = compare_engines(
            truth, arguments.scans, arguments.model, language, arguments.enlarge
        )
    else:
        figures = score_results(truth, arguments.results)
    if arguments.json:
        print(json.dumps(figures, indent=1))
    else:
        say(as_table(figures))


def demo(arguments: Namespace) -> int:
    from glyphmill.cli.arguments import build_parser

    package = Path(__file__).parent.parent
    installed, checkout = package / "demo_data", package.parent / "data_manifests" / "demo"
    manifest = (installed if installed.is_dir() else checkout) / "manifest.toml"
    say("The demo's pages are generated from fonts. They are not scans of real books.")
    words = ["run", str(manifest), f"--out={arguments.out}", "--no-pretrain", "--effort=0.3"]
    own = build_parser().parse_args(words)
    own.command, own.workers = "demo", arguments.workers
    status = run(own)
    say(f"Next: {command('review', arguments.out)}")
    return status

"""One function a command. Each turns flags into a call of the API, and the result into words."""

import json
import signal
from argparse import Namespace
from typing import Any

from glyphmill import api
from glyphmill.audit.summary import in_words
from glyphmill.errors import GlyphmillError
from glyphmill.system.console import command, say, warn
from glyphmill.system.imports import keep_arrow_from_pandas

READING = "model script engine lang encoding always_baseline device workers executor address"
EXTRACTION = f"out scans texts page_texts style title variants min_confidence top_n add {READING}"
# Unknown ids that a warning names.
MOST_NAMED = 20


def _flags(arguments: Namespace, names: str) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in names.split()}


def _training(arguments: Namespace) -> dict[str, Any]:
    own = {"fonts": arguments.font, "pretrain": not arguments.no_pretrain}
    return own | _flags(arguments, "effort seed")


def _opened(arguments: Namespace) -> api.Run:
    return api.open_run(arguments.run, scans=arguments.scans)


def extract(arguments: Namespace) -> None:
    keep_arrow_from_pandas()
    api.extract(arguments.manifest, **_flags(arguments, EXTRACTION))


def run(arguments: Namespace) -> None:
    flags = _flags(arguments, f"{EXTRACTION} rounds")
    api.extract(arguments.manifest, **flags, **_training(arguments))


def curate(arguments: Namespace) -> None:
    say(in_words(_opened(arguments).curate(**_flags(arguments, "min_confidence top_n"))))


def merge(arguments: Namespace) -> None:
    api.merge(
        arguments.runs, **_flags(arguments, "out min_confidence top_n workers executor address")
    )


def styles(arguments: Namespace) -> None:
    _opened(arguments).styles(workers=arguments.workers)


def train(arguments: Namespace) -> None:
    flags = _flags(arguments, "style detector from_model device")
    _opened(arguments).train(**flags, **_training(arguments))


def audit(arguments: Namespace) -> None:
    opened = _opened(arguments)
    report = opened.audit(workers=arguments.workers)
    if arguments.json:
        print(json.dumps(api.overview(opened), indent=1))
    else:
        say(f"{in_words(opened.summary)}\nReport: {report}")


def review(arguments: Namespace) -> None:
    def announce(address: str) -> None:
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        say(f"Review at {address} (Ctrl-C writes the dataset and stops)")

    api.review(_opened(arguments), arguments.port, arguments.name, announce)


def correct(arguments: Namespace) -> None:
    if bool(arguments.file) == bool(arguments.undo):
        raise GlyphmillError("give a FILE of verdicts, or --undo with the number of an edit")
    opened = _opened(arguments)
    if arguments.undo:
        opened.undo(arguments.undo, name=arguments.name)
        say(f"Undid edit {arguments.undo}")
        return
    outcome = opened.correct(arguments.file, name=arguments.name)
    edit, unknown = outcome.pop("edit"), outcome.pop("unknown")
    if unknown:
        named = ", ".join(unknown[:MOST_NAMED]) + ", …" * (len(unknown) > MOST_NAMED)
        warn(f"{arguments.file}: ids that are not in this run ({len(unknown):,}): {named}")
    say("Glyphs: " + ", ".join(f"{count:,} {what}" for what, count in outcome.items()))
    if edit:
        say(f"To undo it: {command('correct', arguments.run, '--undo', str(edit))}")


def export(arguments: Namespace) -> None:
    from glyphmill.exports.run import UNITS

    count = _opened(arguments).export(**_flags(arguments, "format out for_training"))
    say(f"Wrote {count:,} {UNITS[arguments.format]} to {arguments.out}")


def ocr(arguments: Namespace) -> None:
    flags = _flags(arguments, f"lm simplified {READING}")
    with api.reading_pages(arguments.scans, **flags) as sheets:
        count = api.write_pages(sheets, arguments.format, arguments.out, arguments.layout)
    say(f"Wrote {count:,} pages to {arguments.out}")


def evaluate(arguments: Namespace) -> None:
    from glyphmill.evaluation.report import as_table

    flags = _flags(arguments, "scans model script lang enlarge encoding exact")
    figures = api.evaluate(arguments.truth, arguments.results, **flags)
    if arguments.json:
        print(json.dumps(figures, indent=1))
    else:
        say(as_table(figures))


def demo(arguments: Namespace) -> None:
    from glyphmill.cli.demo import EFFORT, explanation, manifest
    from glyphmill.training.styles import NO_TORCH, can_train

    say("The demo's pages are generated from fonts. They are not scans of real books.")
    flags = _flags(arguments, "out workers")
    if can_train():
        extracted = api.extract(manifest(), **flags, rounds=1, pretrain=False, effort=EFFORT)
    else:
        extracted = api.extract(manifest(), **flags)
        say(f"No model was trained: {NO_TORCH}.")
        say(f"Report: {extracted.audit(workers=arguments.workers)}")
    say(f"\n{explanation(extracted)}")
    say(f"Next: {command('review', arguments.out)}")

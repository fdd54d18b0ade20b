"""The command line. This module imports nothing heavy, so `--help` answers at once."""

import argparse
from collections.abc import Callable, Collection
from pathlib import Path

from glyphmill import __version__
from glyphmill.job.defaults import DEFAULT_SCRIPT, MIN_CONFIDENCE

Parser = argparse.ArgumentParser


def _at_least(least: int, most: int = 2**31) -> Callable[[str], int]:
    def whole_number(text: str) -> int:
        if not least <= int(text) < most:
            raise argparse.ArgumentTypeError(f"must be from {least} to {most - 1}")
        return int(text)

    return whole_number


def _one_of(names: Collection[str], name: str) -> str:
    if name not in names:
        raise argparse.ArgumentTypeError(f"{name!r} is not one of {', '.join(names)}")
    return name


def _script(name: str) -> str:
    from glyphmill.scripts import SCRIPTS

    return _one_of(SCRIPTS, name)


def _engine(name: str) -> str:
    from extractor.readers.engines import ENGINES

    return _one_of(ENGINES, name)


def _paths(parser: Parser, flag: str, metavar: str, text: str) -> None:
    parser.add_argument(flag, type=Path, action="append", default=[], metavar=metavar, help=text)


def _workers(parser: Parser) -> None:
    parser.add_argument("--workers", type=_at_least(1), metavar="N", help="default: one a core")


def _executor(parser: Parser) -> None:
    add = parser.add_argument
    add("--executor", choices=("local", "ray"), default="local", help="where the work is done")
    add("--address", help="of a running Ray cluster (default: start one on this machine)")
    _workers(parser)


def _device(parser: Parser) -> None:
    parser.add_argument("--device", default="cpu", help="cpu (default), cuda, cuda:1, mps, ...")


def _encoding(parser: Parser) -> None:
    parser.add_argument("--encoding", help="of text files where it is unclear, such as big5")


def _reading(parser: Parser) -> None:
    add = parser.add_argument
    add("--model", type=Path, help="a style model, such as RUN/models/STYLE")
    add("--script", type=_script, help="han (default): columns; latin: horizontal lines")
    add(
        "--engine",
        type=_engine,
        help="rapidocr (default), tesseract, or sidecar: PAGE, ALTO or hOCR beside the scans",
    )
    add("--lang", help="Tesseract's language, such as chi_tra or frk")
    _encoding(parser)
    add(
        "--always-baseline",
        action="store_true",
        help="with a model, ask the baseline about every glyph",
    )
    _executor(parser)
    _device(parser)


def _selection(parser: Parser) -> None:
    add = parser.add_argument
    add(
        "--min-confidence",
        type=float,
        metavar="P",
        help=f"keep labels this likely (extraction's default: {MIN_CONFIDENCE})",
    )
    add(
        "--top-n",
        type=_at_least(0),
        metavar="N",
        help="keep the N most typical of each class; 0 for all",
    )


def _extraction(parser: Parser) -> None:
    add = parser.add_argument
    add(
        "manifest",
        type=Path,
        nargs="?",
        metavar="MANIFEST",
        help="a TOML file, in place of --scans and --style",
    )
    _paths(parser, "--scans", "DIR", "scans; each folder of them is a volume")
    _paths(
        parser, "--texts", "DIR", "transcriptions; each file or folder in it is a work (repeatable)"
    )
    _paths(parser, "--page-texts", "DIR", "a transcription for each page, named after its scan")
    add("--style", metavar="NAME", help="your name for the print style")
    add("--title", help="of the work printed; only a hint")
    _paths(parser, "--variants", "FILE", "your own pairs of variant characters, one a line")
    add(
        "--out",
        type=Path,
        required=True,
        metavar="RUN",
        help="a new or empty folder, or an earlier run",
    )
    add("--add", action="store_true", help="keep the run's other pages; their scans are not needed")
    _selection(parser)
    _reading(parser)


def _training(parser: Parser) -> None:
    add = parser.add_argument
    _paths(parser, "--font", "FILE", "to pre-train on (default: installed CJK fonts)")
    add("--no-pretrain", action="store_true", help="train on the shards alone")
    add(
        "--effort", type=float, default=1.0, metavar="X", help="train X times as long as by default"
    )
    add("--seed", type=_at_least(0), default=0, metavar="N")


def build_parser() -> Parser:
    parser = Parser(
        prog="glyphmill",
        description="Turn scans of old books and their transcriptions into labelled glyphs.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"glyphmill {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, text: str, *, on_run: bool = False) -> Parser:
        own = commands.add_parser(name, help=text, description=text, allow_abbrev=False)
        if on_run:
            own.add_argument("run", type=Path, metavar="RUN", help="a run folder")
            _paths(own, "--scans", "DIR", "where its scans are, if they have moved (repeatable)")
        return own

    own = command("run", "extract, train and audit")
    _extraction(own)
    _training(own)
    own.add_argument("--rounds", type=_at_least(1), default=1, metavar="N",
                     help="extract up to N times, each with the last round's model")  # fmt: skip

    _extraction(command("extract", "label the glyphs of scans from transcriptions"))
    _selection(
        command("curate", "write the dataset again with new limits or corrections", on_run=True)
    )

    own = command("merge", "join runs, with their corrections")
    own.add_argument("runs", type=Path, nargs="+", metavar="RUN")
    own.add_argument(
        "--out", type=Path, required=True, metavar="RUN", help="a new folder, or one of the runs"
    )
    _selection(own)
    _executor(own)

    _workers(command("styles", "find which volumes share a print style", on_run=True))

    own = command("train", "train a classifier for each style", on_run=True)
    own.add_argument("--style", metavar="NAME", help="default: every style")
    own.add_argument("--detector", action="store_true", help="also fine-tune the glyph detector")
    own.add_argument("--from", type=Path, dest="from_model", metavar="MODEL",
                     help="start from a related style's model, not from fonts")  # fmt: skip
    _training(own)
    _device(own)

    own = command("audit", "write the report on a run", on_run=True)
    own.add_argument("--json", action="store_true", help="print the summary as JSON")
    _workers(own)

    own = command("review", "serve the report on this machine, with editing", on_run=True)
    own.add_argument("--port", type=_at_least(0, 65536), default=8765, help="0 for any free port")
    own.add_argument("--name", help="to log edits under (default: your login)")

    own = command("correct", "take verdicts on glyphs from a table, as one edit", on_run=True)
    own.add_argument("file", type=Path, nargs="?", metavar="FILE", help="CSV or Parquet, by id")
    own.add_argument("--undo", type=_at_least(1), metavar="N", help="undo edit N instead")
    own.add_argument("--name", help="to log the edit under (default: your login)")

    own = command("export", "write a run's labels for other tools", on_run=True)
    own.add_argument(
        "--format", required=True, choices=("page", "alto", "lines", "imagefolder", "coco")
    )
    own.add_argument("--out", type=Path, required=True, metavar="DIR")
    own.add_argument(
        "--for-training", action="store_true", help="only what is fit to train on, with its images"
    )

    own = command("ocr", "read pages that have no transcription")
    add = own.add_argument
    add("scans", type=Path, metavar="SCANS", help="a scan or a folder of them")
    add("--format", choices=("tsv", "txt", "page", "alto", "hocr"), default="tsv")
    add(
        "--out",
        type=Path,
        required=True,
        metavar="PATH",
        help="a file for tsv; a folder, or for txt a .txt file",
    )
    add("--layout", choices=("columns", "running"), default="columns", help="of txt")
    add("--simplified", action="store_true", help="write simplified characters")
    _paths(own, "--lm", "DIR", "texts to count n-grams in, or a masked language model (repeatable)")
    _reading(own)

    own = command("evaluate", "score labels or readings against the truth, or compare engines")
    add = own.add_argument
    add(
        "--truth",
        type=Path,
        required=True,
        metavar="PATH",
        help="a TSV of boxes, or a folder with a text for each page",
    )
    add(
        "results",
        type=Path,
        nargs="*",
        metavar="RESULT",
        help="a run, or what `ocr` wrote: a TSV or a folder",
    )
    add("--scans", type=Path, metavar="DIR", help="read these with each engine and compare them")
    add("--model", type=Path, help="add glyphmill with this model to the comparison")
    add("--script", type=_script, default=DEFAULT_SCRIPT, help="as for extract")
    add("--lang", help="Tesseract's language (default: chi_tra_vert, or eng)")
    add(
        "--enlarge",
        type=float,
        default=1.0,
        metavar="X",
        help="enlarge pages for the stock engines",
    )
    _encoding(own)
    add("--exact", action="store_true", help="count variant forms as errors")
    add("--json", action="store_true", help="print the figures as JSON")

    own = command("demo", "run the whole job on a few generated pages")
    own.add_argument("--out", type=Path, default=Path("demo-run"), metavar="RUN")
    _workers(own)
    return parser

"""`glyphmill evaluate`: figures for each result or engine."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from operator import eq
from pathlib import Path

from align.glyphs import glyphs_of
from align.variants import known_variants, search_key
from glyphmill.errors import GlyphmillError
from glyphmill.evaluation.engines import Engine, try_engine
from glyphmill.evaluation.labels import holds_dataset, rows_by_page, score_labels
from glyphmill.evaluation.measures import count_boxes, count_text, errors, figures, relative_score
from glyphmill.evaluation.pages import PageText, page_name, pair_names, read_pages
from glyphmill.job.inventory import report_passed_over, take_stock
from glyphmill.job.settings import Reading, Shelf
from glyphmill.ocr.output import FRAME_MARK
from glyphmill.pipeline.reading import read_options
from glyphmill.system.console import warn

Figures = dict[str, dict[str, float]]


@dataclass(frozen=True)
class Truth:
    path: Path
    pages: dict[str, PageText]
    script: str
    encoding: str | None
    exact: bool  # variant forms count as errors

    @staticmethod
    def read(path: Path, reading: Reading, exact: bool) -> "Truth":
        pages = read_pages(path, reading.script, reading.encoding)
        return Truth(path, pages, reading.script, reading.encoding, exact)

    def paired(self, names: list[str], source: Path) -> dict[str, str]:
        pairs = pair_names(list(self.pages), names)
        if not any(self.pages[name].glyphs for name in pairs):
            raise GlyphmillError(
                f"{source}: none of its pages has a text of the same name in {self.path}"
            )
        return pairs

    def count(self, name: str, read: PageText) -> Counter[str]:
        true = self.pages[name]
        key, same = (str, eq) if self.exact else (search_key, known_variants().same)
        counts = count_text(true.glyphs, read.glyphs, key, same)
        if true.boxes is not None and read.boxes is not None:
            counts.update(count_boxes(true.boxes, read.boxes))
        return counts


def score_results(truth: Truth, results: Sequence[Path]) -> Figures:
    scored = {}
    for path in results:
        if holds_dataset(path):
            scored[str(path)] = _score_run(truth, path)
            continue
        pages = read_pages(path, truth.script, truth.encoding)
        pairs = truth.paired(list(pages), path)
        if absent := len(truth.pages) - len(pairs):
            warn(f"{path}: lacks {absent} of the truth's pages, which count as read empty")
        boxes = next(iter(pages.values())).boxes
        empty = PageText([], None if boxes is None else boxes[:0])
        read = {name: pages[pairs[name]] if name in pairs else empty for name in truth.pages}
        scored[str(path)] = figures([truth.count(name, page) for name, page in read.items()])
    return scored


def _score_run(truth: Truth, path: Path) -> dict[str, float]:
    if any(page.boxes is None for page in truth.pages.values()):
        raise GlyphmillError(
            f"{truth.path}: a run is scored against true boxes: give a TSV of them"
        )
    rows = rows_by_page(path)
    pairs = truth.paired(list(rows), path)
    pages = [(truth.pages[name], rows[own]) for name, own in pairs.items()]
    return score_labels(pages, eq if truth.exact else known_variants().same)


def compare_engines(
    truth: Truth, folder: Path, model: Path | None, language: str, enlarge: float
) -> Figures:
    """Each engine reads, on one thread, the scans that have a truth."""
    listed, others = take_stock([Shelf(folder, "evaluate")])
    report_passed_over(others)
    scans = {page_name(s.page + f"{FRAME_MARK}{s.frame}" * bool(s.frame)): s for s in listed}
    pairs, own = truth.paired(list(scans), folder), read_options(Reading(truth.script), None)
    engines = {
        "tesseract": Engine("tesseract", replace(own, language=language), enlarge),
        "rapidocr": Engine("rapidocr", own, enlarge),
        "glyphmill": Engine("glyphmill", own),
    }
    if model:
        engines["glyphmill + model"] = Engine(
            "glyphmill", read_options(Reading(truth.script), model)
        )
    trials = {
        name: try_engine(engine, [scans[n] for n in pairs.values()])
        for name, engine in engines.items()
    }
    counts = {
        name: [
            truth.count(page, PageText(glyphs_of(text, truth.script)))
            for page, text in zip(pairs, trial.texts, strict=True)
        ]
        for name, trial in trials.items()
    }
    base = trials["tesseract"]
    return {
        name: figures(counts[name])
        | {
            "seconds_a_page": round(sum(trial.seconds) / len(pairs), 2),
            "peak_mib": trial.peak_bytes // 2**20,
        }
        | relative_score(
            list(zip(map(errors, counts[name]), map(errors, counts["tesseract"]), strict=True)),
            list(zip(trial.seconds, base.seconds, strict=True)),
            (trial.peak_bytes, base.peak_bytes),
        )
        for name, trial in trials.items()
    }


def as_table(scored: Figures) -> str:
    names = dict.fromkeys(name for own in scored.values() for name in own)
    rows = [
        ["", *scored],
        *([name, *(str(own.get(name, "-")) for own in scored.values())] for name in names),
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows
    )

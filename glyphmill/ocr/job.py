"""Read every scan of a folder, a volume at a time."""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import numpy as np

from align.ngrams import Counts
from extractor.errors import ScanError, one_page
from extractor.page import Page
from glyphmill.job.inventory import Scan, report_passed_over, take_stock
from glyphmill.job.settings import Reading, Shelf
from glyphmill.ocr.language import LanguageModel, open_language_model, sure_keys
from glyphmill.pipeline.identity import hashes_of
from glyphmill.pipeline.reading import (
    CRASHED,
    ReadTask,
    but_for_sidecars,
    page_key,
    read_cached,
    read_options,
)
from glyphmill.store.cache import Cache
from glyphmill.system.console import progress, say, warn
from glyphmill.system.executors import Executor


@dataclass(frozen=True)
class OcrJob:
    scans: Path
    reading: Reading
    model: Path | None
    language_texts: tuple[Path, ...]


def read_scans(job: OcrJob, executor: Executor, cache: Cache) -> Iterator[tuple[Scan, Page]]:
    """The inputs are checked at once; the pages are read as they are asked for."""
    shelves = [Shelf(job.scans, "ocr")]
    (listed, others), options = take_stock(shelves), read_options(job.reading, job.model)
    report_passed_over(but_for_sidecars(others, job.reading))
    language = None
    if job.language_texts:
        language = open_language_model(job.language_texts, job.reading, job.model, cache)
        say(language.in_words())

    def pages() -> Iterator[tuple[Scan, Page]]:
        tasks = (ReadTask(scan, options, cache, job.reading.encoding) for scan in listed)
        for task, page in progress(executor.map(_read, tasks), "Reading", len(listed)):
            if isinstance(page, Page):
                yield task.scan, page
            else:
                warn(f"{task.scan}: skipped: {page or CRASHED}")

    return _corrected(pages(), language) if language else pages()


def _read(task: ReadTask) -> Page | str:
    try:
        with one_page():
            key = page_key(task, hashes_of(task.scan, task.cache).page_hash, None)
            return read_cached(task, key, None)[0]
    except ScanError as error:
        return str(error)


def _corrected(
    pages: Iterator[tuple[Scan, Page]], language: LanguageModel
) -> Iterator[tuple[Scan, Page]]:
    for _, volume in groupby(pages, lambda entry: entry[0].volume):
        with tempfile.TemporaryDirectory() as folder:
            scans: list[Scan] = []
            keys = []
            for scan, page in volume:
                with Path(folder, str(len(scans))).open("wb") as file:
                    page.save(file)
                scans.append(scan)
                keys.append(sure_keys(page))
            own = Counts.of([np.concatenate(keys)])
            for number, scan in enumerate(scans):
                with Path(folder, str(number)).open("rb") as stored:
                    yield scan, language.corrected(Page.load(stored), own)

"""Read pages that have no transcription."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from glyphmill.api.failures import plain_errors
from glyphmill.api.paths import PathLike, Paths, as_path, as_paths
from glyphmill.errors import GlyphmillError
from glyphmill.exports.sheet import Sheet
from glyphmill.job.assemble import changed_reading
from glyphmill.job.settings import Reading
from glyphmill.store.cache import user_cache
from glyphmill.system.executors import open_executor
from glyphmill.system.imports import own_packages


@own_packages()
def read_pages(
    scans: PathLike,
    *,
    model: PathLike | None = None,
    lm: Paths = (),
    simplified: bool = False,
    script: str | None = None,
    engine: str | None = None,
    lang: str | None = None,
    encoding: str | None = None,
    always_baseline: bool = False,
    device: str = "cpu",
    workers: int | None = None,
    executor: str = "local",
    address: str | None = None,
) -> list[Sheet]:
    """Read a scan, or a folder of them, that has no transcription: what `glyphmill ocr` does.

    `lm` names texts to count n-grams in, a masked language model's folder, or both.
    Each page has its `text` and its `glyphs`.
    """
    with reading_pages(
        scans,
        model=model,
        lm=lm,
        simplified=simplified,
        workers=workers,
        executor=executor,
        address=address,
        script=script,
        engine=engine,
        lang=lang,
        encoding=encoding,
        always_baseline=always_baseline,
        device=device,
    ) as sheets:
        pages = list(sheets)
    if not pages:
        raise GlyphmillError(f"{scans}: no page could be read")
    return pages


@contextmanager
def reading_pages(
    scans: PathLike,
    *,
    model: PathLike | None,
    lm: Paths,
    simplified: bool,
    workers: int | None,
    executor: str,
    address: str | None,
    **options: Any,
) -> Iterator[Iterator[Sheet]]:
    """`read_pages`, a page at a time."""
    from glyphmill.ocr.job import OcrJob, read_scans
    from glyphmill.ocr.output import sheets_of

    with plain_errors(scans):
        reading = changed_reading(Reading(), **options)
        job = OcrJob(as_path(scans), reading, as_path(model) if model else None, as_paths(lm))
        with user_cache() as cache, open_executor(executor, workers, address) as pool:
            yield sheets_of(read_scans(job, pool, cache), reading.script, simplified)


def write_pages(sheets: Iterator[Sheet], format: str, out: Path, layout: str) -> int:
    from glyphmill.ocr.output import write_sheets

    with plain_errors(out), user_cache() as cache:
        return write_sheets(sheets, format, out, layout, cache)

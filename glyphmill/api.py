"""The whole job from Python. The command line is a thin layer on this module.

Arguments have the names and meanings of the command's flags. Each function imports the heavy
parts that it needs when it is called.
"""

import errno
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from curate.reading import DatasetError
from extractor.errors import SetupError
from glyphmill.errors import GlyphmillError
from glyphmill.exports.sheet import Sheet
from glyphmill.job.assemble import base_job, changed_reading, selection_changes
from glyphmill.job.defaults import DEFAULT_SCRIPT
from glyphmill.job.settings import Job, Reading
from glyphmill.store.cache import user_cache
from glyphmill.store.errors import StorageError, is_disk_full
from glyphmill.store.folder import RunFolder
from glyphmill.system.executors import open_executor
from glyphmill.system.imports import own_packages

if TYPE_CHECKING:
    import pandas as pd

PathLike = str | os.PathLike[str]
Paths = PathLike | Iterable[PathLike]
DISK_FULL = "the disk is full. Earlier results are intact: free some space and run again"


class Run:
    """A run folder. Made by `extract` and `open_run`."""

    # A pickled run is then opened through the package, which keeps users' modules apart from ours.
    __module__ = "glyphmill"

    def __init__(self, path: PathLike, scans: Paths = ()) -> None:
        with plain_errors(path):
            # Absolute, since a notebook may change its folder.
            places = tuple(place.absolute() for place in _paths(scans))
            self._folder = RunFolder(RunFolder.open(_path(path)).path.absolute(), places)
            if lacking := [place for place in places if not place.exists()]:
                raise GlyphmillError(f"{lacking[0]}: no such folder of scans")
            if self._folder.has_lost_record() and self._folder.is_writable():
                self._record()

    def _record(self) -> dict[str, Any]:
        from glyphmill.pipeline.viewing import mended_record

        return mended_record(self._folder)

    def __repr__(self) -> str:
        return f"Run({str(self.path)!r})"

    def __fspath__(self) -> str:
        return str(self.path)

    @property
    def path(self) -> Path:
        return self._folder.path

    @property
    def summary(self) -> dict[str, Any]:
        """What the dataset kept and refused when it was last written."""
        with plain_errors(self):
            record = self._record()
        if "counts" not in record:
            raise GlyphmillError(f"{self.path}: this run has no finished `glyphmill extract`")
        return record["counts"]

    @own_packages()
    def table(self, name: str) -> "pd.DataFrame":
        """An audit table, such as "pages", as of the last time that the dataset was written."""
        from glyphmill.audit.tables import read_table

        with plain_errors(self):
            return read_table(self._folder, name).to_pandas()

    @own_packages()
    def curate(
        self, *, min_confidence: float | None = None, top_n: int | None = None
    ) -> dict[str, Any]:
        """Write the dataset again, with corrections and any new limits. Returns the new summary."""
        from glyphmill.workflows.upkeep import curate_run

        with plain_errors(self):
            return curate_run(self._folder, selection_changes(min_confidence, top_n))

    @own_packages()
    def correct(
        self, verdicts: "pd.DataFrame | PathLike", *, name: str | None = None
    ) -> dict[str, Any]:
        """Take verdicts by `id` from a frame, or a CSV or Parquet file, and write the dataset.

        Returns the number of the one `edit` that they make, how many glyphs were `accepted`,
        `relabelled`, `rejected` and `unchanged`, and the `unknown` ids.
        """
        from glyphmill.review.importing import correct_run
        from glyphmill.review.verdict_files import rows_of_file, rows_of_frame

        with plain_errors(self):
            if isinstance(verdicts, str | os.PathLike):
                path = _path(verdicts)
                return correct_run(self._folder, rows_of_file(path), str(path), name)
            return correct_run(self._folder, rows_of_frame(verdicts), "the frame", name)

    @own_packages()
    def undo(self, edit: int, *, name: str | None = None) -> None:
        """Undo an edit of `correct` or of the review, and write the dataset."""
        from glyphmill.review.importing import undo_edit

        with plain_errors(self):
            undo_edit(self._folder, edit, name)

    @own_packages()
    def train(
        self,
        *,
        style: str | None = None,
        detector: bool = False,
        fonts: Paths = (),
        pretrain: bool = True,
        effort: float = 1.0,
        seed: int = 0,
        device: str = "cpu",
        from_model: PathLike | None = None,
    ) -> dict[str, Path]:
        """Train every style, or one. Returns each model's folder, for `load_model` or `model=`.

        `from_model` is the flag `--from`: a related style's model to start from.
        """
        from glyphmill.training.styles import recipe_for
        from glyphmill.workflows.upkeep import train_run

        with plain_errors(self):
            related = _path(from_model) if from_model else None
            recipe = recipe_for(_paths(fonts), pretrain, effort, seed, device, related)
            return train_run(self._folder, recipe, style, detector=detector)

    @own_packages()
    def audit(self, *, workers: int | None = None) -> Path:
        """Write the report. Returns its first page, to be opened in a browser."""
        from glyphmill.workflows.upkeep import audit_run

        with plain_errors(self):
            return audit_run(self._folder, workers)

    @own_packages()
    def styles(self, *, workers: int | None = None) -> "pd.DataFrame":
        """Find which volumes share a print style, and write audit/styles.toml to take them."""
        from glyphmill.workflows.styles import find_styles

        with plain_errors(self):
            find_styles(self._folder, workers)
        return self.table("styles")

    @own_packages()
    def export(self, format: str, out: PathLike, *, for_training: bool = False) -> int:
        """Write page, alto, lines, imagefolder or coco. Returns how many pages, lines or crops.

        `for_training` leaves out what is not fit to train on, and gives each page its image.
        """
        from glyphmill.exports.run import export_run

        with plain_errors(out):
            return export_run(self._folder, format, _path(out), for_training=for_training)


def open_run(path: PathLike, *, scans: Paths = ()) -> Run:
    """Open the folder that `extract` wrote. `scans` says where its scans are, if they have moved."""
    return Run(path, scans)


@own_packages()
def extract(
    manifest: PathLike | None = None,
    *,
    out: PathLike,
    scans: Paths = (),
    texts: Paths = (),
    page_texts: Paths = (),
    style: str | None = None,
    title: str | None = None,
    variants: Paths = (),
    min_confidence: float | None = None,
    top_n: int | None = None,
    model: PathLike | None = None,
    script: str | None = None,
    engine: str | None = None,
    lang: str | None = None,
    encoding: str | None = None,
    always_baseline: bool = False,
    device: str = "cpu",
    workers: int | None = None,
    executor: str = "local",
    address: str | None = None,
    add: bool = False,
    rounds: int = 0,
    fonts: Paths = (),
    pretrain: bool = True,
    effort: float = 1.0,
    seed: int = 0,
) -> Run:
    """Label the glyphs of scans from transcriptions, and write the dataset into the run `out`.

    Give a manifest, or `scans`, `texts` and `style`. Other arguments add to a manifest's texts and
    override its settings. With `add`, an earlier run in `out` keeps its other pages. With `rounds`
    of 1 or more it goes on to train and audit, as `glyphmill run` does; the arguments after
    `rounds` are for that training.
    """
    from glyphmill.pipeline.extract import Plan
    from glyphmill.training.styles import recipe_for
    from glyphmill.workflows.extraction import run_job

    with plain_errors(out):
        base = base_job(
            _path(manifest) if manifest else None, _paths(scans), style, title, encoding
        )
        job = Job(
            shelves=tuple(replace(s, model=_path(model)) if model else s for s in base.shelves),
            texts=base.texts + _paths(texts),
            page_texts=base.page_texts + _paths(page_texts),
            variants=base.variants + _paths(variants),
            reading=changed_reading(
                base.reading,
                script=script,
                engine=engine,
                lang=lang,
                encoding=encoding,
                device=device,
                always_baseline=always_baseline,
            ),
            selection=replace(base.selection, **selection_changes(min_confidence, top_n)),
            add=add,
        )
        if not isinstance(rounds, int) or rounds < 0:
            raise GlyphmillError(f"rounds is {rounds!r}, not a whole number from 0")
        plan, folder = Plan.of(job), RunFolder(_path(out))
        RunFolder.check_free(folder.path)
        recipe = recipe_for(_paths(fonts), pretrain, effort, seed, device) if rounds else None
        with open_executor(executor, workers, address) as pool, folder.writing():
            run_job(plan, folder, pool, recipe, rounds)
    return Run(folder.path)


@own_packages()
def merge(
    runs: Iterable[PathLike],
    *,
    out: PathLike,
    min_confidence: float | None = None,
    top_n: int | None = None,
    workers: int | None = None,
    executor: str = "local",
    address: str | None = None,
) -> Run:
    """Join runs, with their corrections, into `out`: a new folder, or one of them.

    Their scans and texts are not needed. The limits are by default the first run's.
    """
    from glyphmill.workflows.merging import merge_runs

    with plain_errors(out):
        if not (folders := [Run(path)._folder for path in _paths(runs)]):
            raise GlyphmillError("name the runs to merge")
        changes = selection_changes(min_confidence, top_n)
        with open_executor(executor, workers, address) as pool:
            merge_runs(folders, RunFolder(_path(out)), changes, pool)
    return Run(out)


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


# The rest serves the command line, and is not exported.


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
        job = OcrJob(_path(scans), reading, _path(model) if model else None, _paths(lm))
        with user_cache() as cache, open_executor(executor, workers, address) as pool:
            yield sheets_of(read_scans(job, pool, cache), reading.script, simplified)


def write_pages(sheets: Iterator[Sheet], format: str, out: Path, layout: str) -> int:
    from glyphmill.ocr.output import write_sheets

    with plain_errors(out), user_cache() as cache:
        return write_sheets(sheets, format, out, layout, cache)


def overview(run: Run) -> dict[str, Any]:
    """The figures of the report's first page."""
    from glyphmill.audit import report
    from glyphmill.pipeline.viewing import viewed

    with plain_errors(run), viewed(run._folder) as folder:
        return report.overview(folder)


def review(run: Run, port: int, name: str | None, on_ready: Callable[[str], None]) -> None:
    """Serve the report with editing until interrupted. `on_ready` is given its address."""
    from glyphmill.review.server import serve

    with plain_errors(run):
        serve(run._folder, port, name, on_ready)


def evaluate(
    truth: Path,
    results: list[Path],
    *,
    scans: Path | None = None,
    model: Path | None = None,
    script: str = DEFAULT_SCRIPT,
    lang: str | None = None,
    enlarge: float = 1.0,
    encoding: str | None = None,
    exact: bool = False,
) -> dict[str, dict[str, float]]:
    """The figures of each result, or of each engine on `scans`."""
    from glyphmill.evaluation.report import Truth, compare_engines, score_results

    if bool(results) == bool(scans):
        raise GlyphmillError("give the results to score, or --scans to compare engines on")
    if not 0.1 <= enlarge <= 10:
        raise GlyphmillError("--enlarge must be from 0.1 to 10")
    with plain_errors(truth):
        known = Truth.read(truth, Reading(script, encoding=encoding), exact)
        if scans:
            return compare_engines(known, scans, model, lang or "", enlarge)
        return score_results(known, results)


@contextmanager
def plain_errors(where: PathLike) -> Iterator[None]:
    """Whatever bad input or the machine causes in the block leaves it as a GlyphmillError."""
    place = _path(where)
    try:
        yield
    except (SetupError, DatasetError) as error:
        raise GlyphmillError(str(error)) from error
    except BrokenPipeError:
        raise
    except OSError as error:
        # NumPy reports a short write in words alone.
        short = error.errno is None and " written" in str(error)
        if short or error.errno in {errno.ENOSPC, errno.EDQUOT, errno.EFBIG}:
            raise GlyphmillError(f"{place}: {DISK_FULL}") from error
        raise GlyphmillError(f"{error.filename or place}: {error.strerror or error}") from error
    except StorageError as error:
        raise GlyphmillError(f"{place}: {DISK_FULL if is_disk_full(error) else error}") from error


def _path(given: PathLike) -> Path:
    if not isinstance(given, str | os.PathLike) or "\0" in os.fspath(given):
        raise GlyphmillError(f"{given!r} is not a path")
    # No shell has expanded a ~ that comes from Python.
    return Path(given) if os.path.lexists(given) else Path(os.path.expanduser(given))  # noqa: PTH111


def _paths(given: Paths | None) -> tuple[Path, ...]:
    if given is None:
        return ()
    if isinstance(given, str) or not isinstance(given, Iterable):
        return (_path(given),)
    return tuple(map(_path, given))

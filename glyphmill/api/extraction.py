"""Make a run: from scans and texts, or from other runs."""

from collections.abc import Iterable
from dataclasses import replace

from glyphmill.api.failures import plain_errors
from glyphmill.api.paths import PathLike, Paths, as_path, as_paths
from glyphmill.api.runs import Run
from glyphmill.errors import GlyphmillError
from glyphmill.job.assemble import base_job, changed_reading, selection_changes
from glyphmill.job.settings import Job
from glyphmill.store.folder import RunFolder
from glyphmill.system.executors import open_executor
from glyphmill.system.imports import own_packages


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
    from glyphmill.pipeline.plan import Plan
    from glyphmill.training.styles import recipe_for
    from glyphmill.workflows.extraction import run_job

    with plain_errors(out):
        base = base_job(
            as_path(manifest) if manifest else None, as_paths(scans), style, title, encoding
        )
        job = Job(
            shelves=tuple(replace(s, model=as_path(model)) if model else s for s in base.shelves),
            texts=base.texts + as_paths(texts),
            page_texts=base.page_texts + as_paths(page_texts),
            variants=base.variants + as_paths(variants),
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
        plan, folder = Plan.of(job), RunFolder(as_path(out))
        RunFolder.check_free(folder.path)
        recipe = recipe_for(as_paths(fonts), pretrain, effort, seed, device) if rounds else None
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
        if not (folders := [Run(path)._folder for path in as_paths(runs)]):
            raise GlyphmillError("name the runs to merge")
        changes = selection_changes(min_confidence, top_n)
        with open_executor(executor, workers, address) as pool:
            merge_runs(folders, RunFolder(as_path(out)), changes, pool)
    return Run(out)

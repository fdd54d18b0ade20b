"""Spare a long style the baseline: a first model learns from an excerpt, and reads every page.

The excerpt is extracted into a run of its own in the cache, so the user's run never holds less than
the whole. The first model stays there too. It only reads: the run's own model does not start from it.
"""

import shutil
from collections import defaultdict
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from curate.splits import FOLDS
from extractor.errors import ScanError, SetupError, one_page
from extractor.readers.engines import ENGINES
from extractor.readers.fusion import NEVER
from extractor.readers.model import StoredModel, fold_file
from glyphmill.job.inventory import Scan
from glyphmill.job.settings import Reading, Selection
from glyphmill.pipeline.extract import fill_ledger
from glyphmill.pipeline.identity import hashes_of
from glyphmill.pipeline.plan import Plan
from glyphmill.pipeline.publish import publish
from glyphmill.pipeline.reading import ReadTask, page_key
from glyphmill.scripts import SCRIPTS
from glyphmill.store.cache import key_of
from glyphmill.store.folder import RunFolder
from glyphmill.store.ledger import draft_ledger
from glyphmill.system.console import progress, say
from glyphmill.system.executors import Executor
from glyphmill.training.excerpts import excerpt_of, is_long
from glyphmill.training.styles import store_model, train_model

if TYPE_CHECKING:
    from train.courses import Recipe

# A tenth of the labels are for validation, and it takes 500 to show that a model may read alone.
FEWEST_LABELS = 5000
# A first model is kept while the style still has this share of the pages that it learned from.
SAME_BOOK = 0.5
# A longer training would cost more than the model saves.
MOST_EFFORT = 1.0


@dataclass(frozen=True)
class Known:
    """What the run's cache knows of a page."""

    page_hash: str = ""
    is_read: bool = False  # by the baseline


def first_models(
    plan: Plan, run: RunFolder, executor: Executor, recipe: "Recipe"
) -> dict[str, Path]:
    """For each long style that is better read with one, its first model. The caller holds the run."""
    recipe = replace(recipe, effort=min(float(recipe.effort), MOST_EFFORT))
    models = {}
    for style, scans in _long_styles(plan).items():
        if model := _first_model(style, plan.of_only(scans), run, executor, recipe):
            models[style] = model
    return models


def _long_styles(plan: Plan) -> dict[str, list[Scan]]:
    """The pages of each long style that has no model."""
    if not is_long(plan.pages) or not _model_saves_time(plan.job.reading):
        return {}
    with_model = {shelf.style for shelf in plan.job.shelves if shelf.model}
    styles = defaultdict(list)
    for scan in plan.scans():
        if scan.shelf.style not in with_model:
            styles[scan.shelf.style].append(scan)
    return {style: scans for style, scans in styles.items() if is_long(len(scans))}


def _model_saves_time(reading: Reading) -> bool:
    """Lines of letters are read by the engine with or without one, and sidecars cost nothing."""
    is_costly = not ENGINES[reading.engine].reads_sidecars
    return SCRIPTS[reading.script].detected and is_costly and not reading.always_baseline


def _first_model(
    style: str, plan: Plan, run: RunFolder, executor: Executor, recipe: "Recipe"
) -> Path | None:
    """`plan` has the pages of this style alone."""
    key, known = _key(style, plan.job.reading, recipe), _look_up(plan, run, executor)
    folder = run.cache.path("first-models", key)
    with suppress(SetupError):
        stored = StoredModel.open(folder)
        if _reads_alone(stored) and (plan.job.add or _is_of_book(stored, known.values())):
            say(f"Style {style}: read with the first model that this run already has.")
            return folder
    excerpt = plan.of_only(excerpt_of(list(known)))
    # The excerpt's own pages do not count, or a run that was killed among them would change its mind.
    already_read = sum(known[scan].is_read for scan in known.keys() - set(excerpt.scans()))
    if not is_long(plan.pages, already_read):
        return None

    say(
        f"Style {style} has {plan.pages:,} pages. To save time, a first model learns from"
        f" {excerpt.pages:,} of them, and then reads them all."
    )
    own_run = RunFolder(run.cache.path("excerpts", key))
    shutil.rmtree(own_run.path, ignore_errors=True)
    with own_run.writing():
        summary = _extract_excerpt(excerpt, run, own_run, executor)
        labels, glyphs_a_page = summary["rows"], summary["glyphs"]["total"] / excerpt.pages
        hashes = [known[scan].page_hash for scan in excerpt.scans()]
        if labels < FEWEST_LABELS:
            hindrance = f"Those pages gave {labels:,} labels, too few to train on"
        elif not is_long(plan.pages, already_read, glyphs_a_page):
            hindrance = f"With only {glyphs_a_page:,.0f} glyphs a page, a model would save no time"
        elif not _train(style, own_run, run, recipe, folder, hashes):
            hindrance = f"Those pages' {labels:,} labels gave no model that can read alone"
        else:
            hindrance = ""
    shutil.rmtree(own_run.path, ignore_errors=True)

    if hindrance:
        say(f"{hindrance}. The baseline reads all of {style}.")
        return None
    say(f"The first model of {style} has learned from {labels:,} labels, and reads every page.")
    return folder


def _key(style: str, reading: Reading, recipe: "Recipe") -> str:
    """Not of pages, texts or corrections: a change in those would have every page read again."""
    fonts = [font.path.name for font in recipe.fonts]
    reader = reading.script, reading.engine, reading.lang
    return key_of(style, reader, fonts, recipe.effort, recipe.seed)


def _look_up(plan: Plan, run: RunFolder, executor: Executor) -> dict[Scan, Known]:
    options, encoding = plan.options[None], plan.job.reading.encoding
    tasks = (ReadTask(scan, options, run.cache, encoding) for scan in plan.scans())
    results = progress(executor.map(_known, tasks), "Looking for earlier readings", plan.pages)
    return {task.scan: known or Known() for task, known in results}


def _known(task: ReadTask) -> Known:
    """An unreadable page is reported when it is read."""
    with suppress(ScanError), one_page():
        page_hash = hashes_of(task.scan, task.cache).page_hash
        is_read = task.cache.get("pages", page_key(task, page_hash, None), lambda _: True)
        return Known(page_hash, bool(is_read))
    return Known()


def _reads_alone(model: StoredModel) -> bool:
    """Otherwise the baseline would be asked about every glyph all the same."""
    has_folds = all(model.network(fold_file(fold)) for fold in range(FOLDS))
    return has_folds and model.description["fusion"]["sure"] < NEVER


def _is_of_book(model: StoredModel, pages: Collection[Known]) -> bool:
    learned_from = set(model.description["excerpt"])
    still_there = learned_from & {page.page_hash for page in pages}
    return len(still_there) >= SAME_BOOK * len(learned_from)


def _extract_excerpt(
    excerpt: Plan, run: RunFolder, own_run: RunFolder, executor: Executor
) -> dict[str, Any]:
    """The summary of the dataset that is written in `own_run`.

    The pages have the identities that they have in `run`, and so its folds, splits and corrections.
    """
    alone = replace(excerpt, job=replace(excerpt.job, add=False, selection=Selection()))
    with draft_ledger(own_run) as draft:
        fill_ledger(alone, run, executor, draft.ledger)
        draft.adopt()
    return publish(own_run, executor)


def _train(
    style: str,
    own_run: RunFolder,
    run: RunFolder,
    recipe: "Recipe",
    folder: Path,
    page_hashes: list[str],
) -> bool:
    """Whether `folder` now has a model that reads alone. The run's training shares its checkpoints."""
    from train.style import TooSmallError

    try:
        trained = train_model(own_run, style, recipe, run.cache.checkpoints)
    except TooSmallError:
        return False
    trained.description["excerpt"] = page_hashes
    store_model(trained, folder)
    return _reads_alone(StoredModel.open(folder))

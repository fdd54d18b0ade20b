"""Write the dataset, the audit tables and run.json from the ledger and the corrections."""

import shutil
from typing import Any

from curate.card import dataset_card, users_part
from glyphmill.audit.precision import precision_in_words
from glyphmill.audit.summary import summarise
from glyphmill.audit.tables import LARGE_TABLES, write_tables
from glyphmill.errors import GlyphmillError
from glyphmill.job.settings import Selection
from glyphmill.pipeline.selection import executor_for, select, upgrade
from glyphmill.pipeline.sharding import Output
from glyphmill.store import counts
from glyphmill.store.cache import key_of
from glyphmill.store.corrections import open_corrections
from glyphmill.store.folder import CARD, OUR_DATASET_FILES, RunFolder, refuse_foreign
from glyphmill.store.ledger import Ledger, open_ledger, sweep
from glyphmill.store.stages import resuming
from glyphmill.system.console import warn
from glyphmill.system.disk import digest_of, flush, link_or_copy, replacing_folder
from glyphmill.system.executors import Executor
from glyphmill.system.watching import announce


def publish(
    run: RunFolder, executor: Executor | None = None, *, anew: bool = False
) -> dict[str, Any]:
    """Write what the ledger's verdicts say. The caller holds the run.

    Large files that say it already are left alone, unless they are to be written `anew`.
    """
    with open_ledger(run) as ledger:
        refuse_foreign(run.dataset, OUR_DATASET_FILES)
        output = Output.of(ledger)
        if anew or run.record().get("written") != _stamp(run, output):
            with executor_for(ledger, executor) as own:
                _write(run, ledger, output, own)
        else:
            write_tables(ledger, run, None)
        record = record_of(ledger)
        run.update(**record, published=ledger.verdicts_state(), written=_stamp(run, output))
        sweep(ledger)
    return record["counts"]


def _stamp(run: RunFolder, output: Output) -> str:
    """Changes with what is to be written, and when a file that was written is changed or lost."""
    paths = [*sorted(run.dataset.glob("*/*.parquet")), *map(run.table, LARGE_TABLES)]
    stats = [(path.name, path.stat()) for path in paths if path.is_file()]
    files = [(name, stat.st_size, stat.st_mtime_ns) for name, stat in stats]
    return key_of(output.key, files, run.card.is_file())


def _write(run: RunFolder, ledger: Ledger, output: Output, executor: Executor) -> None:
    selection = Selection(**ledger.fact("selection"))
    written = resuming(ledger.folder / f"published-{output.key}", executor, output.write)
    with replacing_folder(run.dataset) as folder:
        for name, path in written.shards.items():
            link_or_copy(path, folder / name)
        measured = ledger.fact("measured_precision")
        precision = f"{precision_in_words(measured)}." if measured else ""
        card = dataset_card(written.rows, selection.min_confidence, selection.top_n, precision)
        (folder / CARD).write_text(card + _save_card_edits(run), "utf-8", "surrogateescape")
        flush(folder)
        # Everything that needs room is written before the old dataset goes.
        announce("Writing the audit tables")
        write_tables(ledger, run, written.tables)


def _save_card_edits(run: RunFolder) -> str:
    """The user's additions to the card. One that was changed elsewhere too is copied whole."""
    if not (card := run.card).is_file():
        return ""
    added, intact = users_part(card.read_text("utf-8", "surrogateescape"))
    if not intact:
        copy = shutil.copyfile(card, run.edited_card(digest_of(card)))
        warn(f"{card}: only text after its last comment is kept; your version is now {copy}")
    return added


def curate(run: RunFolder, **changes: Any) -> dict[str, Any]:
    """Select again, with any changes to the selection, and publish. The caller holds the run."""
    with open_ledger(run) as ledger, executor_for(ledger) as executor:
        with ledger.changing():
            selection = Selection(**ledger.fact("selection") | changes)
            select(run, ledger, selection, executor)
            if changes and not counts.kept(ledger).rows:
                raise GlyphmillError(
                    f"{run.path}: no label has a confidence of {selection.min_confidence};"
                    " the dataset is unchanged"
                )
        return publish(run, executor, anew=True)


def is_up_to_date(run: RunFolder) -> bool:
    """Not if there are new corrections, or the last writing was cut off."""
    with open_ledger(run) as ledger, open_corrections(run) as corrections:
        state = ledger.verdicts_state()
        current = state["corrections"]["revision"] == corrections.revision()
        # A page can be mended later than its edit was logged, once its scan is found again.
        current = current and not ledger.touched_pages()
    return current and run.record().get("published") == state and run.dataset.is_dir()


def bring_up_to_date(run: RunFolder) -> None:
    upgrade(run)
    if not is_up_to_date(run):
        curate(run)


def record_of(ledger: Ledger) -> dict[str, Any]:
    """What run.json says of a ledger."""
    settings = ledger.fact("settings") | ledger.fact("selection")
    return {"settings": settings, "inputs": ledger.fact("inputs"), "counts": summarise(ledger)}

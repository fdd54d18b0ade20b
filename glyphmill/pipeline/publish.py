"""Write the dataset, the audit tables and run.json from the ledger and the corrections."""

import shutil
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import Any

from align.variants import Variants, known_variants
from curate.card import dataset_card, users_part
from curate.shards import ShardWriter
from curate.splits import SPLITS
from glyphmill.audit.precision import measure, precision_in_words
from glyphmill.audit.summary import summarise
from glyphmill.audit.tables import write_tables
from glyphmill.errors import GlyphmillError
from glyphmill.job.settings import Selection
from glyphmill.pipeline.decisions import Settler
from glyphmill.pipeline.mending.pages import apply_corrections
from glyphmill.pipeline.splitting import splits_of
from glyphmill.pipeline.verdicts import decide
from glyphmill.store import counts, tables
from glyphmill.store.corrections import open_corrections
from glyphmill.store.folder import CARD, OUR_DATASET_FILES, RunFolder, refuse_foreign
from glyphmill.store.ledger import Ledger, open_ledger
from glyphmill.system.console import warn
from glyphmill.system.disk import digest_of, flush, replacing_folder
from glyphmill.system.watching import announce, watched


def variants_of(ledger: Ledger) -> Variants:
    return known_variants(tuple(map(tuple, ledger.fact("variant_pairs"))))


def select(run: RunFolder, ledger: Ledger, selection: Selection) -> None:
    """Bring the ledger's verdicts up to date."""
    announce("Applying the corrections")
    with open_corrections(run) as corrections:
        # Read first: an edit that comes meanwhile is then still counted as new.
        revision = corrections.revision()
        edits = apply_corrections(run, ledger, corrections)
        settler = Settler(ledger, (logged.part for logged in corrections.decisions()))
    decide(ledger, selection, edits, settler.everywhere(), variants_of(ledger))
    ledger.set_fact("selection", asdict(selection))
    ledger.set_fact("corrections", {"revision": revision, "unmatched": edits.unmatched})
    measured = measure(ledger, edits.judged)
    ledger.set_fact("measured_precision", measured if measured["judged"] else None)


def publish(run: RunFolder) -> dict[str, Any]:
    """Write what the ledger's verdicts say. The caller holds the run."""
    with open_ledger(run) as ledger:
        selection = Selection(**ledger.fact("selection"))
        refuse_foreign(run.dataset, OUR_DATASET_FILES)
        with replacing_folder(run.dataset) as folder:
            rows = {style: _write_style(ledger, style, folder / style) for style in ledger.styles()}
            measured = ledger.fact("measured_precision")
            precision = f"{precision_in_words(measured)}." if measured else ""
            card = dataset_card(rows, selection.min_confidence, selection.top_n, precision)
            (folder / CARD).write_text(card + _save_card_edits(run), "utf-8", "surrogateescape")
            flush(folder)
            # Everything that needs room is written before the old dataset goes.
            announce("Writing the audit tables")
            write_tables(ledger, run)
        record = record_of(ledger)
        run.update(**record, published=ledger.verdicts_state())
    return record["counts"]


def _save_card_edits(run: RunFolder) -> str:
    """The user's additions to the card. One that was changed elsewhere too is copied whole."""
    if not (card := run.card).is_file():
        return ""
    added, intact = users_part(card.read_text("utf-8", "surrogateescape"))
    if not intact:
        copy = shutil.copyfile(card, run.edited_card(digest_of(card)))
        warn(f"{card}: only text after its last comment is kept; your version is now {copy}")
    return added


def _write_style(ledger: Ledger, style: str, folder: Path) -> dict[str, int]:
    pages = list(tables.pages_in_dataset(ledger, style))
    splits = splits_of(ledger, style)
    writers = {split: ShardWriter(folder, split) for split in SPLITS}
    with ExitStack() as closing:
        for writer in writers.values():
            closing.callback(writer.close)
        for number, page_id in watched(pages, f"Writing the pages of {style}", len(pages)):
            for rows in tables.dataset_rows(ledger, number):
                writers[splits.of(page_id)].write(rows)
    return {split: writer.rows for split, writer in writers.items()}


def curate(run: RunFolder, **changes: Any) -> dict[str, Any]:
    """Select again, with any changes to the selection, and publish. The caller holds the run."""
    with open_ledger(run) as ledger, ledger.changing():
        selection = Selection(**ledger.fact("selection") | changes)
        select(run, ledger, selection)
        if changes and not counts.kept(ledger).rows:
            raise GlyphmillError(
                f"{run.path}: no label has a confidence of {selection.min_confidence};"
                " the dataset is unchanged"
            )
    return publish(run)


def is_up_to_date(run: RunFolder) -> bool:
    """Not if there are new corrections, or the last writing was cut off."""
    with open_ledger(run) as ledger, open_corrections(run) as corrections:
        state = ledger.verdicts_state()
        current = state["corrections"]["revision"] == corrections.revision()
    return current and run.record().get("published") == state and run.dataset.is_dir()


def bring_up_to_date(run: RunFolder) -> None:
    if not is_up_to_date(run):
        curate(run)


def record_of(ledger: Ledger) -> dict[str, Any]:
    """What run.json says of a ledger."""
    settings = ledger.fact("settings") | ledger.fact("selection")
    return {"settings": settings, "inputs": ledger.fact("inputs"), "counts": summarise(ledger)}

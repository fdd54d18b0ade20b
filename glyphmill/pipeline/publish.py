"""Write the dataset, the audit tables and run.json from the ledger and the corrections."""

import shutil
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import Any

from align.variants import Variants, known_variants
from curate.card import dataset_card, users_part
from curate.shards import ShardWriter
from curate.splits import SPLITS, Splits
from glyphmill.audit.summary import summarise
from glyphmill.audit.tables import write_tables
from glyphmill.errors import GlyphmillError
from glyphmill.job.settings import Selection
from glyphmill.pipeline.verdicts import decide
from glyphmill.store.corrections import open_corrections
from glyphmill.store.folder import OUR_DATASET_FILES, RunFolder, refuse_foreign
from glyphmill.store.ledger import Ledger, fact, open_ledger, set_fact, styles, verdicts_state
from glyphmill.system.console import warn
from glyphmill.system.disk import digest_of, flush, replacing_folder

CARD = "README.md"
ROWS = """SELECT g.id, png, v.label, transcribed, ocr, g.style, volume, page, frame, x0, y0, x1, y1,
    "column", position, kind, g.work, text_offset, v.confidence, typicality, rank, reviewed, scan_hash
FROM glyphs g CROSS JOIN verdicts v USING (number) JOIN crops USING (number)
JOIN pages p ON p.number = page_number WHERE g.style = ? AND v.reason = '' ORDER BY g.number"""


def variants_of(ledger: Ledger) -> Variants:
    return known_variants(tuple(map(tuple, fact(ledger, "variant_pairs"))))


def select(run: RunFolder, ledger: Ledger, selection: Selection) -> int:
    """Bring the ledger's verdicts up to date, and count the glyphs kept."""
    with open_corrections(run.corrections) as corrections:
        edits = corrections.apply(ledger)
    decide(ledger, selection, edits, variants_of(ledger))
    set_fact(ledger, "selection", asdict(selection))
    set_fact(ledger, "corrections", {"revision": edits.revision, "unmatched": edits.unmatched})
    return ledger.execute("SELECT count(*) FROM verdicts WHERE reason = ''").fetchone()[0]


def publish(run: RunFolder) -> dict[str, Any]:
    """Write what the ledger's verdicts say. The caller holds the run."""
    with open_ledger(run.ledger) as ledger:
        selection = Selection(**fact(ledger, "selection"))
        refuse_foreign(run.dataset, OUR_DATASET_FILES)
        with replacing_folder(run.dataset) as folder:
            counts = {
                style: _write_style(ledger, style, folder / style) for style in styles(ledger)
            }
            card = dataset_card(counts, selection.min_confidence, selection.top_n)
            (folder / CARD).write_text(card + _save_card_edits(run), "utf-8", "surrogateescape")
            flush(folder)
            # Everything that needs room is written before the old dataset goes.
            write_tables(ledger, run.audit)
        summary = summarise(ledger)
        settings = fact(ledger, "settings") | asdict(selection)
        inputs = fact(ledger, "inputs")
        run.update(
            settings=settings, inputs=inputs, counts=summary, published=verdicts_state(ledger)
        )
    return summary


def _save_card_edits(run: RunFolder) -> str:
    """The user's additions to the card. One that was changed elsewhere too is copied whole."""
    if not (card := run.dataset / CARD).is_file():
        return ""
    added, intact = users_part(card.read_text("utf-8", "surrogateescape"))
    if not intact:
        copy = shutil.copyfile(card, run.path / f"edited-card-{digest_of(card)[:8]}.md")
        warn(f"{card}: only text after its last comment is kept; your version is now {copy}")
    return added


def _write_style(ledger: Ledger, style: str, folder: Path) -> dict[str, int]:
    pages = """SELECT scan_hash, frame FROM pages p WHERE style = ? AND EXISTS (SELECT 1 FROM glyphs
        CROSS JOIN verdicts v USING (number) WHERE page_number = p.number AND v.reason = '')"""
    splits = Splits(map(tuple, ledger.execute(pages, (style,))))  # type: ignore[arg-type]
    writers = {split: ShardWriter(folder, split) for split in SPLITS}
    with ExitStack() as closing:
        for writer in writers.values():
            closing.callback(writer.close)
        for row in map(dict, ledger.execute(ROWS, (style,))):
            row |= {
                "image": {"bytes": row.pop("png"), "path": None},
                "reviewed": bool(row["reviewed"]),
            }
            writers[splits.of(row["scan_hash"], row["frame"])].write(row)
    return {split: writer.rows for split, writer in writers.items()}


def curate(run: RunFolder, **changes: Any) -> dict[str, Any]:
    """Select again, with any changes to the selection, and publish. The caller holds the run."""
    with open_ledger(run.ledger) as ledger, ledger:
        selection = Selection(**fact(ledger, "selection") | changes)
        if not select(run, ledger, selection) and changes:
            raise GlyphmillError(
                f"{run.path}: no label has a confidence of {selection.min_confidence};"
                " the dataset is unchanged"
            )
    return publish(run)


def bring_up_to_date(run: RunFolder) -> None:
    """Publish again if there are new corrections, or the last writing was cut off."""
    with open_ledger(run.ledger) as ledger, open_corrections(run.corrections) as corrections:
        state = verdicts_state(ledger)
        current = state["corrections"]["revision"] == corrections.revision()
    if not (current and run.record().get("published") == state and run.dataset.is_dir()):
        curate(run)

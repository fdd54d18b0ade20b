"""`glyphmill correct`: log a table of verdicts as one edit, and write the dataset."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from align.scripts import PLACEHOLDERS
from glyphmill.errors import GlyphmillError
from glyphmill.job.inventory import as_text
from glyphmill.pipeline.selection import upgrade
from glyphmill.review.desk import Desk, Sitting
from glyphmill.review.labels import check_label
from glyphmill.review.verdict_files import Row
from glyphmill.review.verdicts import labels_now
from glyphmill.review.writing import login, write_held
from glyphmill.store.corrections import open_corrections
from glyphmill.store.edits import IMPORT
from glyphmill.store.folder import RunFolder
from glyphmill.store.index import glyphs_with_ids
from glyphmill.store.parts import in_batches
from glyphmill.store.records import Glyph

OUTCOMES = ("accepted", "relabelled", "rejected", "unchanged")
ROWS_AT_ONCE = 20_000


def correct_run(run: RunFolder, rows: list[Row], source: str, name: str | None) -> dict[str, Any]:
    with run.writing():
        upgrade(run)
        outcome = _log_verdicts(run, rows, source, name or login())
        write_held(run)
    return outcome


def undo_edit(run: RunFolder, edit: int, name: str | None) -> None:
    with run.writing():
        with open_corrections(run) as corrections:
            valid = isinstance(edit, int) and 0 < edit <= corrections.revision()
            if not valid or corrections.undo(name or login(), edit) is None:
                raise GlyphmillError(f"{run.path}: it has no edit {edit!r} that could be undone")
        write_held(run)


def _log_verdicts(run: RunFolder, rows: list[Row], source: str, name: str) -> dict[str, Any]:
    """Every row is checked before anything is logged."""
    with Desk(run).sitting(editing=False) as sitting:
        verdicts: dict[int, tuple[Glyph, str | None, str | None]] = {}
        counts, unknown = Counter(dict.fromkeys(OUTCOMES, 0)), []
        for row, glyph, was in _with_glyphs(sitting, rows):
            if glyph is None:
                unknown.append(row.ids[0])
                continue
            outcome, label = _meaning(sitting, row, glyph, was)
            if glyph.number in verdicts:
                if outcome != "unchanged" and verdicts[glyph.number][2] != label:
                    raise GlyphmillError(
                        f"{row.place}: an earlier row gives {glyph.id} another verdict"
                    )
                continue
            if outcome != "unchanged" and sitting.edits.labels.get(glyph.number, "") == label:
                outcome = "unchanged"
            counts[outcome] += 1
            if outcome != "unchanged":
                verdicts[glyph.number] = glyph, was, label
        if rows and len(unknown) == len(rows):
            raise GlyphmillError(
                f"{source}: none of its ids, such as {unknown[0]!r}, is in this run"
            )
        targets = sitting.targets(list(verdicts.values()))
    edit, summary = None, f"import {as_text(Path(source).name)}"
    if targets:
        with open_corrections(run, create=True) as corrections:
            edit = corrections.add(name, IMPORT, targets, summary=summary)
    return {"edit": edit, **counts, "unknown": unknown}


def _with_glyphs(
    sitting: Sitting, rows: list[Row]
) -> Iterator[tuple[Row, Glyph | None, str | None]]:
    """Each row with its glyph, and the label that this has now."""
    for some in in_batches(rows, ROWS_AT_ONCE):
        known = glyphs_with_ids(sitting.ledger, [name for row in some for name in row.ids])
        labels = dict(zip(known, labels_now(sitting, list(known.values())), strict=True))
        for row in some:
            name = next(filter(known.__contains__, row.ids), "")
            yield row, known.get(name), labels.get(name)


def _meaning(sitting: Sitting, row: Row, glyph: Glyph, was: str | None) -> tuple[str, str | None]:
    """The outcome, and the label that the glyph is to have.

    A row that only repeats a label says nothing: most rows of an exported table were never looked
    at. A tool's suspicion takes a label out, but its guess at a better one puts none in.
    """
    changed = row.label not in ("", was, glyph.label)
    if row.verdict == "reject" or (row.flagged and not row.verdict and not changed):
        return "rejected", None
    if not row.verdict and not changed:
        return "unchanged", was
    label = row.label if row.verdict == "relabel" else row.label or was
    if not label:
        raise GlyphmillError(f"{row.place}: there is no label to {row.verdict} {glyph.id} with")
    try:
        if label != was or label in PLACEHOLDERS:
            check_label(label, sitting.script)
    except GlyphmillError as error:
        raise GlyphmillError(f"{row.place}: {error}") from error
    return "accepted" if label == was else "relabelled", label

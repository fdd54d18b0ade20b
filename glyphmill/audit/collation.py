"""Where the print differs from the transcription."""

import csv
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from curate.verdicts import LIKELY_READING, REJECTED, SUSPECT_LABEL, UNLIKELY_LABEL, WELL_BOXED
from glyphmill.store.arrow import read_table, records, rows_of, write_table
from glyphmill.store.ledger import SELECTED, Ledger
from glyphmill.store.parts import Part, page_with
from glyphmill.store.records import Entry, Glyph, Verdict
from glyphmill.store.schema import table_of_rows
from glyphmill.store.steady import Steady, steady_differences
from glyphmill.store.tables import PageColumns, declared
from glyphmill.system.disk import replacing

CONTEXT = 6
# A glyph that the text lacks is reported only if it was read this surely. Most others are blots.
SURE = 0.9
CSV_COLUMNS = (
    "volume page frame work text_offset difference before transcribed printed after"
    " count confidence"
)
STEADY_COLUMNS = "style transcribed printed count pages confidence"
OTHER, ONLY_IN_TEXT, ONLY_IN_PRINT = "other character", "only in text", "only in print"
UNCLEAR = "smudge or bad box"
# `count` is the places of the steady difference that a row is one of, or 1. `confidence` is that
# the print has `printed` there.
COLLATION = declared(
    "id image style volume page frame x0 y0 x1 y1 kind difference transcribed printed"
    " probability before after work text_offset count confidence",
    **dict.fromkeys(["difference", "before", "after"], pa.string()),
)
STORED = COLLATION.append(pa.field("number", pa.int64()))
# The fields that are read.
GLYPH_FIELDS = (
    "number id style x0 y0 x1 y1 line kind label transcribed reading probability box_score refusal"
    " work text_offset skipped label_right legible seen variant"
)
VERDICT_FIELDS = "label printed confidence reviewed settled reason"
# By a glyph's number: what its steady difference prints, and how many places that has.
SteadyCounts = Mapping[int, tuple[str, int]]
Row = dict[str, Any]


def steady_counts(found: Iterable[Steady]) -> SteadyCounts:
    return {number: (one.printed, one.count) for one in found for number in one.numbers}


def collate(part: Part, pages: PageColumns, steady: SteadyCounts, folder: Path) -> None:
    """A worker's task: write the differences on a part's pages."""
    glyphs = records(Glyph, part.glyphs(*GLYPH_FIELDS.split()))
    entries = map(Entry, glyphs, records(Verdict, part.verdicts(*VERDICT_FIELDS.split())))
    rows: list[Row] = []
    for index, (_, own) in enumerate(groupby(entries, lambda one: page_with(one.glyph.number))):
        rows += _on_page({name: pages[name][index] for name in pages}, list(own), steady)
    numbers = np.array([row["number"] for row in rows], np.int64)
    pngs = part.glyphs("png", numbers=numbers)["png"].to_pylist()
    write_table(folder / f"collation-{part.name}", _as_table(rows, pngs))


def differences(ledger: Ledger) -> Iterator[pa.Table]:
    """In the order of the pages."""
    folder, parts = ledger.stage(SELECTED), ledger.parts()
    collated = set(ledger.fact("collated"))

    def stored(name: str) -> pa.Table:
        if name not in collated:  # as all its pages were mended
            return STORED.empty_table()
        return ledger.untouched(read_table(folder / f"collation-{name}"))

    of_mended = sorted(collated - {part.name for part in parts})
    mended = pa.concat_tables([*map(stored, of_mended), _on_touched_pages(ledger)])
    for part in parts:
        is_due = page_with(mended["number"].to_numpy()) <= part.pages[-1]
        yield pa.concat_tables([stored(part.name), mended.filter(is_due)]).sort_by("number")
        mended = mended.filter(~is_due) if is_due.any() else mended
    yield mended.sort_by("number")


def _on_touched_pages(ledger: Ledger) -> pa.Table:
    pages = [page for page in ledger.pages_numbered(ledger.touched_pages()) if not page.reason]
    steady = steady_counts(steady_differences(ledger) if pages else ())
    rows = [r for page in pages for r in _on_page(vars(page), ledger.entries(page.number), steady)]
    return _as_table(rows, ledger.pngs([row["number"] for row in rows]))


def _as_table(rows: Sequence[Row], pngs: Sequence[bytes]) -> pa.Table:
    whole = (row | {"image": png} for row, png in zip(rows, pngs, strict=True))
    return table_of_rows(STORED, [[row[name] for name in STORED.names] for row in whole])


def _on_page(page: Row, entries: list[Entry], steady: SteadyCounts) -> Iterator[Row]:
    for index, entry in enumerate(entries):
        for kind, changes, printed, confidence in _differences_at(entries, index):
            usual, count = steady.get(entry.glyph.number, ("", 1))
            after = index + (kind != ONLY_IN_TEXT)
            own = {
                "difference": kind,
                "printed": printed,
                "confidence": confidence,
                "count": count if (kind, printed) == (OTHER, usual) else 1,
                "before": _shown(entries[max(0, index - CONTEXT) : index]),
                "after": _shown(entries[after : after + CONTEXT]),
            }
            yield page | vars(entry.glyph) | changes | own


def _shown(entries: list[Entry]) -> str:
    words = (entry for entry in entries if not entry.glyph.is_stray or not entry.verdict.reason)
    return "".join(entry.verdict.label or entry.glyph.shown for entry in words)


def _differences_at(
    entries: list[Entry], index: int
) -> Iterator[tuple[str, Row, str, float | None]]:
    """Each difference's kind, what it has in place of its glyph's fields, what is printed, and how surely."""
    glyph, verdict = entries[index].glyph, entries[index].verdict
    right, legible = 1.0 if glyph.label_right is None else glyph.label_right, glyph.legible or 0.0
    if (verdict.reviewed or verdict.settled) and verdict.reason != REJECTED:
        if glyph.transcribed and verdict.printed not in (glyph.label, glyph.variant):
            yield OTHER, {"probability": 1.0}, verdict.printed or "", verdict.confidence
    elif right < SUSPECT_LABEL and legible >= LIKELY_READING and glyph.box_score >= WELL_BOXED:
        yield OTHER, {}, glyph.seen or "", (1 - right) * legible
    elif right < UNLIKELY_LABEL:
        yield UNCLEAR, {}, glyph.seen or "", (1 - right) * legible
    if not 0 < index < len(entries) - 1:
        return
    before, after = entries[index - 1], entries[index + 1]
    if before.verdict.reason or after.verdict.reason or before.glyph.line != glyph.line:
        return
    if glyph.skipped and not verdict.reason:
        yield ONLY_IN_TEXT, {"transcribed": glyph.skipped}, "", None
    elif (
        glyph.refusal == "not in the text" and glyph.probability > SURE and not after.glyph.skipped
    ):
        work, offset = after.glyph.work, after.glyph.text_offset
        placed = {"transcribed": "", "work": work, "text_offset": offset}
        yield ONLY_IN_PRINT, placed, glyph.reading, None


def scattered(ledger: Ledger) -> Iterator[pa.Table]:
    """The differences that are neither steady nor unclear."""
    wanted = (pc.field("count") == 1) & (pc.field("difference") != UNCLEAR)
    return (found.filter(wanted) for found in differences(ledger))


def unclear(ledger: Ledger) -> Iterator[pa.Table]:
    return (found.filter(pc.field("difference") == UNCLEAR) for found in differences(ledger))


def write_csv(found: Iterable[pa.Table], path: Path) -> None:
    names = CSV_COLUMNS.split()
    _write_sheet(names, (row for own in found for row in rows_of(own.select(names))), path)


def write_steady_csv(found: Iterable[Steady], path: Path) -> None:
    names = STEADY_COLUMNS.split()
    _write_sheet(names, ([getattr(one, name) for name in names] for one in found), path)


def _write_sheet(names: list[str], rows: Iterable[Iterable[object]], path: Path) -> None:
    # The byte-order mark tells spreadsheets that the file is UTF-8.
    with replacing(path) as partial, partial.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(names)
        writer.writerows(map(as_cell, row) for row in rows)


def as_cell(value: object) -> object:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if isinstance(value, float):
        return round(value, 3)
    risky = isinstance(value, str) and value.lstrip().startswith(tuple("=+-@＝＋－＠"))
    return f"'{value}" if risky or str(value).startswith(("\t", "\r")) else value

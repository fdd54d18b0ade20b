"""Where the print differs from the transcription."""

import csv
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from curate.verdicts import LIKELY_READING, REJECTED, SUSPECT_LABEL, UNLIKELY_LABEL, WELL_BOXED
from glyphmill.store.ledger import Ledger
from glyphmill.store.records import Entry, Glyph, PageRecord
from glyphmill.store.steady import Steady, steady_differences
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


@dataclass(frozen=True)
class Difference:
    page: PageRecord
    glyph: Glyph  # with the transcription and the place that are in question
    difference: str
    printed: str
    confidence: float | None  # that the print has that character there
    count: int  # the places of the steady difference that this is one of, or 1
    before: str
    after: str
    png: bytes

    def cells(self, names: Iterable[str]) -> dict[str, object]:
        """Its own fields, its glyph's and its page's, by name."""
        known = vars(self.page) | vars(self.glyph) | vars(self) | {"page": self.page.page}
        return {name: self.png if name == "image" else known[name] for name in names}


def differences(ledger: Ledger) -> Iterator[Difference]:
    steady = {number: one for one in steady_differences(ledger) for number in one.numbers}
    for page in ledger.pages(placed=True):
        entries = ledger.entries(page.number)
        for index in range(len(entries)):
            for kind, glyph, printed, confidence in _differences_at(entries, index):
                own = steady.get(glyph.number) if kind == OTHER else None
                after = index + (kind != ONLY_IN_TEXT)
                yield Difference(
                    page=page,
                    glyph=glyph,
                    difference=kind,
                    printed=printed,
                    confidence=confidence,
                    count=own.count if own and own.printed == printed else 1,
                    before=_shown(entries[max(0, index - CONTEXT) : index]),
                    after=_shown(entries[after : after + CONTEXT]),
                    png=ledger.png(glyph.number),
                )


def _shown(entries: list[Entry]) -> str:
    words = (entry for entry in entries if not entry.glyph.is_stray or not entry.verdict.reason)
    return "".join(entry.verdict.label or entry.glyph.shown for entry in words)


def _differences_at(
    entries: list[Entry], index: int
) -> Iterator[tuple[str, Glyph, str, float | None]]:
    """Each difference's kind, its glyph, what is printed, and how surely."""
    glyph, verdict = entries[index].glyph, entries[index].verdict
    right, legible = 1.0 if glyph.label_right is None else glyph.label_right, glyph.legible or 0.0
    if (verdict.reviewed or verdict.settled) and verdict.reason != REJECTED:
        if glyph.transcribed and verdict.printed not in (glyph.label, glyph.variant):
            yield OTHER, replace(glyph, probability=1.0), verdict.printed or "", verdict.confidence
    elif right < SUSPECT_LABEL and legible >= LIKELY_READING and glyph.box_score >= WELL_BOXED:
        yield OTHER, glyph, glyph.seen or "", (1 - right) * legible
    elif right < UNLIKELY_LABEL:
        yield UNCLEAR, glyph, glyph.seen or "", (1 - right) * legible
    if not 0 < index < len(entries) - 1:
        return
    before, after = entries[index - 1], entries[index + 1]
    if before.verdict.reason or after.verdict.reason or before.glyph.line != glyph.line:
        return
    if glyph.skipped and not verdict.reason:
        yield ONLY_IN_TEXT, replace(glyph, transcribed=glyph.skipped), "", None
    elif (
        glyph.refusal == "not in the text" and glyph.probability > SURE and not after.glyph.skipped
    ):
        work, offset = after.glyph.work, after.glyph.text_offset
        placed = replace(glyph, transcribed="", work=work, text_offset=offset)
        yield ONLY_IN_PRINT, placed, glyph.reading, None


def scattered(ledger: Ledger) -> Iterator[Difference]:
    """The differences that are neither steady nor unclear."""
    return (one for one in differences(ledger) if one.count == 1 and one.difference != UNCLEAR)


def unclear(ledger: Ledger) -> Iterator[Difference]:
    return (one for one in differences(ledger) if one.difference == UNCLEAR)


def write_csv(found: Iterable[Difference], path: Path) -> None:
    names = CSV_COLUMNS.split()
    _write_sheet(names, (one.cells(names).values() for one in found), path)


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

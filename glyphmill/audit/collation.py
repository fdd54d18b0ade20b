"""Where the print differs from the transcription."""

import csv
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from curate.verdicts import REJECTED, editions_differ
from glyphmill.store.ledger import Ledger
from glyphmill.store.records import Entry, Glyph, PageRecord
from glyphmill.system.disk import replacing

CONTEXT = 6
# A glyph that the text lacks is reported only if it was read this surely. Most others are blots.
SURE = 0.9
CSV_COLUMNS = "volume page frame work text_offset difference before transcribed printed after"
OTHER, ONLY_IN_TEXT, ONLY_IN_PRINT = "other character", "only in text", "only in print"


@dataclass(frozen=True)
class Difference:
    page: PageRecord
    glyph: Glyph  # with the transcription and the place that are in question
    difference: str
    printed: str
    before: str
    after: str
    png: bytes

    def cells(self, names: Iterable[str]) -> dict[str, object]:
        """Its own fields, its glyph's and its page's, by name."""
        known = vars(self.page) | vars(self.glyph) | vars(self) | {"page": self.page.page}
        return {name: self.png if name == "image" else known[name] for name in names}


def differences(ledger: Ledger) -> Iterator[Difference]:
    for page in ledger.pages(placed=True):
        entries = ledger.entries(page.number)
        differs = editions_differ(
            np.array([entry.glyph.label_right for entry in entries], float),
            np.array([entry.glyph.legible for entry in entries], float),
        )
        for index in range(len(entries)):
            for kind, glyph, printed in _differences_at(entries, index, differs[index]):
                after = index + (kind != ONLY_IN_TEXT)
                yield Difference(
                    page=page,
                    glyph=glyph,
                    difference=kind,
                    printed=printed,
                    before=_shown(entries[max(0, index - CONTEXT) : index]),
                    after=_shown(entries[after : after + CONTEXT]),
                    png=ledger.png(glyph.number),
                )


def _shown(entries: list[Entry]) -> str:
    return "".join(entry.glyph.shown for entry in entries)


def _differences_at(
    entries: list[Entry], index: int, differs: bool
) -> Iterator[tuple[str, Glyph, str]]:
    """Each difference's kind, its glyph, and what is printed."""
    glyph, verdict = entries[index].glyph, entries[index].verdict
    if verdict.reviewed and verdict.reason != REJECTED:
        if glyph.transcribed and verdict.label != glyph.label:
            yield OTHER, replace(glyph, probability=1.0), verdict.label or ""
    elif differs:
        yield OTHER, glyph, glyph.seen or ""
    if not 0 < index < len(entries) - 1:
        return
    before, after = entries[index - 1], entries[index + 1]
    if before.verdict.reason or after.verdict.reason or before.glyph.line != glyph.line:
        return
    if glyph.skipped and not verdict.reason:
        yield ONLY_IN_TEXT, replace(glyph, transcribed=glyph.skipped), ""
    elif (
        glyph.refusal == "not in the text" and glyph.probability > SURE and not after.glyph.skipped
    ):
        work, offset = after.glyph.work, after.glyph.text_offset
        placed = replace(glyph, transcribed="", work=work, text_offset=offset)
        yield ONLY_IN_PRINT, placed, glyph.reading


def write_csv(found: Iterable[Difference], path: Path) -> None:
    # The byte-order mark tells spreadsheets that the file is UTF-8.
    with replacing(path) as partial, partial.open("w", encoding="utf-8-sig", newline="") as file:
        writer, names = csv.writer(file), CSV_COLUMNS.split()
        writer.writerow(names)
        writer.writerows(map(as_cell, one.cells(names).values()) for one in found)


def as_cell(value: object) -> object:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    risky = isinstance(value, str) and value.lstrip().startswith(tuple("=+-@＝＋－＠"))
    return f"'{value}" if risky or str(value).startswith(("\t", "\r")) else value

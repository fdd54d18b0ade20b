"""Where the print differs from the transcription."""

import csv
import sqlite3
from collections.abc import Iterable, Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

from glyphmill.pipeline.record import shown_as
from glyphmill.pipeline.verdicts import DIFFERS
from glyphmill.store.ledger import Ledger
from glyphmill.system.disk import replacing

Row = dict[str, Any]
CONTEXT = 6
# A glyph that the text lacks is reported only if it was read this surely. Most others are blots.
SURE = 0.9
CSV_COLUMNS = "volume page frame work text_offset difference before transcribed printed after"


def differences(ledger: Ledger) -> Iterator[Row]:
    rows = ledger.execute(
        f"""SELECT g.*, volume, page, frame, {DIFFERS} differs, reviewed, v.reason, v.label decided
        FROM glyphs g CROSS JOIN pages p ON page_number = p.number JOIN verdicts v ON v.number = g.number
        WHERE p.reason = '' ORDER BY g.number"""
    )
    for _, group in groupby(rows, lambda row: row["page_number"]):
        glyphs = list(group)
        for index, glyph in enumerate(glyphs):
            for found in _differences_at(glyphs, index):
                crop = ledger.execute("SELECT png FROM crops WHERE number = ?", (glyph["number"],))
                after = index + (found["difference"] != "only in text")
                yield (
                    dict(glyph)
                    | found
                    | {
                        "png": crop.fetchone()[0],
                        "before": _shown(glyphs[max(0, index - CONTEXT) : index]),
                        "after": _shown(glyphs[after : after + CONTEXT]),
                    }
                )


def _shown(glyphs: list[sqlite3.Row]) -> str:
    return "".join(shown_as(dict(glyph)) for glyph in glyphs)


def _differences_at(glyphs: list[sqlite3.Row], index: int) -> Iterator[Row]:
    glyph = glyphs[index]
    if glyph["reviewed"] and glyph["reason"] != "rejected in review":
        if glyph["transcribed"] and glyph["decided"] != glyph["label"]:
            yield {"difference": "other character", "printed": glyph["decided"], "probability": 1.0}
    elif glyph["differs"]:
        yield {"difference": "other character", "printed": glyph["reading"]}
    if not 0 < index < len(glyphs) - 1:
        return
    before, after = glyphs[index - 1], glyphs[index + 1]
    if before["reason"] or after["reason"] or before["line"] != glyph["line"]:
        return
    if glyph["skipped"] and not glyph["reason"]:
        yield {"difference": "only in text", "transcribed": glyph["skipped"], "printed": ""}
    elif (
        glyph["refusal"] == "not in the text"
        and glyph["probability"] > SURE
        and not after["skipped"]
    ):
        place = {name: after[name] for name in ("work", "text_offset")}
        yield {
            "difference": "only in print",
            "transcribed": "",
            "printed": glyph["reading"],
        } | place


def variant_pairs(ledger: Ledger) -> Iterator[Row]:
    """The pairs learned in this run, then the listed pairs that it met."""
    rows = ledger.execute(
        """SELECT *, 'learned' source FROM learned UNION ALL
        SELECT style, label, reading, count(*), count(DISTINCT page_number), 'listed' FROM glyphs
        WHERE refusal = '' AND agrees AND label != reading GROUP BY style, label, reading
        ORDER BY source, count DESC"""
    )
    return map(dict, rows)


def write_csv(rows: Iterable[Row], path: Path) -> None:
    # The byte-order mark tells spreadsheets that the file is UTF-8.
    with replacing(path) as partial, partial.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(CSV_COLUMNS.split())
        writer.writerows([as_cell(row[name]) for name in CSV_COLUMNS.split()] for row in rows)


def as_cell(value: object) -> object:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    risky = isinstance(value, str) and value.lstrip().startswith(tuple("=+-@＝＋－＠"))
    return f"'{value}" if risky or str(value).startswith(("\t", "\r")) else value

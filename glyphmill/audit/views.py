"""What each view of the report shows, as JSON. The files on disk and the review server share it."""

import base64
import sqlite3
from collections.abc import Iterable, Mapping
from typing import Any

from glyphmill.audit.summary import GLYPH_REASONS, PAGE_REASONS, summarise
from glyphmill.audit.tables import GLYPHS, rows_of
from glyphmill.store.ledger import Ledger, fact

Row = dict[str, Any]
# Crops, and rows of the collation table, that are loaded at a time.
CROPS, DIFFERENCES = 300, 100
GLYPH = """g.number, g.id, page_number, v.label, g.label machine, transcribed, reading, v.confidence,
    v.reason, reviewed, accepted, typicality, form, rank"""


def preview_name(page: sqlite3.Row) -> str:
    return f"{page['scan_hash']}-{page['frame']}.jpg"


def data_url(png: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(png).decode()


class Views:
    """`edits` holds the corrections in force, where they may be newer than the ledger's verdicts."""

    def __init__(self, ledger: Ledger, edits: Mapping[int, str | None] | None = None) -> None:
        self.ledger, self._edits = ledger, edits

    def glyph(self, stored: sqlite3.Row) -> Row:
        row = dict(stored)
        if "png" in row:
            row["image"] = data_url(row.pop("png"))
        if self._edits is not None and row["number"] in self._edits:
            label = self._edits[row["number"]]
            row |= {"reviewed": 1, "label": label or row["machine"]}
            row["reason"] = "" if label else "rejected in review"
        elif self._edits is not None and row["reviewed"]:
            row |= {"reviewed": 0, "label": row["machine"]}
            row["reason"] = "" if row["accepted"] else "low confidence"
        return row

    def overview(self) -> Row:
        tables = {
            name: list(rows_of(self.ledger, name)) for name in ("volumes", "confidence", "variants")
        }
        missing: dict[str, list[str]] = {}
        for row in rows_of(self.ledger, "missing"):
            missing.setdefault(row["style"], []).append(row["label"])
        coverage = self.ledger.execute(
            """SELECT style, sum(n = 1) "1", sum(n BETWEEN 2 AND 4) "2–4", sum(n BETWEEN 5 AND 19) "5–19",
                sum(n BETWEEN 20 AND 99) "20–99", sum(n >= 100) "100+"
            FROM (SELECT style, count(*) n FROM verdicts WHERE reason = '' GROUP BY style, label)
            GROUP BY style"""
        )
        return tables | {
            "summary": summarise(self.ledger),
            "script": fact(self.ledger, "settings")["script"],
            "reasons": PAGE_REASONS | GLYPH_REASONS,
            "coverage": list(map(dict, coverage)),
            "common": len(fact(self.ledger, "common_characters")),
            "missing": missing,
        }

    def pages(self) -> Row:
        """Rows are lists, to keep ten thousand of them small."""
        columns = [
            "volume",
            "page",
            "frame",
            "glyphs",
            "kept",
            "work",
            "score",
            "text_start",
            "reason",
            "detail",
        ]
        return _packed(rows_of(self.ledger, "pages"), columns)

    def page(self, number: int) -> Row | None:
        page = self.ledger.execute("SELECT * FROM pages WHERE number = ?", (number,)).fetchone()
        if page is None:
            return None
        glyphs = self.ledger.execute(
            f"""SELECT {GLYPH}, x0, y0, x1, y1, "column", line, kind, spaced, skipped, agrees, text_offset
            FROM {GLYPHS} WHERE page_number = ? ORDER BY g.number""",
            (number,),
        )
        shown = {
            key: value for key, value in dict(page).items() if key not in {"path", "search_text"}
        }
        rows = [self.glyph(row) for row in glyphs]
        return shown | {
            "preview": preview_name(page),
            "glyphs": _packed(rows, list(rows[0]) if rows else []),
        }

    def classes(self) -> Row:
        return _packed(rows_of(self.ledger, "classes"), ["style", "label", "rows", "forms"])

    def crops(self, style: str, label: str, part: int) -> list[Row]:
        """A class's crops by rank."""
        rows = self.ledger.execute(
            f"""SELECT {GLYPH}, png FROM verdicts v CROSS JOIN glyphs g USING (number)
            JOIN crops USING (number)
            WHERE v.style = ? AND v.label = ? AND v.reason = '' AND rank > ? AND rank <= ? ORDER BY rank""",
            (style, label, part * CROPS, (part + 1) * CROPS),
        )
        return list(map(self.glyph, rows))


def difference(row: Row) -> Row:
    names = "id page_number page difference transcribed printed probability before after work text_offset"
    return {name: row[name] for name in names.split()} | {"image": data_url(row["png"])}


def _packed(rows: Iterable[Row], columns: list[str]) -> Row:
    return {"columns": columns, "rows": [[row[name] for name in columns] for row in rows]}

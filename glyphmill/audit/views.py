"""What each view of the report shows, as JSON. The files on disk and the review server share it."""

import base64
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict
from itertools import islice
from typing import Any

import pyarrow as pa

from glyphmill.audit.collation import STEADY_COLUMNS, scattered, unclear
from glyphmill.audit.coverage import classes_by_size, missing_characters
from glyphmill.audit.summary import GLYPH_REASONS, PAGE_REASONS, summarise
from glyphmill.audit.tables import rows_of
from glyphmill.scripts import SCRIPTS
from glyphmill.store.folder import preview_name
from glyphmill.store.ledger import Ledger
from glyphmill.store.lookups import ranked
from glyphmill.store.parts import page_with
from glyphmill.store.records import Entry, Verdict
from glyphmill.store.steady import Steady, steady_differences

Json = dict[str, Any]
# Crops, and rows of the collation table, that are loaded at a time.
CROPS, DIFFERENCES = 300, 100
# What is sent of each record.
OF_GLYPH = ("number", "id", "page_number", "transcribed", "reading")
OF_VERDICT = "label confidence reason reviewed settled printed accepted typicality form rank"
ON_PAGE = "x0 y0 x1 y1 column line kind spaced skipped agrees text_offset"
OF_PAGES = "volume page frame glyphs kept work score text_start reason detail"
OF_DIFFERENCE = (
    "id page difference transcribed printed probability before after work text_offset confidence"
)
# The crops shown of each steady difference.
EXAMPLES = 12
# The lists of the collation.
LISTS = ("steady", "collation", "unclear")


def data_url(png: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(png).decode()


def _as_stored(entries: Sequence[Entry]) -> list[Verdict]:
    return [entry.verdict for entry in entries]


class Views:
    def __init__(
        self, ledger: Ledger, verdicts_on: Callable[[Sequence[Entry]], list[Verdict]] = _as_stored
    ) -> None:
        """`verdicts_on` may know of corrections that are newer than the ledger's verdicts."""
        self.ledger, self._verdicts_on = ledger, verdicts_on

    def glyphs(self, entries: Sequence[Entry]) -> list[Json]:
        return [
            _picked(entry.glyph, OF_GLYPH)
            | _picked(verdict, OF_VERDICT.split())
            | {"machine": entry.glyph.label}
            for entry, verdict in zip(entries, self._verdicts_on(entries), strict=True)
        ]

    def cards(self, numbers: Sequence[int]) -> list[Json]:
        """Glyphs with their crops. Many at once cost little more than a few."""
        glyphs, pngs = self.glyphs(self.ledger.entries_numbered(numbers)), self.ledger.pngs(numbers)
        return [glyph | {"image": data_url(png)} for glyph, png in zip(glyphs, pngs, strict=True)]

    def sheets(self, lists: Sequence[Sequence[int]]) -> list[list[Json]]:
        """The cards of each list of numbers."""
        cards = iter(self.cards([number for numbers in lists for number in numbers]))
        return [list(islice(cards, len(numbers))) for numbers in lists]

    def overview(self) -> Json:
        ledger, summary = self.ledger, summarise(self.ledger)
        missing = {style: list(missing_characters(ledger, style)) for style in ledger.styles()}
        return {
            "volumes": list(map(asdict, ledger.volumes())),
            "confidence": list(rows_of(ledger, "confidence")),
            "variants": list(rows_of(ledger, "variants")),
            "summary": summary,
            "script": ledger.fact("settings")["script"],
            "vertical": SCRIPTS[ledger.fact("settings")["script"]].vertical,
            "reasons": PAGE_REASONS | GLYPH_REASONS,
            "coverage": [{"style": s, **classes_by_size(ledger, s)} for s in summary["styles"]],
            "common": len(ledger.fact("common_characters")),
            "missing": {style: labels for style, labels in missing.items() if labels},
        }

    def pages(self) -> Json:
        """Rows are lists, to keep ten thousand of them small."""
        return _packed(rows_of(self.ledger, "pages"), OF_PAGES.split())

    def page(self, number: int) -> Json | None:
        if (page := self.ledger.page(number)) is None:
            return None
        shown = {k: v for k, v in vars(page).items() if k not in {"path", "search_text"}}
        entries, names = self.ledger.entries(number), ON_PAGE.split()
        rows = [
            own | _picked(e.glyph, names)
            for e, own in zip(entries, self.glyphs(entries), strict=True)
        ]
        return shown | {
            "preview": preview_name(page.scan_hash, page.frame),
            "glyphs": _packed(rows, list(rows[0]) if rows else []),
        }

    def classes(self) -> Json:
        return _packed(rows_of(self.ledger, "classes"), ["style", "label", "rows", "forms"])

    def crops(self, style: str, label: str, part: int) -> list[Json]:
        """A class's crops by rank."""
        return self.cards(ranked(self.ledger, style, label, ranks_in(part, CROPS)))

    def styles(self) -> Json:
        """No rows until `glyphmill styles` has compared the volumes."""
        return self.ledger.fact("side_by_side") or {"labels": [], "rows": []}

    def listed(self, name: str, first: int = 0) -> Iterator[Json]:
        """One of LISTS in parts, from the `first` on. There is always one, if only an empty one."""
        start = first * DIFFERENCES
        shown: Callable[[list[Any]], list[Json]]
        if name == "steady":
            rows, shown = iter(steady_differences(self.ledger)[start:]), self._steady
        else:
            found = unclear(self.ledger) if name == "unclear" else scattered(self.ledger)
            rows, shown = _rows_from(found, start), _differences
        part = list(islice(rows, DIFFERENCES))
        while (following := next(rows, None)) is not None:
            yield {"rows": shown(part), "more": True}
            part = [following, *islice(rows, DIFFERENCES - 1)]
        yield {"rows": shown(part), "more": False}

    def _steady(self, found: list[Any]) -> list[Json]:
        # Spread from the surest to the least sure.
        sheets = self.sheets([one.numbers[:: -(-one.count // EXAMPLES)] for one in found])
        return [steady_row(*own) for own in zip(found, sheets, strict=True)]


def ranks_in(part: int, size: int) -> range:
    return range(part * size + 1, (part + 1) * size + 1)


def steady_row(found: Steady, crops: list[Json]) -> Json:
    return _picked(found, STEADY_COLUMNS.split()) | {"crops": crops}


def _rows_from(tables: Iterable[pa.Table], start: int) -> Iterator[Any]:
    for table in tables:
        yield from table.slice(min(start, len(table))).to_pylist()
        start = max(0, start - len(table))


def _differences(rows: list[Any]) -> list[Json]:
    return [
        {name: row[name] for name in OF_DIFFERENCE.split()}
        | {"page_number": page_with(row["number"]), "image": data_url(row["image"]["bytes"])}
        for row in rows
    ]


def _picked(record: object, names: Iterable[str]) -> Json:
    return {name: getattr(record, name) for name in names}


def _packed(rows: Iterable[Json], columns: list[str]) -> Json:
    return {"columns": columns, "rows": [[row[name] for name in columns] for row in rows]}

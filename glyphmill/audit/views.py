"""What each view of the report shows, as JSON. The files on disk and the review server share it."""

import base64
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict
from itertools import islice
from operator import attrgetter
from typing import Any

from glyphmill.audit.collation import STEADY_COLUMNS, Difference, scattered, unclear
from glyphmill.audit.coverage import classes_by_size, missing_characters
from glyphmill.audit.summary import GLYPH_REASONS, PAGE_REASONS, summarise
from glyphmill.audit.tables import rows_of
from glyphmill.scripts import SCRIPTS
from glyphmill.store.folder import preview_name
from glyphmill.store.ledger import Ledger
from glyphmill.store.records import Entry, Verdict
from glyphmill.store.specimens import Specimens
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
    "id page_number page difference transcribed printed probability before after work text_offset"
    " confidence"
)
# The crops shown of each steady difference.
EXAMPLES = 12
# The characters by which volumes are shown.
SIDE_BY_SIDE = 14
# The lists of the collation.
LISTS = ("steady", "collation", "unclear")


def data_url(png: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(png).decode()


class Views:
    def __init__(
        self, ledger: Ledger, verdict_on: Callable[[Entry], Verdict] | None = None
    ) -> None:
        """`verdict_on` knows of corrections that are newer than the ledger's verdicts."""
        self.ledger, self._verdict = ledger, verdict_on or attrgetter("verdict")

    def glyph(self, entry: Entry, *, with_crop: bool = False) -> Json:
        shown = _picked(entry.glyph, OF_GLYPH) | _picked(self._verdict(entry), OF_VERDICT.split())
        shown["machine"] = entry.glyph.label
        if with_crop:
            shown["image"] = data_url(self.ledger.png(entry.glyph.number))
        return shown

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
        rows = [self.glyph(entry) | _picked(entry.glyph, names) for entry in entries]
        return shown | {
            "preview": preview_name(page.scan_hash, page.frame),
            "glyphs": _packed(rows, list(rows[0]) if rows else []),
        }

    def classes(self) -> Json:
        return _packed(rows_of(self.ledger, "classes"), ["style", "label", "rows", "forms"])

    def crops(self, style: str, label: str, part: int) -> list[Json]:
        """A class's crops by rank."""
        ranks = range(part * CROPS + 1, (part + 1) * CROPS + 1)
        return [self.glyph(e, with_crop=True) for e in self.ledger.ranked(style, label, ranks)]

    def styles(self) -> Json:
        """No rows until `glyphmill styles` has compared the volumes."""
        if not (relations := self.ledger.fact("styles")):
            return {"labels": [], "rows": []}
        specimens = Specimens(self.ledger)
        labels = specimens.labels[:SIDE_BY_SIDE]
        pictures = list(map(specimens.most_typical, labels))
        rows = sorted(relations, key=lambda row: row["group"] or len(relations) + 1)
        for row in rows:
            pngs = (by_volume.get(row["volume"]) for by_volume in pictures)
            row["images"] = [png and data_url(png) for png in pngs]
        return {"labels": labels, "rows": rows}

    def listed(self, name: str, first: int = 0) -> Iterator[Json]:
        """One of LISTS in parts, from the `first` on. There is always one, if only an empty one."""
        start = first * DIFFERENCES
        if name == "steady":
            rows = map(self._steady, steady_differences(self.ledger)[start:])
        else:
            found = unclear(self.ledger) if name == "unclear" else scattered(self.ledger)
            rows = map(difference, islice(found, start, None))
        part = list(islice(rows, DIFFERENCES))
        while (following := next(rows, None)) is not None:
            yield {"rows": part, "more": True}
            part = [following, *islice(rows, DIFFERENCES - 1)]
        yield {"rows": part, "more": False}

    def _steady(self, found: Steady) -> Json:
        # Spread from the surest to the least sure.
        examples = found.numbers[:: -(-found.count // EXAMPLES)]
        crops = [self.glyph(self.ledger.entry(number), with_crop=True) for number in examples]
        return _picked(found, STEADY_COLUMNS.split()) | {"crops": crops}


def difference(found: Difference) -> Json:
    return found.cells(OF_DIFFERENCE.split()) | {"image": data_url(found.png)}


def _picked(record: object, names: Iterable[str]) -> Json:
    return {name: getattr(record, name) for name in names}


def _packed(rows: Iterable[Json], columns: list[str]) -> Json:
    return {"columns": columns, "rows": [[row[name] for name in columns] for row in rows]}

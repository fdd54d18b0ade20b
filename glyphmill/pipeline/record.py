"""Enter volumes, pages and glyphs in a new ledger."""

import hashlib
import os
from collections.abc import Sequence
from dataclasses import dataclass

from align.variants import search_key
from align.works import Placement, rank_works
from glyphmill.job.inventory import Scan
from glyphmill.pipeline.label import Labelled, Row
from glyphmill.pipeline.survey import Survey
from glyphmill.store.cache import key_of
from glyphmill.store.ledger import Ledger, insert


@dataclass(frozen=True)
class Placed:
    scan: Scan
    survey: Survey
    placement: Placement


def record_volume(ledger: Ledger, pages: Sequence[Placed]) -> None:
    scan = pages[0].scan
    used = {passage.work for page in pages for passage in page.placement.passages}
    ranked = sorted(
        rank_works([page.survey.found for page in pages]), key=lambda r: r[0] not in used
    )
    # A volume that matched nothing shows its nearest miss as the runner-up.
    listed: list[tuple[str | None, float]] = [*ranked, (None, 0.0)]
    best, second = listed[:2] if used else ((None, 0.0), listed[0])
    read = any(page.survey.found.glyphs for page in pages)
    row: Row = {"volume": scan.volume, "style": scan.shelf.style, "title": scan.shelf.title}
    row |= {"pages": len(pages), "placed": sum(bool(page.placement.passages) for page in pages)}
    row |= {"scans_hash": key_of([page.survey.scan_hash for page in pages])}
    row |= {"work": best[0], "score": best[1], "runner_up": second[0], "runner_up_score": second[1]}
    row |= {"reason": "" if used else "no work matches" if read else "no text pages"}
    insert(ledger, "volumes", [row])


def record_page(ledger: Ledger, placed: Placed, outcome: Labelled | str) -> None:
    """`outcome` is the labelled page, or what went wrong with it."""
    scan, placement = placed.scan, placed.placement
    (number,) = ledger.execute("SELECT coalesce(max(number), 0) + 1 FROM pages").fetchone()
    page: Row = {"number": number, "style": scan.shelf.style, "volume": scan.volume}
    page |= {"page": scan.page, "frame": scan.frame, "path": os.fsencode(scan.path)}
    page |= {"scan_hash": placed.survey.scan_hash, "score": placement.score, "glyphs": 0}
    if isinstance(outcome, str):
        insert(ledger, "pages", [page | {"reason": "unreadable", "detail": outcome}])
        return
    glyphs = outcome.glyphs.to_pylist()
    verdict = outcome.page["verdict"]
    page |= outcome.page | {"glyphs": len(glyphs)}
    page["reason"] = placement.reason if verdict == "text" else verdict
    if placement.passages:
        page["work"] = placement.passages[0].work
        offsets = [
            g["text_offset"] for g in glyphs if not g["refusal"] and g["work"] == page["work"]
        ]
        page |= {"text_start": min(offsets, default=None), "text_end": max(offsets, default=None)}
    page["search_text"] = searchable("".join(shown_as(glyph) for glyph in glyphs))
    insert(ledger, "pages", [page])
    _record_glyphs(ledger, page, glyphs)


def shown_as(glyph: Row) -> str:
    """The text's character where the glyph has a place in it, else what was read."""
    return glyph.get("label") or glyph["reading"] or "□"


def searchable(text: str) -> str:
    """The text with variants folded, one character for each of its own."""
    return "".join(chr(search_key(char)) for char in text)


def _record_glyphs(ledger: Ledger, page: Row, glyphs: list[Row]) -> None:
    (first,) = ledger.execute("SELECT coalesce(max(number), 0) + 1 FROM glyphs").fetchone()
    crops, decoys, seen = [], [], set()
    for number, glyph in enumerate(glyphs, first):
        place = [
            page["volume"],
            page["page"],
            page["frame"],
            *(glyph[c] for c in ("x0", "y0", "x1", "y1")),
        ]
        name = hashlib.sha256(ascii(place).encode()).hexdigest()[:24]
        glyph |= {
            "number": number,
            "page_number": page["number"],
            "style": page["style"],
            "id": name,
        }
        if name in seen:
            glyph["refusal"] = glyph["refusal"] or "box found twice"
        seen.add(name)
        if "png" in glyph:
            crops.append(
                {"number": number, "features": glyph.pop("features"), "png": glyph.pop("png")}
            )
            decoy = {"number": number, "style": page["style"], "label": glyph.pop("decoy")}
            decoy |= {name: glyph.pop(f"decoy_{name}") for name in ("support", "against")}
            decoys += [decoy] if decoy["label"] else []
    for table, rows in ("glyphs", glyphs), ("crops", crops), ("decoys", decoys):
        insert(ledger, table, rows)

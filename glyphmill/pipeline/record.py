"""Enter volumes, pages and glyphs in a new ledger."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import starmap

import pyarrow as pa

from align.variants import search_key
from align.works import Placement, rank_works
from extractor.boxes import CORNERS
from glyphmill.job.inventory import Scan
from glyphmill.pipeline.label import Labelled
from glyphmill.pipeline.survey import Survey
from glyphmill.store.cache import key_of
from glyphmill.store.ledger import Ledger
from glyphmill.store.records import COPY, UNREADABLE, PageRecord, Volume, glyph_id, shown_as
from glyphmill.store.schema import with_columns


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
    # A page's own text is its work even if nothing of it was read.
    matched = {work for work, _ in ranked}
    if not used & matched:
        ranked = [(work, 0.0) for work in sorted(used)] + ranked
    # A volume that matched nothing shows its nearest miss as the runner-up.
    listed: list[tuple[str | None, float]] = [*ranked, (None, 0.0)]
    best, second = listed[:2] if used else ((None, 0.0), listed[0])
    read = any(page.survey.found.glyphs for page in pages)
    volume = Volume(
        volume=scan.volume,
        style=scan.shelf.style,
        title=scan.shelf.title,
        pages=len(pages),
        placed=sum(bool(page.placement.passages) for page in pages),
        scans_hash=key_of([page.survey.identity.scan_hash for page in pages]),
        work=best[0],
        score=best[1],
        runner_up=second[0],
        runner_up_score=second[1],
        reason="" if used else "no work matches" if read else "no text pages",
    )
    ledger.add_volume(volume)


def record_page(ledger: Ledger, placed: Placed, outcome: Labelled | str) -> None:
    """`outcome` is the labelled page, or what went wrong with it."""
    scan, placement = placed.scan, placed.placement
    page = PageRecord(
        style=scan.shelf.style,
        volume=scan.volume,
        page=scan.page,
        frame=scan.frame,
        path=os.fsencode(scan.path),
        **vars(placed.survey.identity),
        score=placement.score,
        reason=placement.reason,
    )
    if isinstance(outcome, str):
        reason = COPY if placed.survey.is_copy else UNREADABLE
        ledger.add_unreadable_page(replace(page, reason=reason, detail=outcome))
        return
    glyphs, verdict = outcome.glyphs, outcome.page.verdict
    work = placement.passages[0].work if placement.passages else None
    places = _rows(glyphs, "text_offset", "work", "refusal")
    offsets = [offset for offset, own, refusal in places if own == work and not refusal]
    page = replace(
        page,
        **vars(outcome.page),
        glyphs=len(glyphs),
        reason=placement.reason if verdict == "text" else verdict,
        work=work,
        text_start=min(offsets, default=None),
        text_end=max(offsets, default=None),
        search_text=searchable("".join(starmap(shown_as, _rows(glyphs, "label", "reading")))),
    )
    ledger.add_page(page, _with_ids(page, glyphs), crops=outcome.crops)


def searchable(text: str) -> str:
    """The text with variants folded, one character for each of its own."""
    return "".join(chr(search_key(char)) for char in text)


def _with_ids(page: PageRecord, glyphs: pa.Table) -> pa.Table:
    ids, refusals, seen = [], [], set()
    for *box, refusal in _rows(glyphs, *CORNERS, "refusal"):
        name = glyph_id(page, box)
        ids.append(name)
        refusals.append(refusal or ("box found twice" if name in seen else ""))
        seen.add(name)
    return with_columns(glyphs, id=ids, refusal=refusals)


def _rows(table: pa.Table, *names: str) -> Iterator[tuple]:
    return zip(*(table[name].to_pylist() for name in names), strict=True)

"""Enter volumes and pages in a new ledger."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import starmap

from align.variants import search_key
from align.witness import witness_for
from align.works import Placement, rank_works
from glyphmill.job.inventory import Scan
from glyphmill.pipeline.label import LabelTask, label_against, label_key
from glyphmill.pipeline.packing import Sheet
from glyphmill.pipeline.survey import Survey
from glyphmill.store.arrow import rows_of
from glyphmill.store.cache import key_of
from glyphmill.store.ledger import Ledger
from glyphmill.store.records import (
    COPY,
    UNREADABLE,
    PageFacts,
    PageRecord,
    Volume,
    shown_as,
)


@dataclass(frozen=True)
class Placed:
    scan: Scan
    survey: Survey
    placement: Placement


@dataclass(frozen=True)
class Outline:
    """What the main process learns of a labelled page. Its glyphs stay in the cache."""

    key: str
    size: int  # in bytes
    facts: PageFacts
    glyphs: int
    text_start: int | None
    text_end: int | None
    search_text: str
    skipped: int  # characters of the text, between two of its glyphs, that no glyph stands for


def label_page(task: LabelTask) -> Outline | str:
    """In a worker. A string says what went wrong with the page."""
    witness = witness_for(task.passages, task.texts.library)
    if isinstance(labelled := label_against(task, witness), str):
        return labelled
    glyphs, work = labelled.glyphs, task.passages[0].work if task.passages else None
    places = rows_of(glyphs.select(["text_offset", "work", "refusal"]))
    offsets = [offset for offset, own, refusal in places if own == work and not refusal]
    shown = starmap(shown_as, rows_of(glyphs.select(["label", "reading"])))
    return Outline(
        key=label_key(task, witness),
        size=glyphs.nbytes + labelled.crops.nbytes,
        facts=labelled.page,
        glyphs=len(glyphs),
        text_start=min(offsets, default=None),
        text_end=max(offsets, default=None),
        search_text=searchable("".join(shown)),
        skipped=sum(len(text or "") for (text,) in rows_of(glyphs.select(["skipped"]))),
    )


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
    ledger.write("volumes", [volume])


def record_page(ledger: Ledger, placed: Placed, outcome: Outline | str) -> Sheet | None:
    """None if it has no glyphs. `outcome` may say what went wrong with it."""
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
        ledger.add_page(replace(page, reason=reason, detail=outcome), read=False)
        return None
    page = replace(
        page,
        **vars(outcome.facts),
        glyphs=outcome.glyphs,
        reason=placement.reason if outcome.facts.verdict == "text" else outcome.facts.verdict,
        work=placement.passages[0].work if placement.passages else None,
        text_start=outcome.text_start,
        text_end=outcome.text_end,
    )
    number = ledger.add_page(replace(page, search_text=outcome.search_text))
    return Sheet(replace(page, number=number), outcome.key, outcome.size) if page.glyphs else None


def searchable(text: str) -> str:
    """The text with variants folded, one character for each of its own."""
    return "".join(chr(search_key(char)) for char in text)

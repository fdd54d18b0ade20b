"""Enter labelled pages in a new ledger."""

import os
from dataclasses import dataclass, replace
from itertools import starmap

from align.variants import search_key
from align.witness import witness_for
from glyphmill.pipeline.label import LabelTask, label_against, label_key
from glyphmill.pipeline.packing import Sheet
from glyphmill.pipeline.placing import Placed
from glyphmill.store.arrow import rows_of
from glyphmill.store.ledger import Ledger
from glyphmill.store.records import (
    COPY,
    UNREADABLE,
    PageFacts,
    PageRecord,
    shown_as,
)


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

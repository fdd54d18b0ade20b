"""Offer texts for a page that was not placed, and align it with the one that a reviewer gives."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from align.glyphs import spell, split_glyphs
from align.library import Library
from align.pages import Passage, find_passages
from align.scripts import RULES
from align.witness import witness_for
from align.works import WEAK_MATCHES
from glyphmill.audit.views import Json
from glyphmill.errors import GlyphmillError
from glyphmill.job.inventory import list_works
from glyphmill.job.settings import Reading
from glyphmill.pipeline.mending.realign import UNCONFIRMED, realigned
from glyphmill.pipeline.texts import Texts, open_texts
from glyphmill.review.desk import Sitting, scan_errors
from glyphmill.store.cache import key_of
from glyphmill.store.edits import PageKey, Step, Text
from glyphmill.store.records import PageRecord

MOST_MATCHES, EXCERPT = 4, 60
LONGEST_TEXT = 20_000
# A neighbour's text is offered for this many times the page's glyphs, since some may lack a box.
ROOM = 1.25


@dataclass(frozen=True)
class Candidate:
    passage: Passage
    why: str  # it was not taken

    @property
    def key(self) -> str:
        return key_of(self.passage.work, self.passage.start, self.passage.end)


def candidates_view(sitting: Sitting, number: int) -> list[Json]:
    page, shown = sitting.page(number), []
    library = _library(sitting, page)
    for candidate in _candidates(sitting, page, library):
        start, end = candidate.passage.start, candidate.passage.end
        shown.append(
            {
                "key": candidate.key,
                "work": candidate.passage.work,
                "offset": int(library.offsets(start, start + 1)[0]),
                "why": candidate.why,
                "text": "".join(library.glyphs(start, min(end, start + EXCERPT))),
            }
        )
    return shown


def place(sitting: Sitting, name: str, number: int, key: str, pasted: str) -> int:
    """With the candidate that has `key`, or else with a pasted text."""
    page = sitting.page(number)
    text = _chosen(sitting, page, key) if key else _pasted(sitting, page, pasted)
    with sitting.memory.decoding, scan_errors(page):
        _, pieces = realigned(sitting.run, sitting.ledger, page, text)
    if not pieces:
        raise GlyphmillError(
            "no glyph was found on this page: draw their boxes, and type their text"
        )
    if not any(piece.glyph.refusal in ("", UNCONFIRMED) for piece in pieces):
        raise GlyphmillError(
            "the page does not read as this text, so nothing is changed."
            " If it is the right one, select a column and type it"
        )
    step = Step(PageKey.of(page), "rescue" if key and page.reason else "place", text=text)
    summary = f"place the page in {text.works[0]}" if key else "place the page in a pasted text"
    return sitting.log(name, "place", steps=[step], summary=summary)


def _chosen(sitting: Sitting, page: PageRecord, key: str) -> Text:
    library = _library(sitting, page)
    for candidate in _candidates(sitting, page, library):
        if candidate.key == key:
            witness = witness_for([candidate.passage], library)
            return Text(witness.glyphs, witness.works, witness.offsets.tolist())
    raise GlyphmillError("that passage is no longer on offer: reload")


def _pasted(sitting: Sitting, page: PageRecord, pasted: str) -> Text:
    script, composites = sitting.script, dict[str, int]()
    if len(pasted) > LONGEST_TEXT:
        raise GlyphmillError(f"paste this page's text alone: at most {LONGEST_TEXT:,} characters")
    found = split_glyphs(pasted, script.name, composites)
    if not (glyphs := spell(found.codes, list(composites))):
        raise GlyphmillError(f"the text has no {script.name.title()} glyph")
    breaks = [index for index, char in enumerate(pasted) if char == "\n"]
    lines = np.unique(np.searchsorted(breaks, found.offsets), return_counts=True)[1]
    work = f"pasted for {page.page_id[:8]}"
    return Text(glyphs, [work] * len(glyphs), found.offsets.tolist(), lines.tolist())


def _library(sitting: Sitting, page: PageRecord) -> Library:
    """From the run's cache, unless format 1 indexed that: then from the texts where they were."""
    segments = tuple(
        sorted(path for path in sitting.run.cache.library.glob("*") if not path.suffix)
    )
    if segments and page.page_hash:
        return Texts(segments, sitting.script, ()).library
    settings = sitting.ledger.fact("settings")
    reading = Reading(settings["script"], encoding=settings["encoding"])
    works = list_works(tuple(map(Path, settings["texts"])))
    return open_texts(works, reading, sitting.run.cache).library


def _candidates(sitting: Sitting, page: PageRecord, library: Library) -> list[Candidate]:
    script = sitting.script
    readings = (glyph.reading for glyph in sitting.ledger.glyphs(page.number))
    read = [glyph for reading in readings for glyph in script.spell(reading)]
    if not read:
        return []
    needed, found = WEAK_MATCHES * RULES[script.name].unit, []
    for passage in find_passages(read, library)[:MOST_MATCHES]:
        matched = f"{len(passage)} of the page's {len(read)} glyphs match"
        if not page.reason:
            why = f"{matched}."
        elif passage.weight < needed:
            why = f"{matched}, and it takes {needed} to place a page."
        else:
            why = f"{matched}: too few to prove a work that no other page of the volume prints."
        found.append(Candidate(passage, why))
    for step in (-1, 1):
        if beside := _beside(sitting.ledger.page(page.number + step), page, library, len(read)):
            side = "follows the previous" if step < 0 else "comes before the next"
            found.append(Candidate(beside, f"It {side} page's text. That alone places no page."))
    return found


def _beside(
    neighbour: PageRecord | None, page: PageRecord, library: Library, glyphs: int
) -> Passage | None:
    if not neighbour or neighbour.volume != page.volume or neighbour.text_start is None:
        return None
    if (work := next((w for w in library.works if w.name == neighbour.work), None)) is None:
        return None
    offsets, length = library.offsets(work.start, work.end), round(ROOM * glyphs)
    if neighbour.number < page.number:
        start = work.start + int(np.searchsorted(offsets, neighbour.text_end or 0, side="right"))
        bounds = start, min(work.end, start + length)
    else:
        end = work.start + int(np.searchsorted(offsets, neighbour.text_start))
        bounds = max(work.start, end - length), end
    return Passage.known(work.name, *bounds) if bounds[0] < bounds[1] else None

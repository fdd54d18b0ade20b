"""Follow the log's edits to the pages and glyphs of one ledger."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial

import numpy as np

from align.scripts import PLACEHOLDERS
from curate.splits import page_id_of
from extractor.boxes import in_pixels, overlaps
from glyphmill.store.corrections import Corrections, Logged
from glyphmill.store.edits import IMPORT, Box, Mark, PageKey, Step, Target
from glyphmill.store.ledger import Ledger
from glyphmill.store.mended import Mended
from glyphmill.store.records import Glyph, PageRecord

# An edit follows its glyph to the new box that overlaps the old one at least this much.
SAME_GLYPH = 0.5


@dataclass
class PageEdits:
    """The edits in force on one page, in order."""

    page: PageRecord
    targets: list[Logged[Target]] = field(default_factory=list)
    steps: list[Logged[Step]] = field(default_factory=list)


@dataclass
class Applied:
    """The verdicts in force, by the ledger's glyph numbers. None stands for a rejection."""

    labels: dict[int, str | None] = field(default_factory=dict)
    # Those that were given with the glyph in view, as against in a file.
    judged: dict[int, str | None] = field(default_factory=dict)
    printed: dict[int, str] = field(default_factory=dict)  # variants that reviewers named
    unmatched: int = 0  # parts of edits whose page or glyph this ledger lacks

    def forget(self, numbers: Iterable[int]) -> None:
        for number in numbers:
            self.labels.pop(number, None)
            self.judged.pop(number, None)
            self.printed.pop(number, None)

    def give(self, number: int, target: Target, action: str) -> None:
        # Format 1 let a transcriber's placeholder be a label.
        label = None if target.label in PLACEHOLDERS else target.label
        # Accepting a glyph again says nothing against the variant that it was found to show.
        if action != "accept":
            self.printed.pop(number, None)
        self.labels[number] = label
        if action != IMPORT:
            self.judged[number] = label
        if target.printed:
            self.printed[number] = target.printed

    def take(self, ledger: Ledger, edits: PageEdits) -> None:
        targets = [logged.part for logged in edits.targets]
        for logged, number in zip(edits.targets, _find(ledger, edits.page, targets), strict=True):
            if number is not None:
                self.give(number, logged.part, logged.action)
            elif not edits.steps:  # or else a step has removed its box
                self.unmatched += 1


def edits_by_page(
    ledger: Ledger, corrections: Corrections, near: PageRecord | None = None
) -> tuple[dict[int, PageEdits], int]:
    """By page number, and how many parts of edits have no page. `near` narrows the search."""
    found: dict[int, PageEdits] = {}
    page_for, lost = cache(partial(page_of, ledger)), 0
    for target in corrections.targets(near):
        if page := page_for(target.part.page):
            found.setdefault(page.number, PageEdits(page)).targets.append(target)
        else:
            lost += 1
    for step in corrections.steps(near):
        # Nothing in a step could tell that another picture has taken its page's name.
        if (page := page_for(step.part.page)) and is_same(page, step.part.page):
            moved = replace(step, part=_step_on(page, step.part))
            found.setdefault(page.number, PageEdits(page)).steps.append(moved)
        else:
            lost += 1
    return found, lost


def edits_on(ledger: Ledger, corrections: Corrections, page: PageRecord) -> PageEdits:
    return edits_by_page(ledger, corrections, page)[0].get(page.number) or PageEdits(page)


def page_of(ledger: Ledger, key: PageKey) -> PageRecord | None:
    """A page is known by its content, else by its name and size."""
    same = ledger.pages_with_id(_page_id(key)) or ledger.pages_of_scan(key.scan_hash, key.frame)
    named = ledger.pages_named(key.volume, key.page, key.frame)
    both = [page for page in same if page in named]
    sized = [page for page in named if (page.width, page.height) == (key.width, key.height)]
    return next((page for page in both + same + sized if page.width), None)


def is_same(page: PageRecord, key: PageKey) -> bool:
    in_same_file = (page.scan_hash, page.frame) == (key.scan_hash, key.frame)
    return in_same_file or page.page_id == _page_id(key)


def _page_id(key: PageKey) -> str:
    return key.page_id or page_id_of(key.scan_hash, key.frame)


def _box_on(page: PageRecord, key: PageKey, box: Box) -> Box:
    """Format 1 read some pages at another size, and a PDF's with their margins."""
    if (key.width, key.height) == (page.width, page.height):
        return box
    shares = np.reshape(box, (2, 2)) / (key.width, key.height)
    if page.window and not key.page_id:
        start, end = np.reshape(json.loads(page.window), (2, 2))
        shares = (shares - start) / (end - start)
    scaled = (shares * (page.width, page.height)).reshape(1, 4)
    return tuple(in_pixels(scaled, page.width, page.height)[0].tolist())


def _step_on(page: PageRecord, step: Step) -> Step:
    marks = tuple(m._replace(box=_box_on(page, step.page, m.box)) for m in step.marks)
    return replace(step, marks=marks, boxes=tuple(_box_on(page, step.page, b) for b in step.boxes))


def best_fits(marks: Sequence[Mark], candidates: Sequence[Mark]) -> list[int | None]:
    """For each mark, the index of the candidate that is the same glyph."""
    # Nearly all are where they were, and a whole page against itself is slow to compare.
    exact = {candidate: index for index, candidate in reversed(list(enumerate(candidates)))}
    found = [exact.get(mark) for mark in marks]
    moved = {place: marks[place] for place, index in enumerate(found) if index is None}
    if moved and candidates:
        boxes = np.array([mark.box for mark in moved.values()])
        fits = overlaps(boxes, np.array([candidate.box for candidate in candidates]))
        fits *= np.array([m.origin for m in moved.values()])[:, None] == [
            c.origin for c in candidates
        ]
        for place, row in zip(moved, fits, strict=True):
            found[place] = int(row.argmax()) if row.max() >= SAME_GLYPH else None
    return found


def _find(ledger: Ledger, page: PageRecord, targets: list[Target]) -> list[int | None]:
    """The glyphs for one page's verdicts. A glyph answers to every box that it has had."""
    if not targets:
        return []
    lineages, owners, candidates = Mended(ledger).lineages(page.number), [], []
    for glyph in ledger.glyphs(page.number) if ledger.has_crops(page.number) else ():
        lineage = lineages.get(glyph.number)
        for box in [glyph.box, *map(tuple, json.loads(lineage.former) if lineage else ())]:
            owners.append(glyph)
            candidates.append(Mark(box, lineage.origin if lineage else ""))
    marks = [t.mark._replace(box=_box_on(page, t.page, t.mark.box)) for t in targets]
    return [
        owners[index].number if index is not None and _may_be(page, owners[index], target) else None
        for target, index in zip(targets, best_fits(marks, candidates), strict=True)
    ]


def _may_be(page: PageRecord, glyph: Glyph, target: Target) -> bool:
    """Another page can take a file's name, and on a ruled page its boxes fall in the same places."""
    known = {target.reading, target.was, target.label} - {None, ""}
    return is_same(page, target.page) or bool(known & {glyph.label, glyph.reading})

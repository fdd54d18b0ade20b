"""Choose the pages and glyphs of a run that its detector is fine-tuned on. This imports torch."""

from heapq import nsmallest

import numpy as np

from curate.verdicts import BEYOND_TOP, KEPT
from extractor.clean import to_grey
from extractor.errors import ScanError
from extractor.upright import View
from glyphmill.store.folder import RunFolder
from glyphmill.store.ledger import open_ledger
from glyphmill.store.mended import Mended
from glyphmill.store.records import Entry
from glyphmill.store.scans import open_page
from glyphmill.system.console import say, warn
from train.adapt import Lesson

# Pages that the detector is fine-tuned on, and the fewest sound glyphs that are worth it.
MOST_LESSONS, FEWEST_GLYPHS = 100, 250


def read_lessons(run: RunFolder, style: str) -> list[Lesson]:
    lessons = []
    with open_ledger(run) as ledger:
        placed = ledger.pages(style=style, placed=True)
        # Pages that reviewers have mended come first: they show what the detector gets wrong.
        mended = Mended(ledger).mendings()
        for page in nsmallest(
            MOST_LESSONS,
            placed,
            lambda page: (page.number not in mended, page.scan_hash, page.frame),
        ):
            entries = ledger.entries(page.number)
            labels = sound_labels(entries)
            if not any(labels):
                continue
            try:
                pixels = open_page(run, page)
                grey = to_grey(pixels, keep_red=page.keep_red, inverted=page.inverted)
            except ScanError as error:
                warn(f"{page.scan_path}: not used for the detector: {error}")
                continue
            view, glyphs = View.of(grey, page.turn, page.skew), [entry.glyph for entry in entries]
            corners = view.from_scan(np.array([glyph.box for glyph in glyphs], float))
            boxes = np.column_stack([corners, [glyph.kind == "note" for glyph in glyphs]])
            columns = np.array([glyph.column for glyph in glyphs])
            lessons.append(Lesson.of(view.grey, page.glyph_size, boxes, labels, columns))
    total = sum(len(lesson.labels) for lesson in lessons)
    if total < FEWEST_GLYPHS:
        say(f"The detector is not fine-tuned: only {total} glyphs of {style} have a sound box.")
    return lessons if total >= FEWEST_GLYPHS else []


def sound_labels(entries: list[Entry]) -> list[str]:
    """Each glyph's label, or "" if its box is in doubt. Beside skipped text a box may hold two."""
    labels: list[str] = []
    for entry in entries:
        glyph, verdict = entry.glyph, entry.verdict
        decided = verdict.reviewed or verdict.settled
        kept = verdict.reason in (KEPT, BEYOND_TOP) if decided else verdict.accepted
        if glyph.skipped and labels:
            labels[-1] = ""
        labels.append((verdict.label or "") if kept and not glyph.skipped else "")
    return labels

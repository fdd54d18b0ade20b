"""Make the ledger's pages agree with the steps that are in force."""

import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from curate.features import describe
from curate.reading import encode_crop
from curate.verdicts import DOUBTFUL, KEPT
from extractor.boxes import sides
from extractor.cells import cut, to_cells
from extractor.clean import to_grey
from extractor.errors import ScanError, one_page
from glyphmill.pipeline.mending.layout import Layout, Piece
from glyphmill.pipeline.mending.realign import realigned
from glyphmill.pipeline.record import searchable
from glyphmill.scripts import SCRIPTS
from glyphmill.store.cache import key_of
from glyphmill.store.corrections import Corrections
from glyphmill.store.edits import Mark, Text
from glyphmill.store.folder import RunFolder
from glyphmill.store.following import Applied, PageEdits, best_fits, edits_by_page, is_same
from glyphmill.store.ledger import SELECTED, Ledger
from glyphmill.store.mended import Mended, MendedGlyph, changed
from glyphmill.store.records import (
    Crop,
    Entry,
    Glyph,
    Lineage,
    Mending,
    PageRecord,
    Verdict,
    glyph_id,
)
from glyphmill.store.scans import open_page
from glyphmill.system.console import warn

Greys = Callable[[PageRecord], np.ndarray]


def grey_of(run: RunFolder, page: PageRecord) -> np.ndarray:
    with one_page():
        return to_grey(open_page(run, page), keep_red=page.keep_red, inverted=page.inverted)


def apply_corrections(run: RunFolder, ledger: Ledger, corrections: Corrections) -> Applied:
    """Mend every page that is behind the log, and find the verdicts. The caller holds the run."""
    edited, lost = edits_by_page(ledger, corrections)
    for number in Mended(ledger).mendings().keys() - edited.keys():
        if page := ledger.page(number):
            edited[number] = PageEdits(page)
    applied = Applied(unmatched=lost)
    for edits in edited.values():
        try:
            applied.unmatched += _mend_again_if_carried(run, ledger, edits)
        except ScanError as error:
            warn(f"{edits.page.scan_path}: its corrections are kept, but not all applied: {error}")
            applied.unmatched += len(edits.steps)
        applied.take(ledger, edits)
    return applied


def _mend_again_if_carried(run: RunFolder, ledger: Ledger, edits: PageEdits) -> int:
    """A page from another ledger takes this one's confidences, unless that needs a missing scan."""
    greys, done = partial(grey_of, run), Mended(ledger).mending(edits.page.number)
    if done and done.carried and not is_behind(ledger, edits):
        ledger.write("mendings", [replace(done, digest="")])
        with suppress(ScanError):
            return mend_page(run, ledger, edits, greys)
        ledger.write("mendings", [replace(done, carried=False)])
    return mend_page(run, ledger, edits, greys)


def is_behind(ledger: Ledger, edits: PageEdits) -> bool:
    mended = Mended(ledger)
    done = mended.mending(edits.page.number)
    return _digest(mended.original_page(edits.page), edits) != (done and done.digest)


def mend_page(run: RunFolder, ledger: Ledger, edits: PageEdits, greys: Greys) -> int:
    """How many of its steps found no glyph. Nothing is written if its scan raises a ScanError."""
    mended = Mended(ledger)
    page, done = mended.original_page(edits.page), mended.mending(edits.page.number)
    if not is_behind(ledger, edits):
        return done.unmatched if done else 0
    originals, digest = ledger.original_glyphs(page.number), _digest(page, edits)
    # A page that goes back to being unplaced has no crops, so none of its glyphs may stay ranked.
    was_ranked = ledger.fact(SELECTED) and (digest or not page.reason)
    verdict_on = _verdicts(ledger, ledger.entries(page.number) if was_ranked else [])
    if digest is None:
        mended.restore(page, list(map(verdict_on, originals)))
        return 0
    if text := _given_text(page, edits):
        page, pieces = realigned(run, ledger, page, text)
    else:
        crops = zip(originals, ledger.crops([glyph.number for glyph in originals]), strict=True)
        pieces = [Piece(glyph, crop if crop.png else None) for glyph, crop in crops]
    script = SCRIPTS[ledger.fact("settings")["script"]]
    layout = Layout(pieces, page.turn, script.vertical, script.glyphs_of)
    unmatched = sum(not layout.take(s.part, s.uid) for s in edits.steps if not s.part.text)
    pieces = layout.finish()
    _cut_crops(pieces, page, greys, mended)
    entered = []
    for piece, source in zip(pieces, _sources(pieces, originals), strict=True):
        name = glyph_id(page, piece.glyph.box)
        glyph = changed(piece.glyph, page_number=page.number, style=page.style, id=name)
        lineage = Lineage(origin=piece.origin, former=json.dumps(piece.former), source=source)
        assert piece.crop
        entered.append(MendedGlyph(glyph, piece.crop, verdict_on(glyph), lineage))
    mending = Mending(number=page.number, digest=digest, unmatched=unmatched)
    mended.enter(_with_glyphs(page, [p.glyph for p in pieces], edits), entered, mending)
    return unmatched


def _given_text(original: PageRecord, edits: PageEdits) -> Text | None:
    """A later run that finds the rescued passage by itself has weighed its labels, and is better."""
    for step in (logged.part for logged in reversed(edits.steps)):
        if text := step.text:
            same_work = not original.reason and original.work == text.works[0]
            found = same_work and text.offsets[0] <= (original.text_start or 0) <= text.offsets[-1]
            return None if step.kind == "rescue" and found else text
    return None


def _digest(original: PageRecord, edits: PageEdits) -> str | None:
    """Of all that a page's mending depends on; None if it needs none."""
    # A page that was not placed has no crops until a reviewer turns to it.
    judged = original.reason and any(is_same(original, t.part.page) for t in edits.targets)
    if not (edits.steps or judged):
        return None
    return key_of([step.uid for step in edits.steps], bool(judged) and _is_labelled(edits))


def _is_labelled(edits: PageEdits) -> bool:
    return any(target.part.label for target in edits.targets)


def _verdicts(ledger: Ledger, entries: list[Entry]) -> Callable[[Glyph], Verdict]:
    """Gives each glyph a verdict to be shown with until the dataset is next written."""
    earlier = {(e.glyph.id, e.glyph.label, e.glyph.refusal): e for e in entries}
    threshold = (ledger.fact("selection") or {}).get("min_confidence", 1)

    def verdict_on(glyph: Glyph) -> Verdict:
        if entry := earlier.get((glyph.id, glyph.label, glyph.refusal)):
            return changed(entry.verdict, number=glyph.number)
        accepted = not glyph.refusal and (glyph.confidence or 0) >= threshold
        return Verdict(
            number=glyph.number,
            style=glyph.style,
            id=glyph.id,
            label=glyph.label,
            printed=glyph.variant or glyph.label,
            confidence=glyph.confidence,
            accepted=accepted,
            reviewed=False,
            reason=glyph.refusal or (KEPT if accepted else DOUBTFUL),
        )

    return verdict_on


def _cut_crops(pieces: list[Piece], page: PageRecord, greys: Greys, mended: Mended) -> None:
    """The scan is needed only for boxes that the page has not had."""
    if bare := [piece for piece in pieces if piece.crop is None]:
        known = mended.crops(page.number)
        for piece in bare:
            piece.crop = known.get(piece.glyph.box)
    if bare := [piece for piece in pieces if piece.crop is None]:
        boxes = np.array([piece.glyph.box for piece in bare])
        crops = [np.ascontiguousarray(np.rot90(one, page.turn)) for one in cut(greys(page), boxes)]
        for piece, crop, features in zip(bare, crops, describe(to_cells(crops)), strict=True):
            piece.crop = Crop(number=0, features=features.tobytes(), png=encode_crop(crop))


def _sources(pieces: list[Piece], originals: list[Glyph]) -> list[int | None]:
    """For each piece the extracted glyph whose box and label it still has."""
    fits = best_fits([Mark(p.glyph.box) for p in pieces], [Mark(g.box) for g in originals])
    sources: list[int | None] = []
    for piece, index in zip(pieces, fits, strict=True):
        same = index is not None and originals[index].label == piece.glyph.label
        sources.append(originals[index or 0].number if same and not piece.glyph.refusal else None)
    return sources


def _with_glyphs(page: PageRecord, glyphs: list[Glyph], edits: PageEdits) -> PageRecord:
    boxes = np.array([glyph.box for glyph in glyphs]).reshape(-1, 4)
    return replace(
        page,
        glyphs=len(glyphs),
        glyph_size=page.glyph_size or float(np.median(sides(boxes)) if glyphs else 0),
        reason="" if glyphs and _is_labelled(edits) else page.reason,
        search_text=searchable("".join(glyph.shown for glyph in glyphs)),
    )

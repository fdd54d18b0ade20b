"""Align one page of a finished run with a text that a reviewer has chosen."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from align.lines import TextLines
from align.variants import Variants
from align.witness import Witness
from curate.splits import fold_of
from extractor.errors import ScanError, SetupError
from extractor.lines.ligatures import USUAL
from extractor.read import ReadOptions
from glyphmill.errors import GlyphmillError
from glyphmill.job.inventory import Scan
from glyphmill.job.settings import Reading, Shelf
from glyphmill.pipeline.identity import hashes_of
from glyphmill.pipeline.label import LabelTask, label_against
from glyphmill.pipeline.mending.layout import Piece
from glyphmill.pipeline.reading import ReadTask, page_key, read_options
from glyphmill.pipeline.texts import Texts
from glyphmill.scripts import SCRIPTS
from glyphmill.store.cache import key_of
from glyphmill.store.edits import Text
from glyphmill.store.folder import RunFolder
from glyphmill.store.ledger import Ledger
from glyphmill.store.lookups import usual_confidence
from glyphmill.store.records import Crop, Glyph, PageRecord
from glyphmill.store.scans import scan_of

UNCONFIRMED = "awaiting review"
Aligned = tuple[PageRecord, list[Glyph], list[Crop]]
# The page that was aligned last. Every further edit of it starts from its alignment.
_LATEST: dict[str, Aligned] = {}


def realigned(
    run: RunFolder, ledger: Ledger, page: PageRecord, text: Text
) -> tuple[PageRecord, list[Piece]]:
    """Raises a ScanError if the page cannot be read again."""
    key = key_of(run.path, ledger.fact("identity"), page.number, vars(text))
    if (known := _LATEST.get(key)) is None:
        known = _aligned(run, ledger, page, text)
        _LATEST.clear()
        _LATEST[key] = known
    placed, glyphs, crops = known
    return placed, list(map(Piece, glyphs, crops))


def _aligned(run: RunFolder, ledger: Ledger, page: PageRecord, text: Text) -> Aligned:
    lines = TextLines(tuple(text.lines)) if text.lines else None
    witness = Witness(text.glyphs, text.works, np.array(text.offsets, np.int64), lines)
    task = _task(run, ledger, page)
    labelled = label_against(task, witness)
    if isinstance(labelled, str):
        raise ScanError(labelled)
    if (labelled.page.width, labelled.page.height) != (page.width, page.height):
        raise ScanError("it is read at another size now: extract again")
    aligned = [Glyph(**row | {"style": page.style}) for row in labelled.glyphs.to_pylist()]
    usual = usual_confidence(ledger, page.style, [glyph.label for glyph in aligned if glyph.label])
    glyphs = [_weighed(glyph, usual, task.texts.variants) for glyph in aligned]
    crops = [Crop(**row) for row in labelled.crops.to_pylist()]
    work = text.works[0]
    offsets = [
        g.text_offset or 0 for g in glyphs if g.work == work and g.refusal in ("", UNCONFIRMED)
    ]
    placed = replace(
        page,
        **vars(labelled.page),
        reason="",
        work=work,
        score=sum(bool(glyph.agrees) for glyph in glyphs) / max(len(glyphs), 1),
        text_start=min(offsets, default=None),
        text_end=max(offsets, default=None),
    )
    return placed, glyphs, crops


def _weighed(glyph: Glyph, usual: Mapping[tuple[str, str], float], variants: Variants) -> Glyph:
    """Confidence is fitted over a whole run, and this glyph had no part in that.

    So it stands only if the baseline read it as the text has it, and is then as sure as the run's
    own glyphs of that label and reading. Labels from context alone wait for a reviewer.
    """
    if glyph.refusal or not glyph.label:
        return glyph
    right = usual.get((glyph.label, glyph.ocr))
    if right is None and glyph.ocr == glyph.label:
        right = glyph.support
    if right is None or not variants.same(glyph.label, glyph.ocr):
        return replace(glyph, refusal=UNCONFIRMED)
    return replace(glyph, confidence=round(right * (glyph.certainty or 0.0), 6))


def _task(run: RunFolder, ledger: Ledger, page: PageRecord) -> LabelTask:
    settings = ledger.fact("settings")
    reading = Reading.stored_as(settings)
    models = (shelf["model"] for shelf in settings["volumes"] if shelf["style"] == page.style)
    path = scan_of(run, page)
    scan = Scan(path, page.frame, page.page, page.volume, Shelf(path, page.style))
    read = ReadTask(scan, _options(reading, next(models, None)), run.cache, reading.encoding)
    key = page_key(read, hashes_of(scan, run.cache).page_hash, fold_of(page.page_id))
    pairs = tuple(map(tuple, ledger.fact("variant_pairs")))
    texts = Texts((), SCRIPTS[reading.script], pairs)
    ligatures = (ledger.fact("ligatures") or {}).get(page.volume, USUAL)
    return LabelTask(read, texts, page.page_id, key, [], ligatures)


def _options(reading: Reading, model: str | None) -> ReadOptions:
    # If the model has been moved since, the baseline can read the page too.
    with suppress(SetupError, GlyphmillError):
        if model:
            return replace(read_options(reading, Path(model)), has_text=True, always_baseline=True)
    return _without_model(reading)


@lru_cache(maxsize=1)
def _without_model(reading: Reading) -> ReadOptions:
    try:
        return replace(read_options(reading, None), has_text=True)
    except SetupError as error:
        raise ScanError(str(error)) from error

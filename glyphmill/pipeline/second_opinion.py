"""Have the baseline give its opinion of glyphs that only a style model has read."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa

from curate.reading import decode_crop
from extractor.boxes import overlaps
from extractor.cells import to_cells
from extractor.page import Page, Readings
from extractor.read import READER_VERSION, ReadOptions
from glyphmill.pipeline.identity import hashes_of
from glyphmill.pipeline.reading import ReadTask, page_key, read_cached, reader_for
from glyphmill.store.arrow import write_table
from glyphmill.store.cache import Cache, key_of
from glyphmill.store.claims import packed
from glyphmill.store.parts import Part, in_batches, page_with
from glyphmill.store.shuffle import Pile, gather
from glyphmill.store.stages import Steps

# About a second of work.
PAGES_A_TASK = 4
# The baseline reads faint glyphs far better among their neighbours. So glyphs that lie between two
# that it is asked about, up to this many, are read with them.
BRIDGED = 2
# Boxes that overlap this much show the baseline the same glyph.
SAME_BOX = 0.7


def with_first_reading(page: Page, task: ReadTask) -> Page:
    """With what the baseline saw in the same boxes when it read the whole page alone."""
    alone = replace(task.options, model=None, model_identity="", read_before=False)
    first_task = replace(task, options=alone)
    key = page_key(first_task, hashes_of(task.scan, task.cache).page_hash, None)
    if not len(first := read_cached(first_task, key, None)[0]):
        return page
    fits = overlaps(page.boxes, first.boxes)
    same = np.flatnonzero(fits.max(axis=1) >= SAME_BOX)
    seen = page.ocr_readings.replacing(same, first.readings[fits.argmax(axis=1)[same]])
    return page.with_readings(page.readings, seen)


def bridged(numbers: np.ndarray) -> np.ndarray:
    """In reading order, with the short gaps between them filled."""
    numbers = np.unique(numbers)
    gaps = np.diff(numbers) - 1
    filled = (numbers[:-1][(gaps >= n) & (gaps <= BRIDGED)] + n for n in range(1, BRIDGED + 1))
    return np.sort(np.concatenate([numbers, *filled]))


def ask_baseline(
    parts: Sequence[Part], doubted: Sequence[Pile], options: ReadOptions, cache: Cache, steps: Steps
) -> list[Part]:
    """The parts, with a layer that holds its opinion of the `doubted` glyphs of each."""
    folder, piles = steps.scratch / "opinions", list(zip(parts, doubted, strict=True))
    tasks = [
        partial(_ask, replace(part, spans=tuple(spans)), pile, options, cache)
        for part, pile in piles
        for spans in (in_batches(part.spans, PAGES_A_TASK) if pile else ())
    ]
    steps.run("Asking the baseline", tasks)
    steps.run("Noting its answers", [partial(_note, *own, options, cache, folder) for own in piles])
    return [part.with_layer(folder) for part in parts]


def _ask(part: Part, pile: Pile, options: ReadOptions, cache: Cache) -> None:
    """Into the cache, where `_note` finds them. A whole part would be too long a task."""
    for _ in _opinions(part, pile, options, cache):
        pass


def _opinions(
    part: Part, pile: Pile, options: ReadOptions, cache: Cache
) -> Iterator[tuple[np.ndarray, Readings]]:
    """Page by page, so that no page's answers depend on which others share its part."""
    engine = reader_for(options).engine
    doubted = gather(pile)["number"].to_numpy() if pile else np.zeros(0, int)
    for page in np.intersect1d(part.pages, page_with(doubted)):
        numbers = bridged(doubted[page_with(doubted) == page])
        pngs = part.glyphs("png", numbers=numbers)["png"].to_pylist()
        pictures = hashlib.sha256(b"".join(pngs)).hexdigest()
        key = key_of(READER_VERSION, "check", options.engine, engine.identity, pictures)
        if (readings := cache.get("crops", key, Readings.load)) is None:
            readings = engine.check_cells(to_cells(list(map(decode_crop, pngs))))
            cache.put("crops", key, readings.save)
        yield numbers, readings


def _note(part: Part, pile: Pile, options: ReadOptions, cache: Cache, folder: Path) -> None:
    known = part.glyphs("number", "ocr", "candidates", "probabilities")
    columns = [column.to_numpy().copy() for column in known.columns]
    numbers, ocr, candidates, probabilities = columns
    for asked, readings in _opinions(part, pile, options, cache):
        rows = numbers.searchsorted(asked)
        ocr[rows] = readings.characters[:, 0].tolist()
        candidates[rows], probabilities[rows] = np.array(list(packed(readings)), object).T
    layer = part.as_layer(pa.table(columns, schema=known.schema))
    write_table(folder / part.name, layer, synced=False)

"""Have the baseline give its opinion of glyphs that only a style model has read."""

import hashlib
from dataclasses import dataclass, replace

import numpy as np

from curate.reading import decode_crop
from extractor.boxes import overlaps
from extractor.cells import to_cells
from extractor.page import Page, Readings
from extractor.read import READER_VERSION, ReadOptions
from glyphmill.pipeline.identity import hashes_of
from glyphmill.pipeline.reading import ReadTask, page_key, read_cached, reader_for
from glyphmill.store.cache import Cache, key_of
from glyphmill.store.claims import packed
from glyphmill.store.ledger import Ledger
from glyphmill.system.console import progress
from glyphmill.system.executors import Executor

# Crops in one task: about a third of a second of work.
BATCH = 120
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


@dataclass(frozen=True)
class AskTask:
    numbers: np.ndarray
    pngs: list[bytes]
    options: ReadOptions
    cache: Cache


def read_crops(task: AskTask) -> Readings:
    engine = reader_for(task.options).engine
    pictures = hashlib.sha256(b"".join(task.pngs)).hexdigest()
    key = key_of(READER_VERSION, task.options.engine, engine.identity, pictures)
    if (readings := task.cache.get("crops", key, Readings.load)) is None:
        readings = engine.read_cells(to_cells(list(map(decode_crop, task.pngs))))
        task.cache.put("crops", key, readings.save)
    return readings


def ask_baseline(
    ledger: Ledger, options: ReadOptions, cache: Cache, executor: Executor, numbers: np.ndarray
) -> None:
    numbers = np.array(list(filter(ledger.has_crop, bridged(numbers).tolist())), int)
    batches = [numbers[start : start + BATCH] for start in range(0, len(numbers), BATCH)]
    tasks = (AskTask(own, list(map(ledger.png, own.tolist())), options, cache) for own in batches)
    results = executor.map(read_crops, tasks)
    for task, readings in progress(results, "Asking the baseline", len(batches), unit="batch"):
        if readings is None:
            continue  # its worker crashed, and the crops are judged without the baseline
        candidates, probabilities = np.array(list(packed(readings)), object).T
        ledger.update("crops", task.numbers, candidates=candidates, probabilities=probabilities)
        ledger.update("glyphs", task.numbers, ocr=readings.characters[:, 0])

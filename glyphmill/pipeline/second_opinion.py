"""Have the baseline read stored crops that only a style model has seen."""

import hashlib
from dataclasses import dataclass

import numpy as np

from curate.reading import decode_crop
from extractor.cells import to_cells
from extractor.page import Readings
from extractor.read import READER_VERSION, ReadOptions
from glyphmill.pipeline.reading import reader_for
from glyphmill.store.cache import Cache, key_of
from glyphmill.store.claims import packed
from glyphmill.store.ledger import Ledger
from glyphmill.system.console import progress
from glyphmill.system.executors import Executor

# Crops in one task: about a third of a second of work.
BATCH = 120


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
    # In reading order, as the baseline reads worse among repeats of one character.
    numbers = np.sort(numbers)
    batches = [numbers[start : start + BATCH] for start in range(0, len(numbers), BATCH)]
    tasks = (AskTask(own, list(map(ledger.png, own.tolist())), options, cache) for own in batches)
    results = executor.map(read_crops, tasks)
    for task, readings in progress(results, "Asking the baseline", len(batches), unit="batch"):
        if readings is None:
            continue  # its worker crashed, and the crops are judged without the baseline
        candidates, probabilities = np.array(list(packed(readings)), object).T
        ledger.update("crops", task.numbers, candidates=candidates, probabilities=probabilities)
        ledger.update("glyphs", task.numbers, ocr=readings.characters[:, 0])

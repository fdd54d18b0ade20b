"""Count the n-grams of a library of any size, in bounded memory and linear time.

Each run of text is counted alone and set aside on disk, sorted. The runs are then merged one range
of n-grams at a time.
"""

import shutil
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np

from align.ngrams import Counts

# N-grams merged at once. Each takes about 70 bytes meanwhile.
MERGED_AT_ONCE = 2_000_000
# One n-gram in this many stays in memory, to tell where a range ends in a run.
LANDMARK_EVERY = 1024
ROW_BYTES = 16


@dataclass
class SpilledRun:
    """Rows of (n-gram, count) in the spill file, and how many of them were merged."""

    offset: int
    length: int
    landmarks: np.ndarray
    taken: int = 0

    def take_up_to(self, last: np.uint64, spill: IO[bytes]) -> Counts:
        passed = int(np.searchsorted(self.landmarks, last, side="right"))
        end = min(self.length, passed * LANDMARK_EVERY)
        spill.seek(self.offset + self.taken * ROW_BYTES)
        data = spill.read((end - self.taken) * ROW_BYTES)
        grams, counts = np.frombuffer(data, np.uint64).reshape(-1, 2).T
        wanted = int(np.searchsorted(grams, last, side="right"))
        self.taken += wanted
        return Counts(grams[:wanted], counts[:wanted].astype(np.int64))


def write_counts(runs: Iterable[np.ndarray], path: Path) -> None:
    """Store `Counts.of(runs)` for `Counts.load`. Its folder holds the temporary files."""
    with (
        tempfile.TemporaryFile(dir=path.parent) as spill,
        tempfile.TemporaryFile(dir=path.parent) as grams,
        tempfile.TemporaryFile(dir=path.parent) as counts,
    ):
        spilled = [_spill(Counts.of([run]), spill) for run in runs]
        length = 0
        for part in _merged(spilled or [_spill(Counts.of([]), spill)], spill):
            grams.write(part.grams.tobytes())
            counts.write(part.counts.tobytes())
            length += len(part.grams)
        header = {"descr": np.dtype(np.uint64).str, "fortran_order": False, "shape": (2, length)}
        with path.open("wb") as file:
            np.lib.format.write_array_header_1_0(file, header)
            for row in (grams, counts):
                row.seek(0)
                shutil.copyfileobj(row, file)


def _spill(counted: Counts, spill: IO[bytes]) -> SpilledRun:
    run = SpilledRun(spill.tell(), len(counted.grams), counted.grams[::LANDMARK_EVERY].copy())
    spill.write(np.column_stack([counted.grams, counted.counts.view(np.uint64)]).tobytes())
    return run


def _merged(runs: list[SpilledRun], spill: IO[bytes]) -> Iterator[Counts]:
    landmarks = np.sort(np.concatenate([run.landmarks for run in runs]))
    step = MERGED_AT_ONCE // LANDMARK_EVERY
    for last in [*landmarks[step::step], np.uint64(2**64 - 1)]:
        yield Counts.summed([run.take_up_to(last, spill) for run in runs])

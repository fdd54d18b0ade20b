"""Bring together the rows that belong together, through Arrow's partitioned datasets."""

import os
import shutil
import uuid
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import pyarrow as pa

from glyphmill.store.arrow import read_table
from glyphmill.store.parts import in_batches
from glyphmill.store.stages import Steps

# Gives some rows, each with the `slot` that it goes to.
Feed = Callable[[], pa.Table]
Pile = list[Path]
# A task writes at most this many files. With more slots the rows are dealt in several rounds, so
# that the number of files grows with the rows and not with their square.
FAN = 128
# The feeds that one task takes, if their rows have only a few numbers each.
FEEDS_WITHOUT_CROPS = 16


def shuffle(steps: Steps, feeds: Sequence[Feed], slots: int, together: int) -> list[Pile]:
    """The files of each slot. One task takes `together` feeds, and holds their rows in memory."""
    width = 1
    while width * FAN < slots:
        width *= FAN
    batches = in_batches(feeds, together)
    while True:
        tasks = [partial(_deal, steps.scratch, batch, width) for batch in batches]
        piles: dict[int, list[str]] = defaultdict(list)
        for name, written in steps.map("Sorting" + f" in lots of {width}" * (width > 1), tasks):
            for pile in written:
                piles[pile].append(f"{name}/{pile}/part-0.arrow")
        if width == 1:
            return [[steps.scratch / name for name in piles[slot]] for slot in range(slots)]
        # A file has one pile's share of a task's rows, so this many make a task's worth again.
        share, width = min(len(piles), FAN), width // FAN
        batches = [
            [partial(gather, [steps.scratch / name for name in batch])]
            for names in piles.values()
            for batch in in_batches(names, share)
        ]


def gather(pile: Pile) -> pa.Table:
    return pa.concat_tables(read_table(path, whole=True) for path in pile)


def _deal(scratch: Path, feeds: Sequence[Feed], width: int) -> tuple[str, list[int]]:
    """The folder that it wrote, which no other attempt at the task shares, and the piles in it."""
    import pyarrow.dataset

    rows, name = pa.concat_tables([feed() for feed in feeds]), uuid.uuid4().hex
    if not len(rows):
        return name, []
    rows = rows.append_column("pile", pa.array(rows["slot"].to_numpy() // width))
    with _writable_by_arrow(scratch / name) as folder:
        pyarrow.dataset.write_dataset(
            rows, folder, format="ipc", partitioning=["pile"], use_threads=False
        )
    return name, rows["pile"].unique().to_pylist()


@contextmanager
def _writable_by_arrow(folder: Path) -> Iterator[Path]:
    """Arrow takes only paths in UTF-8."""
    if os.fsencode(folder) == str(folder).encode(errors="replace"):
        yield folder
        return
    with TemporaryDirectory() as temporary:
        yield Path(temporary)
        shutil.copytree(temporary, folder)

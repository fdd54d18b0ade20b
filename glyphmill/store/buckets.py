"""Buckets: one style's crops by class, in files that are each one task's work.

Small classes share a bucket, and a large one is cut into several by its glyphs' draws. The buckets
follow from the sizes of the classes alone, so neither the order of the pages nor the number of
workers changes a result.
"""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from glyphmill.store.arrow import Arrays, read_table, to_arrays
from glyphmill.store.parts import draws_of
from glyphmill.store.shuffle import Feed, Pile, gather, shuffle
from glyphmill.store.stages import Steps

# About a second of work. A class costs as much as this many crops, besides its own.
BUCKET_CROPS, CROPS_A_CLASS = 16_384, 12
# The parts whose features one task holds at a time.
PARTS_TOGETHER = 3


@dataclass(frozen=True)
class Buckets:
    folder: Path
    labels: list[str]  # the commonest first
    classes: np.ndarray  # the index of each label's class
    sizes: np.ndarray  # of each class
    starts: np.ndarray  # each class's first bucket
    widths: np.ndarray  # and how many it has

    @staticmethod
    def planned(
        folder: Path, counts: Mapping[str, int], key: Callable[[str], Hashable] = str
    ) -> "Buckets":
        """Labels with one key are one class."""
        labels = sorted(counts, key=lambda label: (-counts[label], label))
        index: dict[Hashable, int] = {}
        classes = np.array([index.setdefault(key(label), len(index)) for label in labels])
        sizes = np.bincount(classes, [counts[label] for label in labels]).astype(int)
        widths, starts = -(-sizes // BUCKET_CROPS), np.zeros(len(sizes), int)
        last, room = -1, 0
        for number, (size, width) in enumerate(zip(sizes.tolist(), widths.tolist(), strict=True)):
            if size + CROPS_A_CLASS > room:
                starts[number], last, room = last + 1, last + width, BUCKET_CROPS
            else:
                starts[number] = last
            room -= size + CROPS_A_CLASS
        return Buckets(folder, labels, classes, sizes, starts, widths)

    def __len__(self) -> int:
        return int(self.starts[-1] + self.widths[-1])

    def path(self, bucket: int) -> Path:
        return self.folder / f"bucket-{bucket}.arrow"

    def starting_in(self, bucket: int) -> list[int]:
        """The classes whose first crops it holds."""
        return np.flatnonzero(self.starts == bucket).tolist()

    def groups(self) -> list[range]:
        """The fewest buckets that hold whole classes."""
        widths = dict(zip(self.starts.tolist(), self.widths.tolist(), strict=True))
        return [range(start, start + width) for start, width in widths.items()]

    def fill(self, steps: Steps, feeds: Sequence[Feed]) -> list[Pile]:
        """Each feed gives rows with a `label`, an `id` and a `number`."""
        dealt = [partial(self._dealt, feed) for feed in feeds]
        return shuffle(steps, dealt, len(self), PARTS_TOGETHER)

    def _dealt(self, feed: Feed) -> pa.Table:
        rows = feed()
        own = self.classes[pc.index_in(rows["label"], pa.array(self.labels)).to_numpy()]
        draws = draws_of(rows["id"])
        slots = self.starts[own] + ((draws >> 32).astype(int) * self.widths[own] >> 32)
        rows = rows.drop_columns(["label", "id"])
        for name, values in ("class", own), ("draw", draws), ("slot", slots):
            rows = rows.append_column(name, pa.array(values))
        return rows


def in_order(pile: Pile) -> pa.Table:
    """A bucket's rows: class by class, and within each by their draws."""
    order = [(name, "ascending") for name in ("class", "draw", "number")]
    return gather(pile).drop_columns("slot").sort_by(order)


class BucketReader:
    def __init__(self, buckets: Buckets, layer: Path | None = None) -> None:
        """The folder `layer` has a file for each bucket, whose columns take the place of its own."""

        def arrays(bucket: int) -> Arrays:
            path = buckets.path(bucket)
            paths = [path, layer / path.name] if layer else [path]
            return {k: v for own in paths for k, v in to_arrays(read_table(own)).items()}

        self._starts, self.arrays = buckets.starts, lru_cache(maxsize=4)(arrays)

    def first(self, index: int, most: int) -> Arrays:
        """The first crops of a class. They are copied, so that they hold no file open."""
        arrays = self.arrays(int(self._starts[index]))
        start, stop = arrays["class"].searchsorted([index, index + 1])
        return {name: own[start:stop][:most].copy() for name, own in arrays.items()}

    def classes(self, bucket: int) -> Iterator[tuple[int, Arrays]]:
        """Each class's index, with those of its crops that the bucket holds."""
        arrays = self.arrays(bucket)
        indices, starts = np.unique(arrays["class"], return_index=True)
        for index, start, stop in zip(indices.tolist(), starts, [*starts[1:], None], strict=True):
            yield index, {name: own[start:stop] for name, own in arrays.items()}

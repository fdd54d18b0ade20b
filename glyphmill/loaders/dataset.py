"""Read a dataset from Python. Crops stay on disk until they are asked for."""

import os
from collections import OrderedDict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import cv2
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from curate.reading import DatasetError, decode_crop, find_shards, open_shard, styles_in
from curate.splits import SPLITS
from glyphmill.errors import GlyphmillError
from glyphmill.store.folder import dataset_in

# Row groups kept in memory, so that shuffled reading of a laptop-sized dataset is quick.
CACHE_BYTES = 256 * 2**20


class GlyphDataset:
    """Made by `load_dataset`. Items are (image, index in `classes`), as a DataLoader wants them."""

    def __init__(
        self, shards: list[Path], places: np.ndarray, classes: list[str], size: int | None
    ) -> None:
        self.classes = classes
        self._shards, self._places, self._size = shards, places, size
        self._stamps = [_stamp(path) for path in shards]
        self._index = {label: number for number, label in enumerate(classes)}
        self._groups: OrderedDict[tuple[int, int], pa.Table] = OrderedDict()

    def __len__(self) -> int:
        return len(self._places)

    def __getitem__(self, index: int) -> tuple[np.ndarray, int]:
        """The image is float32 (1, size, size), from 0 for black to 1 for white."""
        row = self.row(index)
        image = row["image"] if self._size is None else _squared(row["image"], self._size)
        return image[None].astype(np.float32) / 255, self._index[row["label"]]

    def __iter__(self) -> Iterator[tuple[np.ndarray, int]]:
        return map(self.__getitem__, range(len(self)))

    def row(self, index: int) -> dict[str, Any]:
        """Every column of an item, with `image` as uint8 (height, width) at its own size."""
        shard, group, offset = self._places[index].tolist()
        row = self._group(shard, group).slice(offset, 1).to_pylist()[0]
        return row | {"image": decode_crop(row["image"]["bytes"])}

    def _group(self, shard: int, group: int) -> pa.Table:
        if (shard, group) not in self._groups:
            path = self._shards[shard]
            if _stamp(path) != self._stamps[shard]:
                raise GlyphmillError(f"{path}: the dataset was written again; load it again")
            self._groups[shard, group] = pq.ParquetFile(path).read_row_group(
                group, use_threads=False
            )
            while len(self._groups) > max(1, CACHE_BYTES // self._groups[shard, group].nbytes):
                self._groups.popitem(last=False)
        return self._groups[shard, group]

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_groups": OrderedDict()}


def load_dataset(
    path: str | os.PathLike[str],
    *,
    split: str | None = None,
    style: str | None = None,
    min_confidence: float = 0.0,
    top_n: int | None = None,
    size: int | None = 64,
) -> GlyphDataset:
    """Open RUN or RUN/dataset.

    `top_n` keeps the crops ranked that high in their style and label. Crops are padded to a square
    and scaled to `size`; with None they keep their own shape. `classes` depends on `style` alone,
    so an index means the same in every split and under every other filter.
    """
    folder = dataset_in(Path(path).absolute())
    styles = styles_in(folder)
    if not styles:
        raise GlyphmillError(
            f"{path}: {'holds no shards' if folder.exists() else 'does not exist'}"
        )
    for name, value, allowed in ("style", style, styles), ("split", split, SPLITS):
        if value is not None and value not in allowed:
            raise GlyphmillError(f"{path}: no {name} {value!r}; there are {', '.join(allowed)}")
    for name, number in ("top_n", top_n), ("size", size):
        if number is not None and number < 1:
            raise GlyphmillError(f"{name} is {number}, not 1 or more")
    shards, chosen = find_shards(folder, style), set(find_shards(folder, style, split))
    classes, places = set(), [np.zeros((0, 3), np.int32)]
    for number, shard in enumerate(shards):
        for group, table in enumerate(_facts(shard)):
            classes.update(pc.unique(table["label"]).to_pylist())
            kept = table["confidence"].to_numpy() >= min_confidence
            kept &= table["rank"].to_numpy() <= (top_n or np.inf)
            rows = np.flatnonzero(kept & (shard in chosen))
            places.append(
                np.stack(np.broadcast_arrays(number, group, rows), axis=1).astype(np.int32)
            )
    return GlyphDataset(shards, np.concatenate(places), sorted(classes), size)


def _facts(path: Path) -> Iterator[pa.Table]:
    try:
        shard = open_shard(path)
        for group in range(shard.num_row_groups):
            yield shard.read_row_group(group, ["label", "confidence", "rank"], use_threads=False)
    except DatasetError as error:
        raise GlyphmillError(str(error)) from error
    except (OSError, pa.ArrowException) as error:
        raise GlyphmillError(f"{path}: the shard is damaged ({error})") from error


def _stamp(path: Path) -> tuple[int, int] | None:
    return (path.stat().st_size, path.stat().st_mtime_ns) if path.exists() else None


def _squared(crop: np.ndarray, size: int) -> np.ndarray:
    spare = [max(crop.shape) - side for side in crop.shape]
    paper = int(np.percentile(crop, 85))
    square = np.pad(crop, [(n // 2, n - n // 2) for n in spare], constant_values=paper)
    method = cv2.INTER_AREA if len(square) > size else cv2.INTER_CUBIC
    return cv2.resize(square, (size, size), interpolation=method)

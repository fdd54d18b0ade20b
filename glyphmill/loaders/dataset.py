"""Read a dataset from Python. Crops stay on disk until they are asked for."""

import os
import re
import warnings
from collections import OrderedDict
from collections.abc import Callable, Iterable, Iterator
from numbers import Real
from pathlib import Path
from typing import Any

import cv2
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from glyphmill.errors import GlyphmillError
from glyphmill.store.folder import CARD, dataset_in
from glyphmill.system.imports import own_packages

# A DataLoader's worker imports this module by itself, beside whatever curate.py the user has.
with own_packages():
    from curate.reading import DatasetError, decode_crop, find_shards, open_shard, styles_in
    from curate.splits import SPLITS

# Row groups kept in memory, so that shuffled reading of a laptop-sized dataset is quick.
CACHE_BYTES = 256 * 2**20
TARGETS = ("label", "printed")
# As the card states it, since a dataset may have been copied without its run.
CUT_OFF = re.compile(r"confidence of at least (\d+(\.\d+)?(e-\d+)?)")


class GlyphDataset:
    """Made by `load_dataset`. Items are (image, index in `classes`), as a DataLoader wants them."""

    def __init__(
        self,
        shards: list[Path],
        places: np.ndarray,
        classes: list[str],
        size: int | None,
        transform: Callable[[np.ndarray], Any] | None = None,
        target: str = "label",
    ) -> None:
        self.classes, self.transform, self._target = classes, transform, target
        self._shards, self._places, self._size = shards, places, size
        self._stamps = [_stamp(path) for path in shards]
        self._index = {label: number for number, label in enumerate(classes)}
        self._groups: OrderedDict[tuple[int, int], pa.Table] = OrderedDict()

    def __len__(self) -> int:
        return len(self._places)

    def __getitem__(self, index: int) -> tuple[Any, int]:
        """The image is float32 (1, size, size), from 0 for black to 1 for white, until transformed."""
        row = self.row(index)
        image = row["image"] if self._size is None else _squared(row["image"], self._size)
        image = image[None].astype(np.float32) / 255
        target = self._index[row.get(self._target, row["label"])]
        return image if self.transform is None else self.transform(image), target

    def __iter__(self) -> Iterator[tuple[Any, int]]:
        return map(self.__getitem__, range(len(self)))

    def row(self, index: int) -> dict[str, Any]:
        """Every column of an item, with `image` as uint8 (height, width) at its own size."""
        shard, group, offset = self._places[index].tolist()
        row = self._group(shard, group).slice(offset, 1).to_pylist()[0]
        try:
            return row | {"image": decode_crop(row["image"]["bytes"])}
        except DatasetError as error:
            raise GlyphmillError(f"{self._shards[shard]}: {error}") from error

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
    min_confidence: float | None = None,
    top_n: int | None = None,
    size: int | None = 64,
    transform: Callable[[np.ndarray], Any] | None = None,
    classes: Iterable[str] | None = None,
    target: str = "label",
) -> GlyphDataset:
    """Open RUN or RUN/dataset.

    `top_n` keeps the crops ranked that high in their style and label. Crops are padded to a square
    and scaled to `size`; with None they keep their own shape. `transform` is then applied to each.

    The dataset's `classes` depend on `style` alone, so an index means the same in every split and
    under every other filter. Give `classes`, such as a model's, to have those indices instead:
    rows with any other label are left out, with a warning. With `target="printed"` the classes are
    the variants that the crops show, in place of the text's characters.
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
    if target not in TARGETS:
        raise GlyphmillError(f"target is {target!r}, not one of {', '.join(TARGETS)}")
    for name, number in ("top_n", top_n), ("size", size):
        if number is not None and not (isinstance(number, Real) and number >= 1):
            raise GlyphmillError(f"{name} is {number!r}, not 1 or more")
    if transform is not None and not callable(transform):
        raise GlyphmillError(f"transform is {transform!r}, not a function")
    if min_confidence is not None:
        _check_confidence(min_confidence, folder)
    given = None if classes is None else _checked_classes(classes)
    wanted = None if given is None else pa.array(given, pa.string())
    shards, chosen = find_shards(folder, style), set(find_shards(folder, style, split))
    labels, places, unknown = set(), [np.zeros((0, 3), np.int32)], 0
    for number, shard in enumerate(shards):
        for group, table in enumerate(_facts(shard, target)):
            labels.update(pc.unique(table["label"]).to_pylist())
            kept = table["confidence"].to_numpy() >= (min_confidence or 0)
            kept &= (table["rank"].to_numpy() <= (top_n or np.inf)) & (shard in chosen)
            if wanted is not None:
                known = pc.is_in(table["label"], wanted).to_numpy()
                unknown += int((kept & ~known).sum())
                kept &= known
            place = np.broadcast_arrays(number, group, np.flatnonzero(kept))
            places.append(np.stack(place, axis=1).astype(np.int32))
    if unknown:
        message = f"{unknown:,} rows are left out: their labels are not in `classes`"
        warnings.warn(message, stacklevel=2)
    return GlyphDataset(
        shards, np.concatenate(places), given or sorted(labels), size, transform, target
    )


def _check_confidence(asked: float, folder: Path) -> None:
    if not isinstance(asked, Real) or np.isnan(float(asked)):
        raise GlyphmillError(f"min_confidence is {asked!r}, not a number")
    card = folder / CARD
    stated = CUT_OFF.search(card.read_text("utf-8", "replace")) if card.is_file() else None
    kept = float(stated[1]) if stated else 0
    if asked > 1:
        warnings.warn(f"min_confidence is {asked}, but no row's is above 1", stacklevel=3)
    elif asked < kept:
        warnings.warn(
            f"min_confidence is {asked}, but the run kept only labels of {kept} or more:"
            f" to have the others, call run.curate(min_confidence={asked})",
            stacklevel=3,
        )


def _checked_classes(classes: Iterable[str]) -> list[str]:
    listed = list(classes) if isinstance(classes, Iterable) else []
    if not listed or not all(isinstance(label, str) for label in listed):
        raise GlyphmillError("classes must be a list of labels, such as a model's `classes`")
    if len(set(listed)) < len(listed):
        raise GlyphmillError("classes holds a label twice, so its index would be unclear")
    return list(map(str, listed))


def _facts(path: Path, target: str) -> Iterator[pa.Table]:
    """With the target as `label`. Shards of format 1 have no other."""
    try:
        shard = open_shard(path)
        names = [target if target in shard.schema_arrow.names else "label", "confidence", "rank"]
        for group in range(shard.num_row_groups):
            table = shard.read_row_group(group, names, use_threads=False)
            yield table.rename_columns({names[0]: "label"})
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

"""Find and open the shards of a dataset."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import cv2
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from curate.shards import COLUMNS, DATASET_FORMAT, LATER_COLUMNS
from curate.splits import page_id_of

PAGE_COLUMNS = ("page_id", "scan_hash", "frame")


class DatasetError(ValueError):
    """A dataset cannot be read. The message names the file."""


def styles_in(dataset: Path) -> list[str]:
    return sorted({path.parent.name for path in find_shards(dataset)})


def find_shards(dataset: Path, style: str | None = None, split: str | None = None) -> list[Path]:
    paths = sorted(dataset.glob(f"*/{split or '[a-z]*'}-*-of-*.parquet"))
    return [path for path in paths if style in (None, path.parent.name)]


def open_shard(path: Path) -> pq.ParquetFile:
    try:
        shard = pq.ParquetFile(path)
    except (OSError, pa.ArrowException) as error:
        raise DatasetError(f"{path}: the shard is damaged ({error})") from error
    version = int((shard.schema_arrow.metadata or {}).get(b"glyphmill_format", DATASET_FORMAT))
    if version > DATASET_FORMAT:
        raise DatasetError(f"{path}: dataset format {version} is newer: upgrade glyphmill")
    present = {*shard.schema_arrow.names, *LATER_COLUMNS}
    if missing := [name for name in COLUMNS if name not in present]:
        raise DatasetError(f"{path}: not a glyphmill shard: it has no column {missing[0]}")
    return shard


def stream_rows(paths: list[Path], columns: list[str]) -> Iterator[dict[str, Any]]:
    for path in paths:
        shard = open_shard(path)
        stored = [name for name in columns if name in shard.schema_arrow.names]
        for group in range(shard.num_row_groups):
            try:
                yield from shard.read_row_group(group, stored, use_threads=False).to_pylist()
            except (OSError, pa.ArrowException) as error:
                raise DatasetError(f"{path}: the shard is damaged ({error})") from error


def page_of(row: dict[str, Any]) -> str:
    """The identity of a row's page. The row must have been read with PAGE_COLUMNS."""
    return row.get("page_id") or page_id_of(row["scan_hash"], row["frame"])


def decode_crop(png: bytes) -> np.ndarray:
    crop = cv2.imdecode(np.frombuffer(png, np.uint8), cv2.IMREAD_GRAYSCALE)
    if crop is None:
        raise DatasetError(
            "a crop in the dataset is damaged: run `glyphmill curate` to write it again"
        )
    return crop


def encode_crop(crop: np.ndarray) -> bytes:
    return cv2.imencode(".png", crop)[1].tobytes()

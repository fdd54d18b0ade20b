"""Write Parquet shards that Hugging Face `datasets` shows as images."""

import json
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

DATASET_FORMAT = 2
# Small groups keep random access cheap; shards of this size suit the Hub and object stores.
GROUP_ROWS, SHARD_BYTES = 1024, 256 * 2**20
IMAGE = pa.struct([("bytes", pa.binary()), ("path", pa.string())])
COLUMNS = {
    "id": pa.string(),
    "image": IMAGE,
    **dict.fromkeys(["label", "transcribed", "ocr", "style", "volume", "page"], pa.string()),
    **dict.fromkeys(["frame", "x0", "y0", "x1", "y1", "column", "position"], pa.int32()),
    "kind": pa.string(),
    "work": pa.string(),
    "text_offset": pa.int64(),
    "confidence": pa.float64(),
    "typicality": pa.float64(),
    "rank": pa.int32(),
    "reviewed": pa.bool_(),
    "scan_hash": pa.string(),
    "page_id": pa.string(),
    "inverted": pa.bool_(),
    "printed": pa.string(),
    "form": pa.int32(),
}
# Shards of format 1 lack these.
LATER_COLUMNS = frozenset(["page_id", "inverted", "printed", "form"])


def with_images(columns: dict[str, pa.DataType]) -> pa.Schema:
    """A schema whose image column is declared as one."""
    images = {name: {"_type": "Image"} for name, kind in columns.items() if kind == IMAGE}
    return pa.schema(columns, {"huggingface": json.dumps({"info": {"features": images}})})


SCHEMA = with_images(COLUMNS)
SCHEMA = SCHEMA.with_metadata({**SCHEMA.metadata, b"glyphmill_format": str(DATASET_FORMAT)})


class TableWriter:
    """One Parquet file, written a group of rows at a time."""

    def __init__(self, path: Path, schema: pa.Schema) -> None:
        self._file = path.open("wb")
        self._writer = pq.ParquetWriter(self._file, schema, compression="zstd")
        self._waiting = schema.empty_table()

    @property
    def size(self) -> int:
        return self._file.tell()

    def write(self, rows: pa.Table) -> None:
        self._waiting = pa.concat_tables([self._waiting, rows])
        while len(self._waiting) >= GROUP_ROWS:
            self._flush()

    def _flush(self) -> None:
        group, self._waiting = self._waiting[:GROUP_ROWS], self._waiting[GROUP_ROWS:]
        if len(group):
            self._writer.write_table(group)

    def close(self) -> None:
        with self._file, self._writer:
            self._flush()


def shard_name(split: str, number: int, count: int) -> str:
    return f"{split}-{number:05}-of-{count:05}.parquet"


class ShardWriter:
    """Some of one style's split, rotated by size. Its `paths` are named once all are known."""

    def __init__(self, folder: Path, split: str, shard_bytes: int = SHARD_BYTES) -> None:
        self._folder, self._split, self._shard_bytes = folder, split, shard_bytes
        self._open: TableWriter | None = None
        self.paths: list[Path] = []
        self.rows = 0

    def write(self, rows: pa.Table) -> None:
        if self._open is None:
            self._folder.mkdir(parents=True, exist_ok=True)
            self.paths.append(self._folder / f"{self._split}-{len(self.paths)}")
            self._open = TableWriter(self.paths[-1], SCHEMA)
        self._open.write(rows)
        self.rows += len(rows)
        if self._open.size >= self._shard_bytes:
            self.close()

    def close(self) -> None:
        writer, self._open = self._open, None
        if writer:
            writer.close()

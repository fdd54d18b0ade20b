"""Arrow files, and the ways from their tables to records and arrays."""

import mmap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from glyphmill.store.errors import DamagedError
from glyphmill.system.disk import replacing

R = TypeVar("R")
Arrays = Mapping[str, np.ndarray]


def write_table(path: Path, table: pa.Table, *, synced: bool = True) -> None:
    """Uncompressed and in one batch, so that any row can be read without the others."""
    with (
        replacing(path, synced=synced) as partial,
        partial.open("wb") as file,
        pa.ipc.new_file(file, table.schema) as writer,
    ):
        writer.write_table(table.combine_chunks())


def read_table(path: Path, *, whole: bool = False) -> pa.Table:
    """The file is mapped and stays open while the table is in use, unless it is read `whole`."""
    try:
        # Arrow's own files cannot have a name that is not UTF-8.
        with path.open("rb") as file:
            data = file.read() if whole else mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        options = pa.ipc.IpcReadOptions(use_threads=False)
        return pa.ipc.open_file(pa.py_buffer(data), options=options).read_all()
    except (FileNotFoundError, ValueError, pa.ArrowException) as error:
        raise DamagedError(path) from error


def check_table(path: Path) -> None:
    """Go through the whole file, as reading it does not."""
    try:
        read_table(path).validate(full=True)
    except pa.ArrowException as error:
        raise DamagedError(path) from error


def records(record: type[R], table: pa.Table) -> list[R]:
    names = table.column_names
    rows = zip(*map(_values, table.columns), strict=True)
    return [made(record, dict(zip(names, row, strict=True))) for row in rows]


def made(record: type[R], values: dict[str, Any]) -> R:
    """A frozen dataclass's own __init__ takes longer than fetching its row does."""
    one = object.__new__(record)
    object.__setattr__(one, "__dict__", values)
    return one


def _values(column: pa.ChunkedArray) -> list[Any]:
    """As `to_pylist`, which some releases of Arrow make twenty times as slow."""
    if column.null_count and column.type in (pa.int64(), pa.float64()):
        values = column.fill_null(0).to_numpy().astype(object)
        values[column.is_null().to_numpy()] = None
        return values.tolist()
    return column.to_numpy().tolist()


def rows_of(table: pa.Table) -> Iterable[tuple]:
    return zip(*map(_values, table.columns), strict=True)


def from_arrays(arrays: Arrays) -> pa.Table:
    """Each array has a row for each of the table's, and at most two dimensions."""
    return pa.table(
        {
            name: pa.FixedSizeListArray.from_arrays(own.ravel(), own.shape[1])
            if own.ndim == 2
            else own
            for name, own in arrays.items()
        }
    )


def to_arrays(table: pa.Table) -> dict[str, np.ndarray]:
    arrays = {}
    for name, column in zip(table.column_names, table.columns, strict=True):
        if pa.types.is_fixed_size_list(column.type):
            arrays[name] = pc.list_flatten(column).to_numpy().reshape(-1, column.type.list_size)
        else:
            arrays[name] = column.to_numpy()
    return arrays


def bytes_as_rows(column: pa.ChunkedArray, width: int) -> np.ndarray:
    """uint8 (n, width), from a column whose every value has that many bytes."""
    fixed = column.cast(pa.binary(width)).combine_chunks()
    data = np.frombuffer(fixed.buffers()[1] or b"", np.uint8)
    return data[fixed.offset * width :][: len(fixed) * width].reshape(-1, width)


def least(tables: Iterable[pa.Table], order: Sequence[str], most: int) -> pa.Table:
    """The first rows of all the tables, in the order of some columns."""
    first = None
    for table in tables:
        both = table if first is None else pa.concat_tables([first, table])
        first = both.take(pc.sort_indices(both, [(name, "ascending") for name in order])[:most])
    return first


def first_of_each(table: pa.Table, groups: Sequence[str], order: str, most: int) -> pa.Table:
    """Of the rows that agree in the columns `groups`, the first few in `order`."""
    table = table.sort_by([(name, "ascending") for name in (*groups, order)])
    same = np.arange(len(table)) >= most
    if same.any():
        for name in groups:
            same[most:] &= pc.equal(table[name][most:], table[name][:-most]).to_numpy()
    return table.filter(~same)


def save_fit(path: Path, fit: Any) -> None:
    """`fit` is a dataclass of arrays, numbers and such dataclasses. Nothing is pickled."""

    def flat(value: Any, name: str) -> dict[str, Any]:
        if not is_dataclass(value):
            return {} if value is None else {name: value}
        parts = (flat(getattr(value, f.name), f"{name}.{f.name}") for f in fields(value))
        return {key: array for part in parts for key, array in part.items()}

    with replacing(path, synced=False) as partial, partial.open("wb") as file:
        np.savez(file, **flat(fit, "fit"))


def load_fit(path: Path, kind: type[R]) -> R:
    def built(kind: Any, name: str) -> Any:
        if is_dataclass(kind):
            return kind(*(built(f.type, f"{name}.{f.name}") for f in fields(kind)))  # type: ignore[operator]
        value = stored.get(name)
        return value if value is None or value.ndim else value.item()

    try:
        with np.load(path) as file:
            stored = dict(file)
    except Exception as error:  # a file that was cut short can fail in many ways
        raise DamagedError(path) from error
    return built(kind, "fit")

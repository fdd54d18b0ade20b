"""From a record's fields to its columns, in SQL and in Arrow."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import MISSING, dataclass, fields
from functools import cache
from typing import Any, get_args

import pyarrow as pa

from curate.shards import IMAGE

SQL_TYPES = {int: "INTEGER", bool: "INTEGER", float: "REAL", str: "TEXT", bytes: "BLOB"}
ARROW_TYPES = {
    int: pa.int64(),
    bool: pa.bool_(),
    float: pa.float64(),
    str: pa.string(),
    bytes: pa.binary(),
}


@dataclass(frozen=True)
class Column:
    name: str
    kind: type
    default: Any  # None if it has none

    @property
    def arrow_type(self) -> pa.DataType:
        return ARROW_TYPES[self.kind]

    @property
    def declaration(self) -> str:
        return f'"{self.name}" {SQL_TYPES[self.kind]}' + " PRIMARY KEY" * (self.name == "number")


def quoted(names: Iterable[str], prefix: str = "") -> str:
    return ", ".join(f'{prefix}"{name}"' for name in names)


@cache
def columns_of(record: type) -> tuple[Column, ...]:
    columns = []
    for field in fields(record):
        kind: Any = (get_args(field.type) or [field.type])[0]  # int for `int | None`
        columns.append(
            Column(field.name, kind, None if field.default is MISSING else field.default)
        )
    return tuple(columns)


@cache
def names_of(record: type) -> tuple[str, ...]:
    return tuple(column.name for column in columns_of(record))


@cache
def schema_of(record: type, *names: str) -> pa.Schema:
    """The Arrow schema of some of a record's fields, by default of all."""
    types = {column.name: column.arrow_type for column in columns_of(record)}
    return pa.schema({name: types[name] for name in names or types})


def as_table(record: type, records: Sequence[Any]) -> pa.Table:
    return pa.Table.from_pylist(list(map(vars, records)), schema_of(record))


def with_columns(table: pa.Table, **columns: Any) -> pa.Table:
    """The table with other values in some of its columns."""
    for name, values in columns.items():
        field = table.schema.field(name)
        index = table.schema.get_field_index(name)
        column = values if isinstance(values, pa.ChunkedArray) else pa.array(values, field.type)
        table = table.set_column(index, field, column)
    return table


def conformed(schema: pa.Schema, *sources: Mapping[str, Any] | pa.Table) -> pa.Table:
    """Each column from the first of the sources that has it. An image is given as `png`."""
    found: dict[str, Any] = {}
    for source in reversed(sources):
        is_table = isinstance(source, pa.Table)
        found.update(zip(source.column_names, source.columns, strict=True) if is_table else source)  # type: ignore[union-attr]
    if "image" in schema.names:
        png = found["png"].combine_chunks()
        members = [png, pa.nulls(len(png), pa.string())]
        found["image"] = pa.StructArray.from_arrays(members, fields=list(IMAGE), mask=png.is_null())
    return pa.table([found[name] for name in schema.names], schema=schema)


def table_of_rows(schema: pa.Schema, rows: Sequence[Sequence[Any]]) -> pa.Table:
    """From rows as SQLite gives them, in the schema's order. An image is the bytes of a PNG."""
    if not rows:
        return schema.empty_table()
    arrays = list(map(_array, zip(*rows, strict=True), schema.types))
    return pa.Table.from_arrays(arrays, schema=schema)


def _array(values: Sequence[Any], kind: pa.DataType) -> pa.Array:
    if kind == pa.bool_():
        return pa.array([None if value is None else bool(value) for value in values], kind)
    if kind == IMAGE:
        return pa.array([png and {"bytes": png} for png in values], kind)
    return pa.array(values, kind)

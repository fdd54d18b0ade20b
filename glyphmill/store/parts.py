"""Parts: the glyphs of many pages in one Arrow file, which is never changed.

A part holds no number and no style, so any run can take it in as it is. What a run works out about
its glyphs lies in further files with the same rows, its layers.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from glyphmill.store.arrow import bytes_as_rows, check_table, read_table
from glyphmill.store.records import Crop, Glyph, Verdict
from glyphmill.store.schema import columns_of, names_of, schema_of

T = TypeVar("T")
# A part has at most this many glyphs and bytes, unless it is one page. It is a task of about 0.1 s.
PART_GLYPHS, PART_BYTES = 16_384, 32 * 2**20
# A glyph's number is its page's, shifted by this, plus its index. On a mended page MENDED is added.
PAGE_BITS = 20
MENDED = 1 << (PAGE_BITS - 1)
GIVEN = ("number", "page_number", "style")
FIELDS = {column.name: column for column in (*columns_of(Glyph), *columns_of(Crop))}
SCHEMA = pa.schema(f for f in (*schema_of(Glyph), *schema_of(Crop)) if f.name not in GIVEN)


def part_path(folder: Path, name: str) -> Path:
    return folder / "glyphs" / name


def first_number(page_number: int, *, mended: bool = False) -> int:
    return (page_number << PAGE_BITS) + MENDED * mended


def page_with(number: Any) -> Any:
    """The number of a glyph's page. It takes arrays too."""
    return number >> PAGE_BITS


def draws_of(ids: pa.ChunkedArray) -> np.ndarray:
    """Ids are hashes, so these numbers put glyphs in a random order that every run has."""
    digits = bytes_as_rows(pc.utf8_slice_codeunits(ids, 0, 16), 16)
    return np.frombuffer(bytes.fromhex(digits.tobytes().decode()), ">u8").astype(np.uint64)


def page_table(glyphs: pa.Table, crops: pa.Table) -> pa.Table:
    """One page as a part holds it. It has a crop for every glyph, or none."""
    known = {
        name: table[name] for table in (crops, glyphs) if len(table) for name in table.schema.names
    }
    columns = [known.get(field.name, pa.nulls(len(glyphs), field.type)) for field in SCHEMA]
    return pa.table(columns, schema=SCHEMA)


def in_parts(
    pages: Iterable[T], size: Callable[[T], tuple[int, int]], style: Callable[[T], Hashable]
) -> Iterator[list[T]]:
    """The pages that are to share a part. `size` gives a page's glyphs and bytes."""
    for _, of_style in groupby(pages, style):
        part: list[T] = []
        glyphs = stored = 0
        for page in of_style:
            more_glyphs, more_bytes = size(page)
            if part and (glyphs + more_glyphs > PART_GLYPHS or stored + more_bytes > PART_BYTES):
                yield part
                part, glyphs, stored = [], 0, 0
            part.append(page)
            glyphs, stored = glyphs + more_glyphs, stored + more_bytes
        yield part


def by_style(parts: Iterable["Part"]) -> dict[str, list["Part"]]:
    styles = defaultdict(list)
    for part in parts:
        styles[part.style].append(part)
    return dict(sorted(styles.items()))


def in_batches(items: Sequence[T], most: int) -> list[Sequence[T]]:
    return [items[start : start + most] for start in range(0, len(items), most)]


class Span(NamedTuple):
    """One page's rows."""

    number: int  # of its first glyph
    start: int
    length: int


@dataclass(frozen=True)
class Part:
    """The pages of a part that a run has. Workers read it with no help from the catalogue."""

    path: Path
    style: str
    spans: tuple[Span, ...]  # by number
    layers: tuple[Path, ...] = ()  # their columns take the place of the part's own
    verdict_layer: Path | None = None

    def __len__(self) -> int:
        return sum(span.length for span in self.spans)

    @property
    def name(self) -> str:
        """Of its file, and of its layers in their own folders."""
        return self.path.name

    @property
    def is_mended(self) -> bool:
        return bool(self.spans[0].number & MENDED)

    @property
    def pages(self) -> list[int]:
        return [page_with(span.number) for span in self.spans]

    @property
    def numbers(self) -> np.ndarray:
        return np.concatenate([np.arange(length) + first for first, _, length in self.spans])

    def check(self) -> None:
        """A stage's first task on it does this, so that a damaged file is named."""
        for path in self.path, *self.layers:
            check_table(path)

    def with_layer(self, folder: Path) -> "Part":
        return replace(self, layers=(*self.layers, folder / self.name))

    def glyphs(self, *names: str, numbers: np.ndarray | None = None) -> pa.Table:
        """Some fields of `Glyph` and `Crop`: of all its glyphs in order, or of those `numbers`."""
        return self._read((self.path, *self.layers), names or names_of(Glyph), numbers)

    def verdicts(self, *names: str, numbers: np.ndarray | None = None) -> pa.Table:
        assert self.verdict_layer
        return self._read((self.verdict_layer,), names or names_of(Verdict), numbers)

    def as_layer(self, table: pa.Table) -> pa.Table:
        """Rows with the `number` of one of its glyphs, moved to those glyphs' places in its file."""
        places = np.full(len(read_table(self.path)), -1)
        places[self._rows(table["number"].to_numpy())] = np.arange(len(table))
        given = [name for name in GIVEN if name in table.column_names]
        return table.drop_columns(given).take(pa.array(places, mask=places < 0))

    def _rows(self, numbers: np.ndarray) -> np.ndarray:
        firsts, starts, _ = np.array(self.spans).T
        span = firsts.searchsorted(numbers, "right") - 1
        return starts[span] + numbers - firsts[span]

    def _read(
        self, paths: Sequence[Path], names: Sequence[str], numbers: np.ndarray | None
    ) -> pa.Table:
        numbers = self.numbers if numbers is None else numbers
        rows, stored = self._rows(numbers), dict[str, pa.ChunkedArray]()
        for table in map(read_table, paths):
            stored |= {name: table[name] for name in {*names} & {*table.schema.names}}
        found = pa.table(stored)
        if stored:
            adjacent = len(rows) and (np.diff(rows) == 1).all()
            found = found.slice(rows[0], len(rows)) if adjacent else found.take(rows)
        return pa.table({n: found[n] if n in stored else self._given(n, numbers) for n in names})

    def _given(self, name: str, numbers: np.ndarray) -> pa.Array:
        """A column that no file holds. A field that is newer than the part has its default."""
        if name in ("number", "page_number"):
            return pa.array(numbers if name == "number" else page_with(numbers), pa.int64())
        value = self.style if name == "style" else FIELDS[name].default
        return pa.repeat(pa.scalar(value, FIELDS[name].arrow_type), len(numbers))

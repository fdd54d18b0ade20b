"""Read verdicts from a table that another tool wrote."""

import csv
import io
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa
import pyarrow.parquet as pq

from align.errors import TextError
from align.formats.files import read_text
from glyphmill.errors import GlyphmillError

if TYPE_CHECKING:
    import pandas as pd

# Columns by their names in lower case. Of each kind the first that a table has is read.
IDS = ("id", "filepath", "file_name", "filename")  # an exported crop's file is named by its id
VERDICTS = ("verdict", "action")
LABELS = ("new_label", "corrected_label", "label", "ground_truth.label", "ground_truth")
TAGS, FLAG = "tags", "is_label_issue"
READ = {*IDS, *VERDICTS, *LABELS, TAGS, FLAG}
WORDS = {
    **dict.fromkeys(["accept", "accepted", "ok", "keep", "right", "correct"], "accept"),
    **dict.fromkeys(["reject", "rejected", "wrong", "drop", "delete", "bad"], "reject"),
    **dict.fromkeys(["relabel", "relabelled", "relabeled"], "relabel"),
}
TRUTHS = {"true": True, "1": True, "1.0": True, "false": False, "0": False, "0.0": False, "": False}
# How the image folder export names a class, which is the label that FiftyOne reads from it.
CLASS_FOLDER = re.compile(r"U\+(10|[0-9A-F])?[0-9A-F]{4}(_U\+(10|[0-9A-F])?[0-9A-F]{4})*")


@dataclass(frozen=True)
class Row:
    place: str  # for messages
    ids: tuple[str, ...]  # those that it may mean, the likeliest first
    verdict: str  # accept, reject, relabel or ""
    label: str
    flagged: bool  # a tool suspects its label


def rows_of_file(path: Path) -> list[Row]:
    try:
        with path.open("rb") as file:
            if file.read(4) == b"PAR1":
                stored = pq.ParquetFile(file)
                wanted = [name for name in stored.schema_arrow.names if _plain(name) in READ]
                return _rows(stored.read(wanted).to_pydict(), str(path), 1)
        return _rows(_csv_columns(read_text(path)), str(path), 2)
    except (TextError, csv.Error, pa.ArrowException) as error:
        raise GlyphmillError(f"{path}: cannot be read as CSV or Parquet: {error}") from error


def rows_of_frame(frame: "pd.DataFrame") -> list[Row]:
    if not hasattr(frame, "reset_index"):
        raise GlyphmillError(
            f"verdicts come from a DataFrame or a file, not a {type(frame).__name__}"
        )
    if frame.index.name not in (None, *frame.columns):
        frame = frame.reset_index()
    columns = {
        str(name): values.astype(object).where(values.notna(), None).tolist()
        for name, values in frame.items()
        if _plain(str(name)) in READ
    }
    return _rows(columns, "the frame", 0)


def _csv_columns(text: str) -> dict[str, list[str]]:
    delimiter = max(",;\t", key=text.partition("\n")[0].count)
    names, *rows = [
        *csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, strict=True)
    ] or [[]]
    for number, row in enumerate(rows, 2):
        if any(row[len(names) :]):
            raise csv.Error(f"row {number} has more cells than the heading")
    if twice := [name for name in READ if list(map(_plain, names)).count(name) > 1]:
        raise csv.Error(f"it has two columns named {twice[0]}")
    return {
        name: [row[index] if index < len(row) else "" for row in rows]
        for index, name in enumerate(names)
        if _plain(name) in READ
    }


def _plain(name: str) -> str:
    return name.strip("\ufeff ").lower().replace(" ", "_")


def _rows(columns: Mapping[str, list], source: str, first: int) -> list[Row]:
    columns = {_plain(name): values for name, values in columns.items()}
    if not columns.keys() & set(IDS):
        raise GlyphmillError(f"{source}: it has no column `id`")
    if columns.keys() <= set(IDS):
        raise GlyphmillError(f"{source}: it has none of the columns verdict, label, {TAGS}, {FLAG}")
    for name in columns.keys() & set(LABELS):
        # In alphabetic print the number of a class would pass for a label.
        if any(isinstance(value, int | float) for value in columns[name]):
            raise GlyphmillError(f"{source}: its column {name} holds numbers, not characters")
    rows = []
    for number, values in enumerate(zip(*columns.values(), strict=True), first):
        cells = dict(zip(columns, map(_text, values), strict=True))
        if any(cells.values()):
            rows.append(_row(cells, f"{source}, row {number}"))
    return rows


def _text(value: Any) -> str:
    if isinstance(value, Mapping):  # a classification of FiftyOne's
        return _text(value.get("label"))
    if hasattr(value, "__iter__") and not isinstance(value, str | bytes):
        return ",".join(map(str, value))
    return "" if value is None else str(value).strip()


def _row(cells: Mapping[str, str], place: str) -> Row:
    def first(names: tuple[str, ...]) -> str:
        return next(filter(None, map(cells.get, names)), "")

    if not (ids := tuple(_ids(cells))):
        raise GlyphmillError(f"{place}: it has no id")
    word, flag = first(VERDICTS).lower(), cells.get(FLAG, "").lower()
    if word and word not in WORDS:
        raise GlyphmillError(f"{place}: the verdict {word!r} is not accept, reject or relabel")
    if flag not in TRUTHS:
        raise GlyphmillError(f"{place}: {FLAG} is {flag!r}, not true or false")
    tags = re.findall(r"[\w-]+", cells.get(TAGS, "").lower())
    tagged = {WORDS[tag] for tag in tags if tag in WORDS}
    if not word and {"accept", "reject"} <= tagged:
        raise GlyphmillError(f"{place}: its tags both accept and reject it")
    verdict = WORDS[word] if word else max(tagged, default="")
    return Row(place, ids, verdict, _label(first(LABELS)), TRUTHS[flag])


def _ids(cells: Mapping[str, str]) -> Iterator[str]:
    for name in filter(cells.get, IDS):
        yield cells[name] if name == "id" else re.split(r"[/\\]", cells[name])[-1].partition(".")[0]


def _label(cell: str) -> str:
    if CLASS_FOLDER.fullmatch(cell):
        return "".join(chr(int(code[2:], 16)) for code in cell.split("_"))
    return cell

"""Read the truth, or an engine's results, page by page."""

import csv
import io
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

import numpy as np

from align.errors import TextError
from align.formats.files import read_text, read_transcription
from align.glyphs import glyphs_of
from extractor.boxes import CORNERS
from extractor.sources.scans import SUFFIXES, source_of
from glyphmill.errors import GlyphmillError
from glyphmill.job.inventory import as_text, files_below
from glyphmill.ocr.output import FRAME_MARK

# No page reaches this far, in pixels.
FARTHEST = 1e9
# What a spreadsheet calls the row of sums that it adds below a table.
TOTAL = re.compile("(grand )?total|sum|[合總总][計计]", re.IGNORECASE)


@dataclass(frozen=True)
class PageText:
    glyphs: list[str]
    boxes: np.ndarray | None = None
    box_labels: Sequence[str] = ()  # one for each box, where a ligature is several glyphs


def page_name(page: str) -> str:
    """A scan's path without its suffix, as its text file would be named."""
    path, mark, frame = page.rpartition(FRAME_MARK)
    if mark and frame.isdecimal():
        return f"{page_name(path)}-{frame}"
    path = str(PurePosixPath(page.replace("\\", "/")))
    stem, _, suffix = path.rpartition(".")
    return stem if f".{suffix.lower()}" in SUFFIXES else path


def read_pages(path: Path, script: str, encoding: str | None) -> dict[str, PageText]:
    if not path.exists():
        raise GlyphmillError(f"{path}: no such file or folder")
    pages, file = {}, path
    try:
        if path.suffix.lower() in {".tsv", ".csv"}:
            return _from_table(read_text(path, encoding), script)
        for file in (file for file in files_below(path) if not source_of(file)):
            name = (
                file.relative_to(path if path.is_dir() else path.parent).with_suffix("").as_posix()
            )
            glyphs = glyphs_of(read_transcription(file, encoding).text, script)
            pages[page_name(as_text(name).removesuffix(".gt"))] = PageText(glyphs)
    except TextError as error:
        raise GlyphmillError(f"{file}: {error}") from error
    return pages


def _from_table(text: str, script: str) -> dict[str, PageText]:
    delimiter = max("\t,;", key=text.partition("\n")[0].count)
    quoting = (
        csv.QUOTE_NONE if delimiter == "\t" and not text.startswith('"') else csv.QUOTE_MINIMAL
    )
    rows = csv.DictReader(
        io.StringIO(text), delimiter=delimiter, quoting=quoting, skipinitialspace=True
    )  # type: ignore[call-overload]
    rows.fieldnames = [name.strip().lower() for name in rows.fieldnames or ()]
    if missing := [name for name in ("page", *CORNERS, "label") if name not in rows.fieldnames]:
        raise TextError(f"no column {missing[0]}: the heading must be page x0 y0 x1 y1 label")
    glyphs: dict[str, list[str]] = defaultdict(list)
    boxes, labels = defaultdict(list), defaultdict(list)
    try:
        for row in (row for row in rows if (row["page"] or "").strip()):
            page, label = page_name(row["page"].strip()), (row["label"] or "").strip()
            if not label and TOTAL.fullmatch(page):
                continue
            boxes[page].append(_box(row))
            labels[page].append(label)
            glyphs[page] += glyphs_of(label, script) if label else [""]
    except (ValueError, TypeError, csv.Error) as error:
        raise TextError(
            f"line {rows.line_num} is not a page, four numbers and a label, with x0 ≤ x1 and y0 ≤ y1"
        ) from error
    return {page: PageText(glyphs[page], np.array(boxes[page]), labels[page]) for page in boxes}


def _box(row: dict[str, str]) -> list[float]:
    """Python reads NaN and inf as numbers, and one such box would spoil its whole page."""
    x0, y0, x1, y1 = (float(row[corner]) for corner in CORNERS)
    if not (-FARTHEST < x0 <= x1 < FARTHEST and -FARTHEST < y0 <= y1 < FARTHEST):
        raise ValueError("not a box")
    return [x0, y0, x1, y1]


def pair_names(truth: list[str], results: list[str]) -> dict[str, str]:
    """For each page of the truth, the result with its path, else the only one with its name."""
    by_name, known = defaultdict(list), set(results)
    for name in known - set(truth):
        by_name[name.rpartition("/")[2]].append(name)
    found = {name: [name] if name in known else by_name[name.rpartition("/")[2]] for name in truth}
    return {name: matches[0] for name, matches in found.items() if len(matches) == 1}

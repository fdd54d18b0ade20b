"""Have workers put labelled pages into parts, many to a file."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa

from extractor.boxes import CORNERS
from glyphmill.errors import GlyphmillError
from glyphmill.pipeline.label import Labelled
from glyphmill.store.arrow import check_table, rows_of, write_table
from glyphmill.store.cache import Cache, key_of
from glyphmill.store.errors import DamagedError
from glyphmill.store.ledger import Ledger
from glyphmill.store.parts import in_parts, page_table, part_path
from glyphmill.store.records import PageRecord, Place, glyph_id
from glyphmill.store.schema import with_columns
from glyphmill.system.executors import Executor


@dataclass(frozen=True)
class Sheet:
    """A page whose glyphs wait in the cache."""

    page: PageRecord
    key: str
    size: int  # in bytes


@dataclass(frozen=True)
class PackTask:
    sheets: Sequence[Sheet]
    cache: Cache
    path: Path


def pack(ledger: Ledger, sheets: Iterable[Sheet], cache: Cache, executor: Executor) -> None:
    def tasks() -> Iterator[PackTask]:
        for own in in_parts(sheets, lambda s: (s.page.glyphs, s.size), lambda s: s.page.style):
            pages = [(s.key, s.page.volume, s.page.page, s.page.frame) for s in own]
            # With the style, so that after a merge no file serves two: their layers would be one.
            key = key_of(own[0].page.style, pages)
            yield PackTask(own, cache, part_path(ledger.folder, f"{key}.arrow"))

    for task, packed in executor.map(write_part, tasks()):
        if not packed:
            raise GlyphmillError(f"{task.path}: a worker crashed each time (too little memory?)")
        start = 0
        for page in (sheet.page for sheet in task.sheets):
            place = Place(number=page.number, part=task.path.name, start=start, length=page.glyphs)
            ledger.write("places", [place])
            start += page.glyphs


def write_part(task: PackTask) -> bool:
    with suppress(DamagedError):
        check_table(task.path)
        return True
    pages = []
    for sheet in task.sheets:
        labelled = task.cache.require("labels", sheet.key, Labelled.load)
        pages.append(page_table(_with_ids(sheet.page, labelled.glyphs), labelled.crops))
    write_table(task.path, pa.concat_tables(pages))
    return True


def _with_ids(page: PageRecord, glyphs: pa.Table) -> pa.Table:
    ids, refusals, seen = [], [], set()
    for *box, refusal in rows_of(glyphs.select([*CORNERS, "refusal"])):
        name = glyph_id(page, box)
        ids.append(name)
        refusals.append(refusal or ("box found twice" if name in seen else ""))
        seen.add(name)
    return with_columns(glyphs, id=ids, refusal=refusals)

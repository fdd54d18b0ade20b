"""Have workers write the dataset's shards, and the audit's tables that have a row for many glyphs."""

import uuid
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from align.columns import UNREAD_BELOW
from curate.shards import ShardWriter, TableWriter, shard_name
from curate.splits import SPLITS
from glyphmill.pipeline.splitting import splits_of
from glyphmill.store import tables
from glyphmill.store.arrow import read_table, write_table
from glyphmill.store.cache import key_of
from glyphmill.store.ledger import SELECTED, Ledger
from glyphmill.store.mended import Mended
from glyphmill.store.parts import Part, by_style, in_batches
from glyphmill.store.stages import Steps, Task
from glyphmill.store.tables import PageColumns
from glyphmill.system.disk import flush, replacing

# The parts whose rows share shards: half a million glyphs, or about 100 MB of small crops.
PARTS_A_SHARD = 32
BY_PART: dict[str, tuple[pa.Schema, Callable[[Part, PageColumns], pa.Table]]] = {
    "columns": (tables.COLUMNS, partial(tables.columns, least_support=UNREAD_BELOW)),
    "rejected": (tables.REJECTED, tables.rejected),
}


@dataclass(frozen=True)
class Written:
    """Files in the scratch folder."""

    shards: dict[str, Path]  # by their path in the dataset
    rows: dict[str, dict[str, int]]  # by style and split
    tables: dict[str, Path]


@dataclass(frozen=True)
class Output:
    key: str  # changes whenever it would be other files
    styles: list[str]
    parts: list[Part]
    pages: dict[Path, PageColumns]  # by part, and with each page's `split`

    @staticmethod
    def of(ledger: Ledger) -> "Output":
        parts = Mended(ledger).current_parts(ledger.stage(SELECTED))
        pages: dict[Path, PageColumns] = {}
        for style, own in by_style(parts).items():
            splits = splits_of(ledger, style)
            for part in own:
                columns = tables.page_columns(ledger, part)
                pages[part.path] = {**columns, "split": list(map(splits.of, columns["page_id"]))}
        facts, styles = [ledger.fact(SELECTED), ledger.fact("measured_precision")], ledger.styles()
        return Output(
            key_of(facts, styles, list(map(key_of, pages.values()))), styles, parts, pages
        )

    def write(self, steps: Steps) -> Written:
        batches = [
            b for own in by_style(self.parts).values() for b in in_batches(own, PARTS_A_SHARD)
        ]
        tasks: list[Task] = [
            partial(_write_shards, batch, [self.pages[part.path] for part in batch], steps.scratch)
            for batch in batches
        ]
        tasks += [partial(_write_rows, p, self.pages[p.path], steps.scratch) for p in self.parts]
        results = steps.run("Writing the shards", tasks)
        rows = {style: dict.fromkeys(SPLITS, 0) for style in self.styles}
        files: dict[tuple[str, str], list[str]] = defaultdict(list)
        for batch, by_split in zip(batches, results, strict=False):
            for split, (count, names) in by_split.items():
                rows[batch[0].style][split] += count
                files[batch[0].style, split] += names
        shards = {
            f"{style}/{shard_name(split, number, len(names))}": steps.scratch / name
            for (style, split), names in files.items()
            for number, name in enumerate(names)
        }
        names = [part.name for part in self.parts]
        steps.run("Joining the tables", [partial(_join, t, names, steps.scratch) for t in BY_PART])
        return Written(shards, rows, {name: steps.scratch / f"{name}.parquet" for name in BY_PART})


def _write_shards(
    parts: Sequence[Part], pages: Sequence[PageColumns], scratch: Path
) -> dict[str, tuple[int, list[str]]]:
    """Each split's rows and files. They lie in a folder that no other attempt at the task shares."""
    (folder := scratch / uuid.uuid4().hex).mkdir(parents=True)
    writers = {split: ShardWriter(folder, split) for split in SPLITS}
    with ExitStack() as stack:
        for writer in writers.values():
            stack.callback(writer.close)
        for part, own in zip(parts, pages, strict=True):
            rows = tables.dataset_rows(part, own)
            for split, writer in writers.items():
                ids = [
                    page
                    for page, to in zip(own["page_id"], own["split"], strict=True)
                    if to == split
                ]
                if len(
                    chosen := rows.filter(pc.is_in(rows["page_id"], pa.array(ids, pa.string())))
                ):
                    writer.write(chosen)
    flush(folder)
    return {
        split: (writer.rows, [f"{folder.name}/{path.name}" for path in writer.paths])
        for split, writer in writers.items()
    }


def _write_rows(part: Part, pages: PageColumns, scratch: Path) -> None:
    for name, (_, rows) in BY_PART.items():
        write_table(scratch / name / part.name, rows(part, pages), synced=False)


def _join(table: str, parts: Sequence[str], scratch: Path) -> None:
    with (
        replacing(scratch / f"{table}.parquet") as path,
        closing(TableWriter(path, BY_PART[table][0])) as writer,
    ):
        for name in parts:
            writer.write(read_table(scratch / table / name))

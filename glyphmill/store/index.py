"""The stage that lets a review find what it needs without a pass over all glyphs.

It lists the glyphs by their ids, draws the random sample, and picks a few glyphs of each label.
All are taken as they were extracted, so no correction outdates it.
"""

import hashlib
import json
import re
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from extractor.boxes import CORNERS
from glyphmill.store.arrow import first_of_each, least, read_table, rows_of, write_table
from glyphmill.store.cache import key_of
from glyphmill.store.counts import glyphs_in_all
from glyphmill.store.ledger import INDEXED, JUDGED, Ledger
from glyphmill.store.parts import Part, draws_of, in_batches, page_with
from glyphmill.store.records import Draw, Glyph
from glyphmill.store.schema import schema_of
from glyphmill.store.stages import Steps, carry_out
from glyphmill.system.executors import Executor

# The parts that share a list of ids. Each list is searched for an id.
PARTS_A_LIST = 32
# The random sample: far more than anyone judges, even where most fall below --min-confidence.
DRAWN = 50_000
# The glyphs that stand for a label: the first so many that are sure, and as many that are not.
LENDERS, SURE = 32, 0.9
OF_LENDERS = ("number", "style", "label", "confidence", "ocr")
LENT = pa.schema([*schema_of(Glyph, *OF_LENDERS), ("draw", pa.uint64()), ("sure", pa.bool_())])
ID = re.compile("[0-9a-f]{24}")
# What the random sample is drawn from, besides a glyph's box: by page number.
Seeds = Mapping[int, tuple]


def index(ledger: Ledger, first_names: Mapping[str, tuple], executor: Executor) -> None:
    """`first_names` holds the names by which format 1 drew some pages' sample, by their ids."""
    pages = ledger.sql.execute("SELECT number, page_id FROM pages")
    seeds = {number: first_names.get(page_id, (page_id,)) for number, page_id in pages}
    parts = ledger.parts()
    key = key_of(ledger.fact(JUDGED), [(part.name, part.spans) for part in parts], seeds)
    folder = ledger.folder / f"{INDEXED}-{key}"
    lists = carry_out(folder, executor, partial(_index, folder, parts, seeds))
    ledger.set_fact("id_lists", lists)
    if parts and ledger.fact(INDEXED) != folder.name:
        drawn = rows_of(read_table(folder / "sample.arrow").drop_columns("draw"))
        ledger.rewrite(
            "sample",
            (
                Draw(number=place, glyph=number, label=label, confidence=confidence)
                for place, (number, label, confidence) in enumerate(drawn, 1)
            ),
        )
    ledger.set_fact(INDEXED, folder.name)


def _index(folder: Path, parts: Sequence[Part], seeds: Seeds, steps: Steps) -> int:
    """Gives the number of lists of ids."""
    tasks, batches = [], in_batches(parts, PARTS_A_LIST)
    for number, batch in enumerate(batches):
        own = {page: seeds[page] for part in batch for page in part.pages}
        tasks.append(partial(_list_ids, batch, folder / f"ids-{number}.arrow"))
        tasks.append(partial(_pick, batch, own, steps.scratch, number))
    steps.run("Indexing", tasks)
    if parts:
        steps.run("Drawing the sample", [partial(_join, steps.scratch, len(batches), folder)])
    return len(batches)


def _list_ids(parts: Sequence[Part], path: Path) -> None:
    draws = np.concatenate([draws_of(part.glyphs("id")["id"]) for part in parts])
    numbers, order = np.concatenate([part.numbers for part in parts]), draws.argsort(kind="stable")
    write_table(path, pa.table({"draw": draws[order], "number": numbers[order]}))


def _pick(parts: Sequence[Part], seeds: Seeds, scratch: Path, number: int) -> None:
    sample: list[pa.Table] = []
    lenders: list[pa.Table] = []
    for part in parts:
        glyphs = part.glyphs(
            "number", "style", "id", "label", "refusal", "confidence", "ocr", *CORNERS
        )
        glyphs = glyphs.filter(pc.equal(glyphs["refusal"], ""))
        sample = [least([*sample, _drawn(glyphs, seeds)], ["draw", "number"], DRAWN)]
        own = glyphs.select(OF_LENDERS)
        own = own.append_column("draw", pa.array(draws_of(glyphs["id"])))
        own = own.append_column("sure", pc.greater_equal(glyphs["confidence"], SURE))
        lenders = [_first_lenders([*lenders, own])]
    write_table(scratch / f"sample-{number}.arrow", sample[0], synced=False)
    write_table(scratch / f"lenders-{number}.arrow", lenders[0], synced=False)


def _drawn(glyphs: pa.Table, seeds: Seeds) -> pa.Table:
    """From each page's content and each glyph's box, so the order is the same in every run."""
    digests = b"".join(
        hashlib.sha256(ascii([*seeds[page_with(number)], *box]).encode()).digest()[:8]
        for number, *box in rows_of(glyphs.select(["number", *CORNERS]))
    )
    draws = pa.array(np.frombuffer(digests, ">u8").astype(np.uint64))
    return glyphs.select(["number", "label", "confidence"]).append_column("draw", draws)


def _first_lenders(tables: Sequence[pa.Table]) -> pa.Table:
    return first_of_each(pa.concat_tables(tables), ["style", "label", "sure"], "draw", LENDERS)


def _join(scratch: Path, count: int, folder: Path) -> None:
    samples = (read_table(scratch / f"sample-{number}.arrow") for number in range(count))
    write_table(folder / "sample.arrow", least(samples, ["draw", "number"], DRAWN))
    lenders = read_table(scratch / "lenders-0.arrow")
    for number in range(1, count):
        lenders = _first_lenders([lenders, read_table(scratch / f"lenders-{number}.arrow")])
    write_table(folder / "lenders.arrow", lenders)


def lenders_of(ledger: Ledger, style: str) -> pa.Table:
    """A few extracted glyphs of each label."""
    if not glyphs_in_all(ledger):
        return LENT.empty_table()
    lenders = read_table(ledger.stage(INDEXED) / "lenders.arrow")
    return lenders.filter(pc.equal(lenders["style"], style))


def glyphs_with_ids(ledger: Ledger, ids: Sequence[str]) -> dict[str, Glyph]:
    """Those that the ledger has. Of two boxes in one place, the first."""
    ids = list(filter(ID.fullmatch, ids))
    draws, numbers = draws_of(pa.chunked_array([ids], pa.string())), []
    for number in range(ledger.fact("id_lists")):
        path = ledger.stage(INDEXED) / f"ids-{number}.arrow"
        listed, own = (column.to_numpy() for column in read_table(path).columns)
        places = listed.searchsorted(draws).clip(max=len(listed) - 1)
        numbers += own[places[listed[places] == draws]].tolist()
    mended = {number for (number,) in ledger.sql.execute("SELECT number FROM mendings")}
    glyphs = ledger.glyphs_numbered([n for n in numbers if page_with(n) not in mended])
    glyphs += ledger.read("glyphs", "id IN (SELECT value FROM json_each(?))", json.dumps(ids))
    return {glyph.id: glyph for glyph in reversed(glyphs)}

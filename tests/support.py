"""What the tests of the whole command share. They run on the generated pages in pages/."""

import csv
import shutil
import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from extractor.boxes import CORNERS, overlaps
from glyphmill.cli import main
from glyphmill.store.arrow import read_table, write_table
from glyphmill.store.folder import RunFolder
from glyphmill.store.ledger import INDEXED, SELECTED, open_ledger
from glyphmill.store.parts import page_with
from glyphmill.store.schema import with_columns

ROOT = Path(__file__).parent.parent
DEMO = ROOT / "tests" / "pages"
COMMAND = [sys.executable, "-m", "glyphmill"]
# Their transcription has the first of each pair where the print has the second.
DIFFERENCES = {("夕", "暮"), ("病", "夢"), ("憶", "思"), ("士", "友"), ("對", "笑")}


def glyphmill(*words):
    return main([str(word) for word in words])


def extraction(out, scans=DEMO / "scans", texts=DEMO / "texts"):
    return ["--scans", scans, "--texts", texts, "--style", "demo", "--out", out]


def some_scans(folder, *numbers):
    folder.mkdir(parents=True, exist_ok=True)
    for number in numbers:
        shutil.copy(DEMO / "scans" / f"{number}.jpg", folder)
    return folder


def rows_of(run):
    shards = sorted(Path(run, "dataset").glob("*/*.parquet"))
    rows = [row | {"shard": s.name} for s in shards for row in pq.read_table(s).to_pylist()]
    return sorted(rows, key=lambda row: (row["page"], row["column"], row["position"]))


def alter_glyphs(run, numbers, **columns):
    """As if they had been extracted so. All lie on one page. The run is curated again."""
    with open_ledger(RunFolder(run)) as ledger:
        (part,) = ledger.parts([page_with(numbers[0])])
        altered = part.as_layer(pa.table({"number": numbers, "altered": numbers}))["altered"]
        for path in part.path, *part.layers:
            table = read_table(path, whole=True)
            for name in columns.keys() & set(table.column_names):
                value = pa.scalar(columns[name], table[name].type)
                table = with_columns(
                    table, **{name: pc.if_else(altered.is_valid(), value, table[name])}
                )
            write_table(path, table)
        for stage in INDEXED, SELECTED:
            shutil.rmtree(ledger.stage(stage))
    assert glyphmill("curate", run) == 0


def audit_table(run, name):
    return pq.read_table(Path(run, "audit", f"{name}.parquet")).to_pylist()


def truth(page):
    with (DEMO / "truth.tsv").open(encoding="utf-8") as file:
        return [row for row in csv.DictReader(file, delimiter="\t") if row["page"] == page]


def boxes_of(rows):
    return np.array([[float(row[corner]) for corner in CORNERS] for row in rows])


def true_glyphs(rows, page):
    """For each row the true glyph in its place, or None."""
    glyphs = truth(page)
    fits = overlaps(boxes_of(rows), boxes_of(glyphs))
    return [glyphs[fit.argmax()] if fit.max() > 0.5 else None for fit in fits]

"""The second stage in a worker: label a page's glyphs, and cut and describe their crops."""

import json
import random
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa

from align.characters import Alignment
from align.columns import refusals
from align.labels import Labeller
from align.pages import Passage
from align.variants import Variants, matching_key
from align.witness import Witness, witness_for
from curate.features import describe
from curate.reading import encode_crop
from curate.splits import fold_of
from extractor.boxes import CORNERS, in_pixels
from extractor.cells import cut, to_cells
from extractor.clean import to_grey
from extractor.errors import ScanError
from extractor.page import Page
from extractor.sources.scans import open_scan
from extractor.upright import View
from glyphmill.pipeline.reading import ReadTask, one_page, read_cached, reader_for
from glyphmill.pipeline.texts import Texts
from glyphmill.scripts.han.fit import fit_han, reading_of
from glyphmill.scripts.latin.fit import fit_latin
from glyphmill.store.cache import key_of

# Raise it whenever the same page and witness would be labelled differently.
LABELLER_VERSION = 1
# Text passed over between two glyphs is noted up to this length. More is a jump.
LONGEST_SKIP = 24
PAGE_FACTS = ("width", "height", "verdict", "turn", "skew", "glyph_size", "keep_red")
Row = dict[str, Any]


@dataclass(frozen=True)
class LabelTask:
    read: ReadTask
    texts: Texts
    scan_hash: str
    page_key: str
    passages: list[Passage]


@dataclass(frozen=True)
class Labelled:
    """A page's facts, and a row for each glyph."""

    page: Row
    glyphs: pa.Table

    def save(self, file: BinaryIO) -> None:
        table = self.glyphs.replace_schema_metadata({"page": json.dumps(self.page)})
        options = pa.ipc.IpcWriteOptions(compression="zstd", use_threads=False)
        with pa.ipc.new_file(file, table.schema, options=options) as writer:
            writer.write_table(table)

    @staticmethod
    def load(file: BinaryIO) -> "Labelled":
        table = pa.ipc.open_file(pa.py_buffer(file.read())).read_all()
        return Labelled(json.loads(table.schema.metadata[b"page"]), table)


def label_page(task: LabelTask) -> Labelled | str:
    """The labelled page, or what went wrong with it."""
    witness = witness_for(task.passages, task.texts.library)
    text = (witness.glyphs, witness.works, witness.offsets.tolist())
    key = key_of(LABELLER_VERSION, task.page_key, text, task.texts.pairs)
    if (labelled := task.read.cache.get("labels", key, Labelled.load)) is not None:
        return labelled
    try:
        with one_page():
            labelled = _label(task, witness)
    except ScanError as error:
        return str(error)
    task.read.cache.put("labels", key, labelled.save)
    return labelled


def _label(task: LabelTask, witness: Witness) -> Labelled:
    scan, variants = task.read.scan, task.texts.variants
    fold = fold_of(task.scan_hash, scan.frame)
    page = read_cached(task.read, task.page_key, fold)[0]
    facts = {name: getattr(page, name) for name in PAGE_FACTS}
    if not len(witness):
        rows: list[Row] = [row | {"refusal": "page not placed"} for row in _read_rows(page)]
        return Labelled(facts, pa.Table.from_pylist(rows))
    grey = to_grey(open_scan(scan.path, scan.frame), keep_red=page.keep_red)
    view, reader = View.of(grey, page.turn, page.skew), reader_for(task.read.options)
    if task.texts.script == "latin":
        page, alignment, typed, reasons = fit_latin(page, view, witness, variants, reader, fold)
    else:
        page, alignment = fit_han(page, view, witness, variants, reader, fold)
        typed = [witness.glyphs[place] for place in alignment.places]
        reasons = refusals(reading_of(page), alignment)
    crops = [np.ascontiguousarray(np.rot90(crop, page.turn)) for crop in cut(grey, page.boxes)]
    labels = _label_rows(page, alignment, witness, typed, reasons, variants)
    _add_decoys(labels, page, variants, random.Random(len(page)))
    rows = [
        read | label | {"png": encode_crop(crop), "features": features.tobytes()}
        for read, label, crop, features in zip(
            _read_rows(page), labels, crops, describe(to_cells(crops)), strict=True
        )
    ]
    return Labelled(facts, pa.Table.from_pylist(rows))


def _read_rows(page: Page) -> list[Row]:
    first = page.characters[:, 0]
    columns = dict(
        zip(CORNERS, in_pixels(page.boxes, page.width, page.height).T, strict=True),
        column=page.column,
        position=np.arange(len(page)) - np.searchsorted(page.column, page.column),
        line=page.line,
        kind=np.where(page.note, "note", "main"),
        spaced=page.spaced,
        ocr=np.where(page.ocr == "", first, page.ocr),
        reading=first,
        probability=page.probabilities[:, 0],
        box_score=page.scores,
    )
    rows = zip(*(values.tolist() for values in columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in rows]


def _label_rows(
    page: Page,
    alignment: Alignment,
    witness: Witness,
    typed: list[str],
    reasons: np.ndarray,
    variants: Variants,
) -> list[Row]:
    labeller, rows = Labeller(witness.glyphs), []
    used = np.zeros(len(witness), bool)
    used[alignment.places[alignment.places >= 0]] = True
    names = (
        "label",
        "transcribed",
        "work",
        "text_offset",
        "skipped",
        "agrees",
        "support",
        "against",
    )
    after = len(witness)
    for index, place in enumerate(alignment.places.tolist()):
        row: Row = dict.fromkeys(names)
        row |= {"certainty": float(alignment.certainty[index]), "refusal": reasons[index]}
        rows.append(row)
        if place < 0:
            continue
        candidates = page.characters[index], page.probabilities[index]
        label, doubt = labeller.label(typed[index], place, *candidates)
        gap = range(after, place if place - after <= LONGEST_SKIP else after)
        row |= _evidence(typed[index], *candidates, variants)
        row |= {"label": label, "transcribed": typed[index], "refusal": reasons[index] or doubt}
        row |= {"work": witness.works[place], "text_offset": int(witness.offsets[place])}
        row |= {"skipped": "".join(witness.glyphs[p] for p in gap if not used[p])}
        row |= {"agrees": variants.same(typed[index], page.characters[index, 0])}
        after = place + 1
        # A ligature takes several letters of the text.
        while after < len(witness) and typed[index].startswith(
            "".join(witness.glyphs[place : after + 1])
        ):
            after += 1
    return rows


def _evidence(
    label: str, candidates: np.ndarray, probabilities: np.ndarray, variants: Variants
) -> Row:
    forms = variants.forms(label)
    support = against = 0.0
    for candidate, probability in zip(candidates.tolist(), probabilities.tolist(), strict=True):
        if matching_key(candidate) in forms:
            support += probability
        elif probability > against:
            against = probability
    return {"support": min(1.0, support), "against": against}


def _add_decoys(rows: list[Row], page: Page, variants: Variants, rng: random.Random) -> None:
    """Give each labelled glyph a wrong label too, as another edition might have it.

    Half are characters of the same page. The others are look-alikes, as copyists' slips are.
    """
    labels = [row["label"] for row in rows if not row["refusal"]]
    for index, row in enumerate(rows):
        row |= {"decoy": None, "decoy_support": None, "decoy_against": None}
        if row["refusal"]:
            continue
        alike = [candidate for candidate in page.characters[index].tolist() if candidate]
        decoy = rng.choice(alike if len(alike) > 5 and rng.random() < 0.5 else labels)
        if not variants.same(decoy, row["label"]):
            evidence = _evidence(decoy, page.characters[index], page.probabilities[index], variants)
            row |= {"decoy": decoy} | {f"decoy_{name}": value for name, value in evidence.items()}

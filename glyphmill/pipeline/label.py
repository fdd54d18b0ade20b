"""The third stage in a worker: label a page's glyphs, and cut and describe their crops."""

import json
from dataclasses import asdict, dataclass, field
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa

from align.labels import Labeller
from align.pages import Passage
from align.syllables import ITERATION_MARKS
from align.variants import Variants
from align.witness import Witness
from curate.features import describe
from curate.reading import encode_crop
from curate.splits import fold_of
from extractor.boxes import CORNERS, in_pixels
from extractor.cells import cut, to_cells
from extractor.clean import to_grey
from extractor.errors import ScanError, one_page
from extractor.lines.ligatures import USUAL, Ligatures
from extractor.page import Page
from extractor.sources.scans import open_scan
from extractor.upright import View
from glyphmill.pipeline.reading import ReadTask, read_cached, reader_for
from glyphmill.pipeline.second_opinion import with_first_reading
from glyphmill.pipeline.texts import Texts
from glyphmill.scripts.script import Fitted
from glyphmill.store.cache import key_of
from glyphmill.store.claims import packed
from glyphmill.store.records import Crop, Glyph, PageFacts
from glyphmill.store.schema import as_table, names_of

# Raise it whenever the same page and witness would be labelled differently.
LABELLER_VERSION = 7
# Text passed over between two glyphs is noted up to this length. More is a jump.
LONGEST_SKIP = 24
# Part of the cache's key, so that a new column needs no new version.
COLUMNS = [names_of(record) for record in (PageFacts, Glyph, Crop)]
# An Arrow stream that was cut short may still be read, so a whole file ends with this.
END = b"end"


@dataclass(frozen=True)
class LabelTask:
    read: ReadTask
    texts: Texts
    page_id: str
    page_key: str
    passages: list[Passage]
    ligatures: Ligatures = field(default_factory=lambda: USUAL)


@dataclass(frozen=True)
class Labelled:
    """One page, as the ledger takes it. A crop's number is its glyph's index."""

    page: PageFacts
    glyphs: pa.Table
    crops: pa.Table

    @staticmethod
    def of(page: PageFacts, glyphs: list[Glyph], crops: list[Crop]) -> "Labelled":
        return Labelled(page, as_table(Glyph, glyphs), as_table(Crop, crops))

    def save(self, file: BinaryIO) -> None:
        file.write(json.dumps(asdict(self.page)).encode() + b"\n")
        options = pa.ipc.IpcWriteOptions(compression="zstd", use_threads=False)
        for table in self.glyphs, self.crops:
            with pa.ipc.new_stream(file, table.schema, options=options) as writer:
                writer.write_table(table)
        file.write(END)

    @staticmethod
    def load(file: BinaryIO) -> "Labelled":
        page, stored = PageFacts(**json.loads(file.readline())), pa.BufferReader(file.read())
        glyphs, crops = (pa.ipc.open_stream(stored).read_all() for _ in range(2))
        if stored.read() != END:
            raise EOFError
        return Labelled(page, glyphs, crops)


def label_against(task: LabelTask, witness: Witness) -> Labelled | str:
    """With this text, whatever the task's passages are. A string says what went wrong."""
    key = label_key(task, witness)
    if (labelled := task.read.cache.get("labels", key, Labelled.load)) is not None:
        return labelled
    try:
        with one_page():
            labelled = _label(task, witness)
    except ScanError as error:
        return str(error)
    task.read.cache.put("labels", key, labelled.save)
    return labelled


def label_key(task: LabelTask, witness: Witness) -> str:
    text = (witness.glyphs, witness.works, witness.offsets.tolist(), repr(witness.lines))
    reading = task.page_key, task.read.options.read_before
    return key_of(LABELLER_VERSION, COLUMNS, reading, text, task.texts.pairs, task.ligatures)


def open_view(task: LabelTask, page: Page) -> tuple[np.ndarray, View]:
    """The page's scan in grey, and set upright."""
    pixels = open_scan(task.read.scan.path, task.read.scan.frame)
    grey = to_grey(pixels, keep_red=page.keep_red, inverted=page.inverted)
    return grey, View.of(grey, page.turn, page.skew)


def _label(task: LabelTask, witness: Witness) -> Labelled:
    variants, fold = task.texts.variants, fold_of(task.page_id)
    page = read_cached(task.read, task.page_key, fold)[0]
    facts = PageFacts(**{name: getattr(page, name) for name in names_of(PageFacts)})
    if not len(witness):
        unplaced = _as_read(page, ["page not placed"] * len(page))
        return Labelled.of(facts, [Glyph(**fields) for fields in unplaced], [])
    grey, view = open_view(task, page)
    reader = reader_for(task.read.options)
    fitted = task.texts.script.fit(page, view, witness, variants, reader, fold, task.ligatures)
    if task.read.options.read_before and task.texts.script.detected and page.read_by_model:
        fitted = fitted._replace(page=with_first_reading(fitted.page, task.read))
    glyphs = _with_labels(fitted, witness, variants)
    crops = _crops(fitted.page, grey, can_be_asked=task.texts.script.detected)
    return Labelled.of(facts, glyphs, crops)


def _crops(page: Page, grey: np.ndarray, *, can_be_asked: bool) -> list[Crop]:
    """`can_be_asked` if the baseline can read a crop later, apart from its line."""
    crops = cut(grey, page.boxes)
    if page.turn:
        crops = [np.ascontiguousarray(np.rot90(crop, page.turn)) for crop in crops]
    features, stored = describe(to_cells(crops)), []
    unasked = (page.ocr == "") & page.read_by_model & can_be_asked
    for index, (candidates, probabilities) in enumerate(packed(page.ocr_readings)):
        crop = Crop(
            number=index,
            features=features[index].tobytes(),
            png=encode_crop(crops[index]),
            candidates=None if unasked[index] else candidates,
            probabilities=None if unasked[index] else probabilities,
        )
        stored.append(crop)
    return stored


def _as_read(page: Page, refusals: list[str]) -> list[dict[str, Any]]:
    """For each glyph, the fields of its record that need no text."""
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
        refusal=np.array(refusals, str),
    )
    rows = zip(*(values.tolist() for values in columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in rows]


def _with_labels(fitted: Fitted, witness: Witness, variants: Variants) -> list[Glyph]:
    page, alignment, typed = fitted.page, fitted.alignment, fitted.typed
    labeller, read = Labeller(witness.glyphs), _as_read(page, fitted.refusals.tolist())
    used = np.zeros(len(witness), bool)
    used[alignment.places[alignment.places >= 0]] = True
    glyphs, after = [], len(witness)
    for index, place in enumerate(alignment.places.tolist()):
        fields, certainty = read[index], float(alignment.certainty[index])
        if place < 0:
            glyphs.append(Glyph(**fields, certainty=certainty))
            continue
        candidates = page.characters[index], page.probabilities[index]
        label, doubt = labeller.label(typed[index], place, *candidates)
        gap = range(after, place if place - after <= LONGEST_SKIP else after)
        fields["refusal"] = fields["refusal"] or doubt
        glyph = Glyph(
            **fields,
            certainty=certainty,
            label=label,
            transcribed=witness.glyphs[place] if label in ITERATION_MARKS else typed[index],
            work=witness.works[place],
            text_offset=int(witness.offsets[place]),
            skipped="".join(witness.glyphs[p] for p in gap if not used[p]),
            agrees=variants.same(typed[index], fields["reading"]),
            support=float(alignment.support[index]),
        )
        glyphs.append(glyph)
        after = place + 1
        # A ligature takes several letters of the text.
        while after < len(witness) and typed[index].startswith(
            "".join(witness.glyphs[place : after + 1])
        ):
            after += 1
    return glyphs

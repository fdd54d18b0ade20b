"""`glyphmill export`: a run's labels as PAGE, ALTO, training lines, an image folder or COCO."""

import hashlib
import json
import shutil
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from curate.reading import encode_crop, find_shards, stream_rows
from curate.verdicts import BEYOND_TOP, KEPT
from extractor.cells import cut
from extractor.clean import to_grey
from extractor.errors import ScanError
from extractor.sources.scans import open_scan
from extractor.upright import View
from glyphmill.errors import GlyphmillError
from glyphmill.exports.folder import OutputFolder, output_folder
from glyphmill.exports.sheet import Glyph, Sheet, text_of
from glyphmill.exports.xml import WRITERS
from glyphmill.pipeline.publish import bring_up_to_date
from glyphmill.scripts import SCRIPTS
from glyphmill.store.counts import pages_by_reason
from glyphmill.store.folder import RunFolder
from glyphmill.store.ledger import Ledger, open_ledger
from glyphmill.store.records import Entry, PageRecord
from glyphmill.system.console import progress, warn

# A shorter line teaches a line recogniser nothing.
SHORTEST_LINE = 2
LONGEST_FOLDER_NAME = 60
# The formats, with what each one counts.
UNITS = {
    "page": "pages",
    "alto": "pages",
    "lines": "lines",
    "imagefolder": "crops",
    "coco": "pages",
}


@dataclass(frozen=True)
class Labelled:
    page: PageRecord
    stem: str
    sheet: Sheet
    gaps: list[bool]  # for each glyph: the text has something just before it that has no box

    def pixels(self) -> np.ndarray | None:
        try:
            pixels = open_scan(self.page.scan_path, self.page.frame)
            if pixels.shape[:2] != (self.sheet.height, self.sheet.width):
                raise ScanError("it has changed since the run")
        except ScanError as error:
            warn(f"{self.page.scan_path}: left out: {error}")
            return None
        return pixels


def export_run(run: RunFolder, kind: str, out: Path) -> int:
    if kind not in UNITS:
        raise GlyphmillError(f"no format {kind!r}; there are {', '.join(UNITS)}")
    if any(
        out.resolve().is_relative_to(own.resolve()) for own in (run.dataset, run.models, run.audit)
    ):
        raise GlyphmillError(f"{out}: glyphmill rewrites this part of a run: choose another --out")
    with run.writing():
        bring_up_to_date(run)
        with open_ledger(run) as ledger, output_folder(out, kind) as folder:
            pages = _pages(ledger, folder)
            if kind == "imagefolder":
                count = _image_folder(run.dataset, folder)
            elif kind == "lines":
                count = sum(_lines(page, folder) for page in pages)
            elif kind == "coco":
                count = _coco(pages, folder)
            else:
                count = sum(_layout(page, kind, folder) for page in pages)
            if not count:
                raise GlyphmillError(f"{run.path}: there are no labelled {UNITS[kind]} to export")
            folder.prune()
    return count


def _pages(ledger: Ledger, folder: OutputFolder) -> Iterator[Labelled]:
    settings, total = ledger.fact("settings"), pages_by_reason(ledger).get("", 0)
    for page in progress(ledger.pages(placed=True), "Exporting", total):
        entries = ledger.entries(page.number)
        glyphs = list(map(_exported, entries))
        several = len(settings["volumes"]) > 1
        name = f"{page.volume}/{page.page.rpartition('/')[2]}" if several else page.page
        sheet = Sheet(page.page, page.frame, page.width, page.height, settings["script"], glyphs)
        if any(glyph.label for glyph in glyphs):
            yield Labelled(
                page,
                folder.stem_for(name, page.frame),
                sheet,
                [bool(entry.glyph.skipped) for entry in entries],
            )


def _exported(entry: Entry) -> Glyph:
    glyph, verdict = entry.glyph, entry.verdict
    labelled = verdict.reason in (KEPT, BEYOND_TOP)
    return Glyph(
        box=glyph.box,
        label=(verdict.label or "") if labelled else "",
        confidence=(verdict.confidence or 0) if labelled else 0,
        column=glyph.column,
        line=glyph.line,
        note=glyph.kind == "note",
        spaced=bool(glyph.spaced),
    )


def _layout(page: Labelled, kind: str, folder: OutputFolder) -> int:
    suffix, writer = WRITERS[kind]
    folder.write(page.stem + suffix, writer(page.sheet))
    return 1


def _lines(page: Labelled, folder: OutputFolder) -> int:
    """Columns are turned anticlockwise: kraken and tesstrain take lines that run left to right."""
    sheet, whole = page.sheet, []
    for number, group in groupby(range(len(sheet.glyphs)), lambda index: sheet.glyphs[index].line):
        members = list(group)
        glyphs = sheet.glyphs[members[0] : members[-1] + 1]
        complete = all(g.label for g in glyphs) and not any(page.gaps[members[0] : members[-1] + 2])
        whole += [(number, glyphs)] if complete and len(glyphs) >= SHORTEST_LINE else []
    if not whole or (pixels := page.pixels()) is None:
        return 0
    grey = to_grey(pixels, keep_red=page.page.keep_red, inverted=page.page.inverted)
    view = View.of(grey, page.page.turn, page.page.skew)
    for number, glyphs in whole:
        boxes = view.from_scan(np.array([glyph.box for glyph in glyphs], float))
        (image,) = cut(view.grey, np.r_[boxes[:, :2].min(0) - 1, boxes[:, 2:].max(0) + 1][None])
        # tesstrain wants one flat folder, and takes everything after a first dot for a suffix.
        name = folder.stem_for(f"{page.stem.replace('/', '_').replace('.', '_')}_{number:03}", 0)
        folder.write(f"{name}.png", encode_crop(np.rot90(image, SCRIPTS[sheet.script].vertical)))
        folder.write(f"{name}.gt.txt", text_of(glyphs) + "\n")
    return len(whole)


def class_folder(label: str) -> str:
    """Code points, since A and a, or a compatibility ideograph and its twin, may be one folder."""
    name = "_".join(f"U+{ord(char):04X}" for char in label)
    if len(name) > LONGEST_FOLDER_NAME:
        return f"{name[:40]}-{hashlib.sha256(label.encode()).hexdigest()[:16]}"
    return name


def _image_folder(dataset: Path, folder: OutputFolder) -> int:
    labels, count = {}, 0
    for shard in find_shards(dataset):
        style, split = shard.parent.name, shard.name.partition("-")[0]
        for row in stream_rows([shard], ["id", "label", "image"]):
            labels[name := class_folder(row["label"])] = row["label"]
            folder.write(f"{style}/{split}/{name}/{row['id']}.png", row["image"]["bytes"])
            count += 1
    folder.write("classes.json", json.dumps(labels, ensure_ascii=False, indent=0, sort_keys=True))
    return count


def _coco(pages: Iterator[Labelled], folder: OutputFolder) -> int:
    """One category. A glyph without a label is a crowd region, which detectors leave unjudged."""
    images = boxes = 0
    with (
        folder.writing("annotations.json") as path,
        path.open("w", encoding="ascii") as file,
        tempfile.TemporaryFile("w+", encoding="ascii", dir=path.parent) as annotations,
    ):
        file.write('{"info": {"description": "Glyphs labelled by glyphmill"}, "licenses": [],')
        file.write('"categories": [{"id": 1, "name": "glyph"}], "images": [\n')
        for page in pages:
            if (pixels := page.pixels()) is None:
                continue
            name = f"images/{page.stem}.png"
            folder.write(
                name,
                encode_crop(
                    pixels if pixels.ndim == 2 else cv2.cvtColor(pixels, cv2.COLOR_RGB2BGR)
                ),
            )
            image = {
                "id": images + 1,
                "file_name": name,
                "width": page.sheet.width,
                "height": page.sheet.height,
            }
            file.write(",\n" * bool(images) + json.dumps(image))
            images += 1
            for annotation in _annotations(page):
                annotations.write(
                    ",\n" * bool(boxes)
                    + json.dumps({"id": boxes + 1, "image_id": images, **annotation})
                )
                boxes += 1
        file.write('], "annotations": [\n')
        annotations.seek(0)
        shutil.copyfileobj(annotations, file)
        file.write("]}\n")
    return images


def _annotations(page: Labelled) -> Iterator[dict[str, Any]]:
    glyphs = page.sheet.glyphs
    regions = [(glyph.box, glyph.label) for glyph in glyphs]
    for before, glyph, gap in zip(glyphs, glyphs[1:], page.gaps[1:], strict=False):
        if gap and before.line == glyph.line:
            # The detector may have missed a glyph between these two.
            a, b = before.box, glyph.box
            regions.append(
                ((min(a[0], b[0]), min(a[1], b[1]), max(a[2], b[2]), max(a[3], b[3])), "")
            )
    for (x0, y0, x1, y1), label in regions:
        yield {
            "category_id": 1,
            "bbox": [x0, y0, x1 - x0, y1 - y0],
            "area": (x1 - x0) * (y1 - y0),
            "segmentation": [[x0, y0, x1, y0, x1, y1, x0, y1]],
            "iscrowd": int(not label),
            "ignore": int(not label),
            "label": label or None,
        }

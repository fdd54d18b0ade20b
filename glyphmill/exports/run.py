"""`glyphmill export`: a run's labels as PAGE, ALTO, training lines, an image folder or COCO."""

import json
import shutil
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from align.parts import is_description
from curate.reading import encode_crop
from curate.verdicts import BEYOND_TOP, KEPT
from extractor.cells import cut
from extractor.clean import to_grey
from extractor.errors import ScanError
from extractor.upright import View
from glyphmill.errors import GlyphmillError
from glyphmill.exports.folder import OutputFolder, output_folder
from glyphmill.exports.image_folder import write_image_folder
from glyphmill.exports.images import as_png, image_for
from glyphmill.exports.sheet import Glyph, Sheet, text_of
from glyphmill.exports.xml import WRITERS
from glyphmill.pipeline.viewing import up_to_date
from glyphmill.scripts import SCRIPTS
from glyphmill.store.counts import pages_by_reason
from glyphmill.store.folder import RunFolder
from glyphmill.store.ledger import Ledger, open_ledger
from glyphmill.store.records import Entry, PageRecord
from glyphmill.store.scans import missing_scans, open_page, scan_of
from glyphmill.system.console import progress, warn

# A shorter line teaches a line recogniser nothing.
SHORTEST_LINE = 2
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
    run: RunFolder
    page: PageRecord
    stem: str
    sheet: Sheet
    gaps: list[bool]  # for each glyph: the text has something just before it that has no box

    def pixels(self) -> np.ndarray | None:
        try:
            return open_page(self.run, self.page)
        except ScanError as error:
            warn(f"{self.page.scan_path}: left out: {error}")
            return None

    def whole_lines(self, *, spelled: bool) -> list[list[Glyph]]:
        """Those with a label for every glyph, and no glyph missed in them or at their ends.

        With `spelled`, not those in which a label describes a glyph by its parts or a code.
        """
        whole, start = [], 0
        for glyphs in self.sheet.lines():
            end = start + len(glyphs)
            complete = all(glyph.label for glyph in glyphs) and not any(self.gaps[start : end + 1])
            described = spelled and any(is_description(glyph.label) for glyph in glyphs)
            if complete and not described and len(glyphs) >= SHORTEST_LINE:
                whole.append(glyphs)
            start = end
        return whole


def export_run(run: RunFolder, kind: str, out: Path, *, for_training: bool = False) -> int:
    if kind not in UNITS:
        raise GlyphmillError(f"no format {kind!r}; there are {', '.join(UNITS)}")
    if any(
        out.resolve().is_relative_to(own.resolve()) for own in (run.dataset, run.models, run.audit)
    ):
        raise GlyphmillError(f"{out}: glyphmill rewrites this part of a run: choose another --out")
    with up_to_date(run) as current, open_ledger(current) as ledger:
        missing = kind != "imagefolder" and missing_scans(current, ledger)
        if missing and (for_training or kind not in WRITERS):
            raise GlyphmillError(f"{run.path}: {missing}")
        if missing:
            warn(f"the files name images that are not there, since {missing}")
        with output_folder(out, kind) as folder:
            pages = _pages(current, ledger, folder)
            if kind == "imagefolder":
                count = write_image_folder(current.dataset, folder, shared_only=for_training)
            elif kind == "lines":
                count = sum(_lines(page, folder, for_training) for page in pages)
            elif kind == "coco":
                count = _coco(pages, folder)
            elif for_training:
                count = sum(_training_layout(page, kind, folder) for page in pages)
            else:
                count = sum(_layout(page, kind, folder, with_image=not missing) for page in pages)
            if not count:
                what = f"{UNITS[kind]} fit to train on" if for_training else UNITS[kind]
                raise GlyphmillError(f"{run.path}: there are no labelled {what} to export")
            folder.prune()
    return count


def _pages(run: RunFolder, ledger: Ledger, folder: OutputFolder) -> Iterator[Labelled]:
    settings, total = ledger.fact("settings"), pages_by_reason(ledger).get("", 0)
    for page in progress(ledger.pages(placed=True), "Exporting", total):
        entries = ledger.entries(page.number)
        glyphs = list(map(_exported, entries))
        several = len(settings["volumes"]) > 1
        name = f"{page.volume}/{page.page.rpartition('/')[2]}" if several else page.page
        size, angle = (page.width, page.height), 90 * page.turn + page.skew
        sheet = Sheet(page.page, page.frame, *size, settings["script"], glyphs, angle)
        if any(glyph.label for glyph in glyphs):
            yield Labelled(
                run,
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


def _layout(page: Labelled, kind: str, folder: OutputFolder, *, with_image: bool) -> int:
    suffix, writer = WRITERS[kind]
    sheet = page.sheet
    try:
        if with_image:
            scan, pixels = scan_of(page.run, page.page), partial(open_page, page.run, page.page)
            sheet = replace(sheet, image=image_for(page.stem, scan, pixels, folder))
    except ScanError as error:
        warn(f"{page.page.scan_path}: its file has no image: {error}")
    folder.write(page.stem + suffix, writer(sheet))
    return 1


def _training_layout(page: Labelled, kind: str, folder: OutputFolder) -> int:
    """The image is copied, so that the folder can be taken to another machine."""
    glyphs = [glyph for line in page.whole_lines(spelled=True) for glyph in line]
    if not glyphs or (pixels := page.pixels()) is None:
        return 0
    image = image_for(
        page.stem, None, lambda: 255 - pixels if page.page.inverted else pixels, folder
    )
    suffix, writer = WRITERS[kind]
    folder.write(page.stem + suffix, writer(replace(page.sheet, glyphs=glyphs, image=image)))
    return 1


def _lines(page: Labelled, folder: OutputFolder, for_training: bool) -> int:
    """Columns are turned anticlockwise: kraken and tesstrain take lines that run left to right."""
    sheet, whole = page.sheet, page.whole_lines(spelled=for_training)
    if not whole or (pixels := page.pixels()) is None:
        return 0
    grey = to_grey(pixels, keep_red=page.page.keep_red, inverted=page.page.inverted)
    view = View.of(grey, page.page.turn, page.page.skew)
    for glyphs in whole:
        number = glyphs[0].line
        boxes = view.from_scan(np.array([glyph.box for glyph in glyphs], float))
        (image,) = cut(view.grey, np.r_[boxes[:, :2].min(0) - 1, boxes[:, 2:].max(0) + 1][None])
        # tesstrain wants one flat folder, and takes everything after a first dot for a suffix.
        name = folder.stem_for(f"{page.stem.replace('/', '_').replace('.', '_')}_{number:03}", 0)
        folder.write(f"{name}.png", encode_crop(np.rot90(image, SCRIPTS[sheet.script].vertical)))
        folder.write(f"{name}.gt.txt", text_of(glyphs) + "\n")
    return len(whole)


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
            folder.write(name, as_png(pixels))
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

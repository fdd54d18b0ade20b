"""Write what `glyphmill ocr` read."""

import re
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from itertools import chain, groupby
from pathlib import Path

from align.variants import simplified
from extractor.boxes import in_pixels
from extractor.errors import ScanError
from extractor.lines.cutting import HYPHENS
from extractor.page import Page
from extractor.sources.scans import open_scan
from glyphmill.errors import GlyphmillError
from glyphmill.exports.folder import OutputFolder, output_folder
from glyphmill.exports.images import image_for
from glyphmill.exports.sheet import Glyph, Sheet, text_of
from glyphmill.exports.xml import WRITERS
from glyphmill.job.inventory import Scan
from glyphmill.scripts import SCRIPTS
from glyphmill.store.cache import Cache
from glyphmill.system.console import printable, say, warn
from glyphmill.system.disk import digest_of, replacing

TSV_HEADER = "page\tx0\ty0\tx1\ty1\tlabel\tconfidence\n"
FRAME_MARK = "#"
BROKEN_WORD = re.compile(rf"(?<=\w)[{re.escape(''.join(sorted(HYPHENS)))}]\n")


def sheet_of(scan: Scan, page: Page, script: str, simplify: bool) -> Sheet:
    labels = [simplified(label) if simplify else label for label in page.characters[:, 0].tolist()]
    boxes = map(tuple, in_pixels(page.boxes, page.width, page.height).tolist())
    facts = (page.probabilities[:, 0].clip(0, 1), page.column, page.line, page.note, page.spaced)
    glyphs = list(map(Glyph, boxes, labels, *(values.tolist() for values in facts)))  # type: ignore[arg-type]
    size, angle = (page.width, page.height), 90 * page.turn + page.skew
    return Sheet(scan.page, scan.frame, *size, script, glyphs, angle, scan.path)


def page_cell(sheet: Sheet) -> str:
    """The page's name for a TSV: no tab, no quote to open a cell, and never a formula."""
    name = printable(sheet.page).replace("\n", "\\n") + (
        f"{FRAME_MARK}{sheet.frame}" if sheet.frame else ""
    )
    return f"./{name}" if name.lstrip().startswith(tuple('=+-@"＝＋－＠')) else name


def as_tsv(sheet: Sheet) -> str:
    name = page_cell(sheet)
    rows = ((name, *glyph.box, glyph.label, f"{glyph.confidence:.4f}") for glyph in sheet.glyphs)
    return "".join("\t".join(map(str, row)) + "\n" for row in rows)


def as_text(sheet: Sheet, layout: str) -> str:
    """A line for each column, with notes as (right/left); or running text, with notes in （）."""
    if layout == "running" and not SCRIPTS[sheet.script].vertical:
        return BROKEN_WORD.sub("", sheet.text).replace("\n", " ") + "\n"
    if layout == "running":
        parts = groupby(sheet.glyphs, lambda glyph: glyph.note)
        return (
            "".join(f"（{text_of(part)}）" if note else text_of(part) for note, part in parts)
            + "\n"
        )
    columns = []
    for _, lines in groupby(sheet.lines(), lambda line: line[0].column):
        kinds = groupby(lines, lambda line: line[0].note)
        columns.append(
            "".join(
                ("({})" if note else "{}").format("/".join(map(text_of, own)))
                for note, own in kinds
            )
        )
    return "".join(f"{column}\n" for column in columns)


def sheets_of(pages: Iterable[tuple[Scan, Page]], script: str, simplify: bool) -> Iterator[Sheet]:
    for scan, page in pages:
        sheet = sheet_of(scan, page, script, simplify)
        outcome = f"confidence {sheet.confidence:.3f}" if sheet.glyphs else page.verdict
        say(f"{page_cell(sheet)}: {len(sheet.glyphs)} glyphs, {outcome}")
        yield sheet


def _refuse_foreign(out: Path, kind: str, cache: Cache) -> None:
    """A TSV of ours is known by its heading. Plain text bears no mark, so the cache remembers it."""
    if out.is_dir():
        raise GlyphmillError(f"{out}: a folder, where --format {kind} writes one file")
    if out.is_file() and out.stat().st_size:
        with out.open("rb") as file:
            headed = file.read(len(TSV_HEADER)) == TSV_HEADER.encode()
        if not headed and not cache.path("written", digest_of(out)).exists():
            raise GlyphmillError(
                f"{out}: exists and is not as glyphmill wrote it: move it, or choose another --out"
            )


def _write_sheet(sheet: Sheet, kind: str, layout: str, folder: OutputFolder) -> None:
    stem = folder.stem_for(sheet.page, sheet.frame)
    if kind not in WRITERS:
        folder.write(f"{stem}.txt", as_text(sheet, layout))
        return
    if scan := sheet.scan:
        try:
            image = image_for(stem, scan, partial(open_scan, scan, sheet.frame), folder)
            sheet = replace(sheet, image=image)
        except ScanError as error:
            warn(f"{scan}: its file has no image: {error}")
    suffix, writer = WRITERS[kind]
    folder.write(stem + suffix, writer(sheet))


def write_sheets(sheets: Iterator[Sheet], kind: str, out: Path, layout: str, cache: Cache) -> int:
    """One file for tsv, or for txt if `out` ends in .txt; else a folder with a file a page."""
    single, count = kind == "tsv" or (kind == "txt" and out.suffix.lower() == ".txt"), 0
    if single:
        _refuse_foreign(out, kind, cache)
    if (first := next(sheets, None)) is None:
        raise GlyphmillError("no page could be read, so nothing was written")
    with ExitStack() as stack:
        if single:
            # A pipe or a device such as /dev/stdout must be written to, not replaced.
            path = (
                out
                if out.exists() and not out.is_file()
                else stack.enter_context(replacing(out.resolve()))
            )
            file = stack.enter_context(path.open("w", encoding="utf-8", newline="\n"))
            file.write(TSV_HEADER if kind == "tsv" else "")
        else:
            folder = stack.enter_context(output_folder(out, f"ocr-{kind}"))
        for count, sheet in enumerate(chain([first], sheets), 1):
            if single:
                file.write(
                    as_tsv(sheet) if kind == "tsv" else "\f" * (count > 1) + as_text(sheet, layout)
                )
            else:
                _write_sheet(sheet, kind, layout, folder)
    if kind == "txt" and out.is_file():
        cache.put("written", digest_of(out), lambda _: None)
    return count

"""Read a scan in a worker, unless the cache has it."""

import hashlib
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

from align.errors import TextError
from align.formats.encoding import decode
from align.formats.files import read_layout
from align.formats.package import MAX_TEXT_BYTES
from extractor.errors import ScanError
from extractor.page import Page
from extractor.read import READER_VERSION, PageReader, ReadOptions
from extractor.readers.engines import ENGINES
from extractor.readers.given import GivenLine
from extractor.readers.model import StoredModel
from extractor.sources import scans
from extractor.sources.scans import open_halved, open_scan
from glyphmill.errors import GlyphmillError
from glyphmill.job.inventory import PassedOver, Scan
from glyphmill.job.settings import Reading
from glyphmill.scripts import SCRIPTS
from glyphmill.store.cache import Cache, key_of

SIDECAR_SUFFIXES = (".page.xml", ".alto.xml", ".xml", ".alto", ".hocr", ".html", ".hocr.html")
SIDECAR_FOLDERS = (".", "page", "alto", "hocr")
CRASHED = "it crashed its worker each time (too little memory?)"


@dataclass(frozen=True)
class ReadTask:
    scan: Scan
    options: ReadOptions
    cache: Cache
    encoding: str | None  # of a sidecar file


def read_options(reading: Reading, model: Path | None) -> ReadOptions:
    """The options, once they are known to work, so that a run stops before any page."""
    options = ReadOptions(
        SCRIPTS[reading.script].writing, reading.engine, reading.lang, reading.device
    )
    if model:
        stored = StoredModel.open(model)
        if (script := stored.description["script"]) != reading.script:
            raise GlyphmillError(f"{model}: the model reads {script} script: add --script {script}")
        options = replace(options, model=stored.folder.absolute(), model_identity=stored.identity)
        options = replace(options, always_baseline=reading.always_baseline)
    PageReader(options)
    return options


@lru_cache(maxsize=2)
def reader_for(options: ReadOptions) -> PageReader:
    return PageReader(options)


def page_key(task: ReadTask, page_hash: str, fold: int | None) -> str:
    options, engine = task.options, reader_for(task.options).engine
    sidecar = _sidecar(task.scan.path) if engine.reads_sidecars else None
    given = sidecar and (hashlib.sha256(_bytes_of(sidecar)).hexdigest(), task.scan.frame)
    # A JPEG has one hash whether it is loose or in a PDF, which ignores its EXIF rotation.
    source = scans.source_of(task.scan.path)
    return key_of(
        *(READER_VERSION, scans.SOURCES_VERSION, page_hash, source and source.name),
        given and (given, task.encoding),
        *(options.writing.name, options.engine, engine.identity, options.has_text),
        options.model and (options.model_identity, fold, options.always_baseline),
    )


def read_scan(task: ReadTask, fold: int | None) -> Page:
    reader = reader_for(task.options)
    sidecars = reader.engine.reads_sidecars
    halved = task.options.writing.reads_halved and not sidecars and open_halved(task.scan.path)
    if halved and (page := reader.read_halved(*halved, fold)) is not None:
        return page
    pixels = open_scan(task.scan.path, task.scan.frame)
    given = _given_lines(task, pixels.shape) if sidecars else ()
    return reader.read(pixels, fold=fold, given=given)


def read_cached(task: ReadTask, key: str, fold: int | None) -> tuple[Page, bool]:
    """The page, and whether it had to be read."""
    if (page := task.cache.get("pages", key, Page.load)) is not None:
        return page, False
    page = read_scan(task, fold)
    task.cache.put("pages", key, page.save)
    return page, True


def but_for_sidecars(files: list[PassedOver], reading: Reading) -> list[PassedOver]:
    """Of the files beside the scans, those that the engine does not read either."""
    if not ENGINES[reading.engine].reads_sidecars:
        return files
    return [file for file in files if not file.path.lower().endswith(SIDECAR_SUFFIXES)]


def _sidecar(scan: Path) -> Path | None:
    paths = (
        scan.parent / folder / (stem + case(suffix))
        for folder in SIDECAR_FOLDERS
        for stem in (scan.stem, scan.name)
        for suffix in SIDECAR_SUFFIXES
        for case in (str.lower, str.upper)
    )
    return next(filter(scans.is_file, paths), None)


def _bytes_of(sidecar: Path) -> bytes:
    if len(data := scans.read_file(sidecar, MAX_TEXT_BYTES + 1)) > MAX_TEXT_BYTES:
        raise ScanError(f"{sidecar.name}: larger than the limit of {MAX_TEXT_BYTES // 2**20} MiB")
    return data


def _given_lines(task: ReadTask, shape: tuple[int, ...]) -> list[GivenLine]:
    scan, path = task.scan, _sidecar(task.scan.path)
    if path is None:
        raise ScanError(f"no PAGE, ALTO or hOCR file such as {scan.path.stem}.xml lies beside it")
    try:
        pages = read_layout(decode(_bytes_of(path), task.encoding))
    except TextError as error:
        raise ScanError(f"{path.name}: {error}") from error
    number = list(scans.page_frames(scan.path)).index(scan.frame)
    if pages is None or number >= len(pages):
        raise ScanError(f"{path.name}: holds no PAGE, ALTO or hOCR reading of this page")
    page = pages[number]
    # ALTO may count in tenths of a millimetre, and any format may describe a larger master image.
    x, y = (shape[1] / page.size[0], shape[0] / page.size[1]) if page.size else (1, 1)
    return [
        GivenLine(line.text, (box[0] * x, box[1] * y, box[2] * x, box[3] * y))
        for line in page.lines
        if (box := line.box) and line.text.strip()
    ]

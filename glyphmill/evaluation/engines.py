"""Time OCR engines, each in a process of its own so that its peak memory is its own."""

import multiprocessing
import os
import sys
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

import numpy as np

from extractor.clean import rescale
from extractor.errors import ScanError
from extractor.read import PageReader, ReadOptions
from extractor.readers.tesseract import check_language
from extractor.sources.scans import open_scan
from glyphmill.job.inventory import Scan
from glyphmill.scripts import SCRIPTS
from glyphmill.system.console import progress, to_terminal, warn
from glyphmill.system.executors import start_worker


@dataclass(frozen=True)
class Engine:
    name: str  # tesseract or rapidocr as they come, or glyphmill
    options: ReadOptions
    enlarge: float = 1.0  # for the first two, which miss small glyphs
    threads: int = 1


@dataclass(frozen=True)
class Trial:
    """One entry a page."""

    texts: list[str]
    seconds: list[float]
    peak_bytes: int


def _glyphmill(engine: Engine) -> Callable[[np.ndarray], str]:
    reader = PageReader(engine.options)
    return lambda pixels: "".join(reader.read(pixels).characters[:, 0])


def _tesseract(engine: Engine) -> Callable[[np.ndarray], str]:
    import pytesseract

    language = engine.options.language or SCRIPTS[engine.options.writing.name].page_language
    check_language(language)
    os.environ["OMP_THREAD_LIMIT"] = str(engine.threads)
    layout = "--psm 5" if "_vert" in language else "--psm 3"
    return lambda pixels: pytesseract.image_to_string(
        rescale(pixels, engine.enlarge), language, layout
    )


def _rapidocr(engine: Engine) -> Callable[[np.ndarray], str]:
    from rapidocr import RapidOCR

    vertical = SCRIPTS[engine.options.writing.name].vertical
    threads = {"EngineConfig.onnxruntime.intra_op_num_threads": engine.threads}
    stock = RapidOCR(params={"Global.log_level": "error", **threads})

    def read(pixels: np.ndarray) -> str:
        larger = rescale(pixels, engine.enlarge)
        result = stock(larger if larger.ndim == 2 else np.ascontiguousarray(larger[:, :, ::-1]))
        texts, boxes = getattr(result, "txts", None) or (), getattr(result, "boxes", ())
        # It sorts lines as if they were horizontal.
        order = sorted(range(len(texts)), key=lambda i: -boxes[i][:, 0].mean() if vertical else i)
        return "\n".join(texts[index] for index in order)

    return read


# Each reads whole pages, with its own idea of their layout.
PAGE_READERS = {"glyphmill": _glyphmill, "tesseract": _tesseract, "rapidocr": _rapidocr}


@to_terminal()
def _run(engine: Engine, scans: Sequence[Scan]) -> Trial:
    read, texts, seconds = PAGE_READERS[engine.name](engine), [], []
    for scan in progress(scans, engine.name, len(scans)):
        start = time.perf_counter()
        try:
            texts.append(read(open_scan(scan.path, scan.frame)))
        except (ScanError, RuntimeError) as error:
            warn(f"{scan}: counted as read empty by {engine.name}: {error}")
            texts.append("")
        seconds.append(time.perf_counter() - start)
    return Trial(texts, seconds, peak_memory())


def peak_memory() -> int:
    """Bytes, of this process or its largest child."""
    if sys.platform == "win32":
        import psutil

        return psutil.Process().memory_info().peak_wset
    import resource

    peak = max(
        resource.getrusage(who).ru_maxrss
        for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    )
    return peak if sys.platform == "darwin" else peak * 1024


def try_engine(engine: Engine, scans: Sequence[Scan]) -> Trial:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), start_worker) as pool:
        return pool.submit(_run, engine, scans).result()

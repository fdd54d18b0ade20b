"""Time and memory to count the n-grams of generated libraries of 5 and 50 million characters."""

import multiprocessing
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from align.counting import write_counts
from align.library import Library, build_library
from align.ngrams import Counts
from benchmarks.large_library import write_works
from glyphmill.evaluation.engines import peak_memory
from glyphmill.job.inventory import list_works
from glyphmill.ocr.language import library_runs
from glyphmill.store.cache import Cache


def index(folder: Path, characters: int) -> tuple[Path, ...]:
    (texts := folder / "texts").mkdir()
    write_works(texts, characters)
    return build_library(list_works([texts]), folder / "index", digest=Cache(folder).digest)


def count(folder: Path, segments: tuple[Path, ...]) -> float:
    library, path = Library(segments), folder / "counts"
    start, start_cpu = time.perf_counter(), time.process_time()
    write_counts(library_runs(library), path)
    seconds, cpu = time.perf_counter() - start, time.process_time() - start_cpu
    print(
        f"{len(library):,} characters, {len(Counts.load(path).grams):,} n-grams: {seconds:.1f} s,"
        f" {cpu:.1f} s of CPU, peak {peak_memory() >> 20} MiB",
        flush=True,
    )
    return cpu


def main() -> None:
    context, seconds = multiprocessing.get_context("spawn"), []
    # Each step has a process of its own, so that the peak is that of counting alone.
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        for characters in (5_000_000, 50_000_000):
            with tempfile.TemporaryDirectory() as scratch:
                segments = pool.submit(index, Path(scratch), characters).result()
                seconds.append(pool.submit(count, Path(scratch), segments).result())
    print(f"CPU time ×{seconds[1] / seconds[0]:.1f}")


if __name__ == "__main__":
    main()

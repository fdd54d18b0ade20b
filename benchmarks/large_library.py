"""Time to locate a page in generated libraries of 5 and 50 million characters."""

import multiprocessing
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from align.library import Library, build_library
from align.pages import find_passages
from glyphmill.evaluation.engines import peak_memory
from glyphmill.job.inventory import list_works
from glyphmill.store.cache import Cache

WORK, PAGE, PAGES, MISREAD = 100_000, 400, 200, 0.15


def zipf(rng: np.random.Generator, kinds: int, count: int) -> np.ndarray:
    weights = 1 / (np.arange(kinds) + 3)
    return rng.choice(kinds, count, p=weights / weights.sum())


def write_works(folder: Path, characters: int) -> None:
    """Characters and four-character phrases both follow Zipf's law, so n-grams recur as in real text."""
    rng = np.random.default_rng(0)
    phrases = zipf(rng, 8000, 800_000).reshape(-1, 4)
    for number in range(characters // WORK):
        text = zipf(rng, 8000, WORK).reshape(-1, 4)
        stock = rng.random(len(text)) < 0.4
        text[stock] = phrases[zipf(rng, len(phrases), int(stock.sum()))]
        data = (text.ravel() + 0x4E00).astype("<u4").tobytes().decode("utf-32-le")
        (folder / f"{number}.txt").write_text(data, encoding="utf-8")


def measure(characters: int) -> float:
    with tempfile.TemporaryDirectory() as scratch:
        (texts := Path(scratch, "texts")).mkdir()
        write_works(texts, characters)
        start, digest = time.perf_counter(), Cache(Path(scratch)).digest
        segments = build_library(list_works([texts]), Path(scratch, "index"), digest=digest)
        library, building = Library(segments), time.perf_counter() - start
        rng, right, seconds = np.random.default_rng(1), 0, []
        for work in (library.works[n] for n in rng.integers(len(library.works), size=PAGES)):
            first = work.start + int(rng.integers(WORK - PAGE))
            page = np.where(rng.random(PAGE) < MISREAD, "龘", library.glyphs(first, first + PAGE))
            start = time.perf_counter()
            best = find_passages(page.tolist(), library)[0]
            seconds.append(time.perf_counter() - start)
            right += abs(best.start - first) < PAGE
        stored = sum(path.stat().st_size for folder in segments for path in folder.iterdir())
    print(
        f"{characters:,} characters in {len(segments)} segments: indexed in {building:.1f} s to"
        f" {stored >> 20} MiB; {1000 * np.mean(seconds):.1f} ms a page; {right} of {PAGES} placed"
        f" rightly; peak {peak_memory() >> 20} MiB",
        flush=True,
    )
    return float(np.mean(seconds))


def main() -> None:
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        small, large = pool.map(measure, (5_000_000, 50_000_000))
    print(f"Time a page ×{large / small:.2f}")


if __name__ == "__main__":
    main()

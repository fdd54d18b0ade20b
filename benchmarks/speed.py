"""Time `extract`, with empty caches, beside stock RapidOCR and Tesseract on the same cores."""

import argparse
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.timing import Cost, extract
from extractor.errors import SetupError
from extractor.read import ReadOptions
from glyphmill.evaluation.engines import Engine, try_engine
from glyphmill.job.inventory import Scan, list_scans
from glyphmill.job.settings import Shelf
from glyphmill.system.executors import default_workers


def stock(name: str, scans: list[Scan], enlarge: float, every: int) -> Cost:
    """One single-threaded process a core, as `extract` runs."""
    engine, workers, sample = (
        Engine(name, ReadOptions(), enlarge),
        default_workers(),
        scans[::every],
    )
    start = time.perf_counter()
    with ThreadPoolExecutor(workers) as pool:
        trials = list(pool.map(lambda n: try_engine(engine, sample[n::workers]), range(workers)))
    # Start-up is paid once, however many pages there are, and no core is counted while it idles.
    starting = time.perf_counter() - start - max(sum(trial.seconds) for trial in trials)
    reading = sum(sum(trial.seconds) for trial in trials) / workers * len(scans) / len(sample)
    return Cost(starting + reading, max(trial.peak_bytes for trial in trials) // 2**20, 0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scans", type=Path, required=True)
    parser.add_argument("--texts", type=Path, action="append", required=True)
    parser.add_argument("--model", type=Path, help="also time extraction with this model")
    parser.add_argument("--always-baseline", action="store_true", help="and with that flag too")
    parser.add_argument("--enlarge", type=float, default=3, help="pages for the stock engines")
    for name in ("rapidocr", "tesseract"):
        parser.add_argument(
            f"--{name}-every", type=int, default=1, metavar="N", help="time it on every Nth page"
        )
    parser.add_argument("--keep", type=Path, help="a new folder for the runs, to score them")
    args = parser.parse_args()
    if args.keep and args.keep.exists():
        parser.error(f"{args.keep} exists, and its caches would be timed")
    runs: dict[str, list[str | Path]] = {"extract": []}
    if args.model:
        runs["model"] = ["--model", args.model]
    if args.model and args.always_baseline:
        runs["model-always-baseline"] = [*runs["model"], "--always-baseline"]
    with tempfile.TemporaryDirectory() as scratch:
        folder = args.keep or Path(scratch)
        costs = {
            name: extract(args.scans, args.texts, folder / name, *flags)
            for name, flags in runs.items()
        }
    scans = list(list_scans([Shelf(args.scans, "bench")]))
    costs["rapidocr"] = stock("rapidocr", scans, args.enlarge, args.rapidocr_every)
    try:
        costs["tesseract"] = stock("tesseract", scans, args.enlarge, args.tesseract_every)
    except SetupError as error:
        print(f"Tesseract is left out: {error}")
    print(f"{len(scans)} pages, {default_workers()} cores")
    print(f"{'':22}{'seconds':>9}{'× RapidOCR':>12}{'peak MiB':>10}{'rows':>9}")
    for name, cost in costs.items():
        speed = costs["rapidocr"].seconds / cost.seconds
        print(f"{name:22}{cost.seconds:9.1f}{speed:12.2f}{cost.peak_mib:10}{cost.rows or '':>9}")


if __name__ == "__main__":
    main()

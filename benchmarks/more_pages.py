"""What ten times the pages cost the main process, and what a rerun, an addition and a merge cost."""

import argparse
import hashlib
import os
import shutil
import tempfile
from itertools import count, islice
from pathlib import Path

import pyarrow.parquet as pq
from PIL import Image, ImageOps

from benchmarks.timing import Cost, counts_of, extract, timed
from curate.reading import find_shards
from extractor.sources.scans import open_scan
from glyphmill.job.inventory import list_scans
from glyphmill.job.settings import Shelf

# Pages in a volume, which is also what is added.
VOLUME = 30


def write_volumes(scans: Path, folder: Path, pages: int, strips: int) -> list[Path]:
    """Each pass over the scans has its own size and margins, so that no page is a copy of another."""
    listed = list(list_scans([Shelf(scans, "bench")]))
    wanted = ((copy, scan, strip) for copy in count() for scan in listed for strip in range(strips))
    for number, (copy, scan, strip) in enumerate(islice(wanted, pages)):
        image = Image.fromarray(open_scan(scan.path, scan.frame)).convert("L")
        left, right = (
            image.width * edge // strips for edge in (strips - strip - 1, strips - strip)
        )
        image = image.crop((left, 0, right, image.height))
        image = image.resize([round(side * (1 + copy / 200)) for side in image.size])
        step, paper = max(image.size) // 100, max(range(256), key=image.histogram().__getitem__)
        image = ImageOps.expand(image, (step * (copy % 6), step * (copy // 6), 0, 0), paper)
        (volume := folder / f"{number // VOLUME:04}").mkdir(parents=True, exist_ok=True)
        image.save(volume / f"{number}.jpg", quality=95)
    return sorted(folder.iterdir())


def shelf_of(folder: Path, volumes: list[Path]) -> Path:
    for volume in volumes:
        shutil.copytree(volume, folder / volume.name, copy_function=os.link)
    return folder


def rows_in(run: Path) -> list[tuple[str, bytes]]:
    """Each row's split, and a hash of all its columns."""
    return sorted(
        (path.name.partition("-")[0], hashlib.sha256(repr(row).encode()).digest())
        for path in find_shards(run / "dataset")
        for batch in pq.ParquetFile(path).iter_batches(4096)
        for row in batch.to_pylist()
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scans", type=Path, required=True)
    parser.add_argument("--texts", type=Path, action="append", required=True)
    parser.add_argument("--pages", type=int, default=3000)
    parser.add_argument("--strips", type=int, default=1, help="cut each scan into this many pages")
    parser.add_argument("--model", type=Path)
    parser.add_argument("--keep", type=Path, help="a new folder for the pages and the runs")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        measure(args, args.keep or Path(scratch))


def measure(args: argparse.Namespace, folder: Path) -> None:
    def run(name: str, own: list[Path], out: str, *flags: str) -> Cost:
        scans = folder / "scans" / name
        if not scans.exists():
            shelf_of(scans, own)
        model = ["--model", args.model] if args.model else []
        return shown(name, extract(scans, args.texts, folder / out, *model, *flags))

    def with_cache(name: str) -> None:
        shutil.copytree(folder / "many" / "cache", folder / name / "cache", copy_function=os.link)
        shutil.copy(folder / "many" / "run.json", folder / name)

    volumes = write_volumes(args.scans, folder / "volumes", args.pages + VOLUME, args.strips)
    print(f"{'':14}{'seconds':>9}{'core-s':>9}{'main':>8}{'peak MiB':>10}{'rows':>11}")
    few, many = run("few", volumes[: len(volumes) // 10], "few"), run("many", volumes[:-1], "many")
    small, large = (counts_of(folder / name) for name in ("few", "many"))
    again, added = run("many", [], "many"), run("added", volumes[-1:], "many", "--add")
    middle = len(volumes) // 2
    for name, own in ("all", volumes), ("first", volumes[:middle]), ("second", volumes[middle:]):
        with_cache(name)
        run(name, own, name)
    shown("merged", timed(folder / "merged", "merge", folder / "second", folder / "first"))

    further = (large["glyphs"]["total"] - small["glyphs"]["total"]) / 400
    print(f"Pages read: {small['pages']['read']:,} and {large['pages']['read']:,}")
    print(f"Glyphs: {small['glyphs']['total']:,} and {large['glyphs']['total']:,}")
    print(
        f"Main process: {(many.main_seconds - few.main_seconds) / further:.4f} s for 400 more glyphs"
    )
    print(f"Peak memory: ×{many.peak_mib / few.peak_mib:.2f}")
    for name, cost in ("Rerun", again), (f"Adding {VOLUME} pages", added):
        shares = cost.seconds / many.seconds, cost.core_seconds / many.core_seconds
        print(
            f"{name}: {shares[0]:.1%} of the first run's time, {shares[1]:.1%} of its core-seconds"
        )
    whole = rows_in(folder / "all")
    for name, out in ("Adding", "many"), ("Merging", "merged"):
        print(f"{name} gives the rows of one run: {rows_in(folder / out) == whole}")


def shown(name: str, cost: Cost) -> Cost:
    times = f"{cost.seconds:9.1f}{cost.core_seconds:9.1f}{cost.main_seconds:8.1f}"
    print(f"{name:14}{times}{cost.peak_mib:10}{cost.rows:11,}", flush=True)
    return cost


if __name__ == "__main__":
    main()

"""Time and memory of `extract` on some pages, and on ten times as many distinct files."""

import argparse
import tempfile
from pathlib import Path

from PIL import Image

from benchmarks.timing import extract
from extractor.sources.scans import open_scan
from glyphmill.job.inventory import list_scans
from glyphmill.job.settings import Shelf


def write_copies(scans: Path, folder: Path, copies: int) -> int:
    """Each copy is a volume, cropped and compressed in its own way, so that it counts as other pages."""
    pages = list(list_scans([Shelf(scans, "bench")]))
    for copy in range(copies):
        (folder / str(copy)).mkdir(parents=True)
        for number, scan in enumerate(pages):
            image = Image.fromarray(open_scan(scan.path, scan.frame)[7 * copy :])
            image.save(folder / str(copy) / f"{number}.jpg", quality=95 - copy)
    return copies * len(pages)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scans", type=Path, required=True)
    parser.add_argument("--texts", type=Path, action="append", required=True)
    args, costs = parser.parse_args(), []
    for copies in (1, 10):
        with tempfile.TemporaryDirectory() as scratch:
            pages = write_copies(args.scans, Path(scratch, "scans"), copies)
            costs.append(extract(Path(scratch, "scans"), args.texts, Path(scratch, "run")))
            print(f"{pages} pages: {costs[-1]}")
    few, many = costs
    print(
        f"Time ×{many.seconds / few.seconds:.2f}, peak memory ×{many.peak_mib / few.peak_mib:.2f}"
    )


if __name__ == "__main__":
    main()

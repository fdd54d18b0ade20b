"""The worst time and memory that damaged copies of some scans and texts cost.

python -m benchmarks.damaged_files FILE... [--copies N]
"""

import argparse
import io
import random
import tempfile
import time
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from align.errors import TextError
from align.formats.files import read_transcription
from extractor.errors import ScanError
from extractor.sources.scans import open_scan
from glyphmill.job.inventory import list_scans
from glyphmill.job.settings import Shelf

# Sizes and counts stand near a file's start, so half of the damage is done there.
HEADER = 200


def damaged(data: bytes, draw: random.Random) -> bytes:
    changed = bytearray(data)
    for _ in range(draw.choice([1, 1, 2, 8])):
        at = draw.randrange(min(len(changed), draw.choice([HEADER, len(changed)])) + 1)
        how = draw.choice(["byte", "byte", "byte", "large", "zero", "drop", "repeat", "cut"])
        end = len(changed) if how == "cut" else at + (1 if how == "byte" else 4)
        new = {"byte": draw.randbytes(1), "large": b"\xff" * 4, "zero": bytes(4)}
        changed[at:end] = changed[at:end] * 9 if how == "repeat" else new.get(how, b"")
    return bytes(changed)


def damaged_copies(data: bytes, count: int) -> Iterator[bytes]:
    """An archive is also packed again around a damaged part, which its checksum would hide."""
    for seed in range(count):
        draw = random.Random(seed)
        if seed % 2 and data.startswith(b"PK"):
            whole, packed = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
            chosen = draw.choice(whole.namelist())
            with zipfile.ZipFile(packed, "w") as archive:
                for name in whole.namelist():
                    part = whole.read(name)
                    archive.writestr(name, damaged(part, draw) if name == chosen else part)
            yield packed.getvalue()
        else:
            yield damaged(data, draw)


def read_either_way(path: Path) -> None:
    with suppress(TextError):
        read_transcription(path)
    for scan in list_scans([Shelf(path, "style")]):
        with suppress(ScanError):
            open_scan(scan.path, scan.frame)


def main() -> None:
    import resource  # not on Windows, where the tests import this module too

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--copies", type=int, default=500)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for file in arguments.files:
            slowest = (0.0, 0)
            for seed, data in enumerate(damaged_copies(file.read_bytes(), arguments.copies)):
                (path := Path(folder, f"{seed}{file.suffix}")).write_bytes(data)
                start = time.process_time()
                read_either_way(path)
                slowest = max(slowest, (time.process_time() - start, seed))
                path.unlink()
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
            print(
                f"{file.name}: at most {slowest[0]:.2f} s (copy {slowest[1]}); peak so far {peak} MB"
            )


if __name__ == "__main__":
    main()

"""Run `glyphmill extract` as a user would, and take its time and memory."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

COMMAND = [sys.executable, "-m", "glyphmill"]
# The command, which then prints the processor time of its own process.
TIMED = """
import sys, time
from glyphmill.cli import main
status = main(sys.argv[1:])
print(time.process_time())
sys.exit(status)
"""


@dataclass(frozen=True)
class Cost:
    seconds: float
    peak_mib: int  # of the largest single process
    rows: int
    core_seconds: float = 0.0  # of all its processes
    main_seconds: float = 0.0  # of those, the main process's


def extract(scans: Path, texts: Sequence[Path], out: Path, *flags: str | Path) -> Cost:
    sources = [word for folder in texts for word in ("--texts", folder)]
    return timed(out, "extract", "--scans", scans, "--style", "bench", *sources, *flags)


def timed(out: Path, *words: str | Path) -> Cost:
    """Of a command that writes the run `out`."""
    command, start = [sys.executable, "-c", TIMED, *words, "--out", out], time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        assert process.stdout
        printed = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    if status:
        raise SystemExit(f"{words[0]} failed for {out}")
    return Cost(
        seconds=seconds,
        peak_mib=usage.ru_maxrss // (2**20 if sys.platform == "darwin" else 2**10),
        rows=counts_of(out)["rows"],
        core_seconds=usage.ru_utime + usage.ru_stime,
        main_seconds=float(printed.split()[-1]),
    )


def counts_of(run: Path) -> dict[str, Any]:
    return json.loads((run / "run.json").read_bytes())["counts"]

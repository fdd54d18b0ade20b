"""Run `glyphmill extract` as a user would, and take its time and memory."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

COMMAND = [sys.executable, "-m", "glyphmill"]


@dataclass(frozen=True)
class Cost:
    seconds: float
    peak_mib: int  # of the largest single process
    rows: int


def extract(scans: Path, texts: Sequence[Path], out: Path, *flags: str | Path) -> Cost:
    words = ["extract", "--scans", scans, "--style", "bench", "--out", out, *flags]
    words += [word for folder in texts for word in ("--texts", folder)]
    start = time.perf_counter()
    with subprocess.Popen([*COMMAND, *words], stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    if status:
        raise SystemExit(f"extraction failed on {scans}")
    peak = usage.ru_maxrss // (2**20 if sys.platform == "darwin" else 2**10)
    return Cost(seconds, peak, json.loads((out / "run.json").read_bytes())["counts"]["rows"])

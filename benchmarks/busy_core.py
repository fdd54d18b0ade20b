"""Time `glyphmill train` on a quiet machine, beside one busy process, and on one thread.

Each trains on a copy of the run, without its checkpoints. The first two must give the same model.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

import psutil

from benchmarks.timing import COMMAND
from glyphmill.store.cache import key_of
from glyphmill.store.folder import RunFolder
from glyphmill.system.disk import digest_of


@contextmanager
def busy_process() -> Iterator[None]:
    # It stops by itself if this process is killed.
    loop = f"import os\nwhile os.getppid() == {os.getpid()}: pass"
    with subprocess.Popen([sys.executable, "-c", loop]) as process:
        try:
            yield
        finally:
            process.kill()


def seconds_of_others() -> float:
    """The processor time of the whole machine, less that of our finished children."""
    machine, own = psutil.cpu_times(), os.times()
    return machine.user + machine.nice + machine.system - own.children_user - own.children_system


def train(run: Path, flags: list[str], variables: dict[str, str]) -> str:
    """The time that it took, the cores that other programs used, and a digest of the networks."""
    with tempfile.TemporaryDirectory() as folder:
        copy = RunFolder(Path(folder, "run"))
        shutil.copytree(run, copy.path, ignore=shutil.ignore_patterns("cache", "models"))
        words = [*COMMAND, "train", str(copy.path), *flags]
        start, others = time.perf_counter(), seconds_of_others()
        result = subprocess.run(words, env=os.environ | variables, capture_output=True, text=True)
        seconds = time.perf_counter() - start
        cores = max(0, seconds_of_others() - others) / seconds
        if result.returncode:
            raise SystemExit(result.stderr)
        digest = key_of([digest_of(path) for path in sorted(copy.models.rglob("*.onnx"))])
    return f"{seconds:6.1f} s   others used {cores:.1f} cores   model {digest[:8]}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path, help="an extracted run, such as the demo's")
    parser.add_argument("--effort", default="0.15")
    args = parser.parse_args()
    flags = ["--no-pretrain", "--detector", "--effort", args.effort]
    for name, beside, variables in (
        ("quiet", nullcontext(), {}),
        ("beside one busy process", busy_process(), {}),
        ("one thread", nullcontext(), {"OMP_NUM_THREADS": "1"}),
    ):
        with beside:
            print(f"{name:<24}{train(args.run, flags, variables)}", flush=True)


if __name__ == "__main__":
    main()

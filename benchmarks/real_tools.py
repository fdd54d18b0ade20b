"""Try a run's exports in the tools that they are for: kraken, torchvision and dinglehopper.

Those need an environment of their own, since they pin other versions of torch and SciPy:

    python -m venv TOOLS && TOOLS/bin/pip install -r benchmarks/real-tools.txt
    python -m benchmarks.real_tools RUN TOOLS SCRATCH

It ends with an error unless every check holds.
"""

import argparse
import json
import os
import subprocess
import tempfile
from pathlib import Path

import pyarrow as pa

import glyphmill
from align.formats.files import read_layout

# A small network on a few lines, since the point is only that training gets under way.
NETWORK = "[1,32,0,1 Cr3,3,8 Mp2,2 Cr3,3,16 Mp2,2 S1(1x0)1,3 Lbx48]"
TRAINING_PAGES, EPOCHS = 12, 4
COMPARED_PAGES = 5
INDICES = """
import json, sys
from torchvision.datasets import ImageFolder
folders = [ImageFolder(path, allow_empty=sys.argv[1] == "empty") for path in sys.argv[2:]]
print(json.dumps([[folder.class_to_idx, len(folder), folder[0][0].mode] for folder in folders]))
"""
LOSSES = """
import json, pathlib, sys
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator
(log,) = pathlib.Path(sys.argv[1]).rglob("events.*")
print(json.dumps([one.value for one in EventAccumulator(str(log)).Reload().Scalars("train_loss_epoch")]))
"""


class Tools:
    def __init__(self, environment: Path, scratch: Path) -> None:
        self._programs, self.scratch = environment.absolute() / "bin", scratch.absolute()
        self.failures = 0

    def call(self, program: str, *words: object) -> str:
        variables = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        done = subprocess.run(
            [self._programs / program, *map(str, words)],
            cwd=self.scratch,
            env=variables | {"COLUMNS": "200"},
            capture_output=True,
            text=True,
        )
        if done.returncode:
            raise SystemExit(f"{program} failed:\n{done.stdout}{done.stderr}")
        return done.stdout

    def check(self, holds: object, finding: str) -> None:
        print("ok    " if holds else "FAILED", finding, flush=True)
        self.failures += not holds

    def compiled(self, kind: str, files: list[Path], name: str) -> list[str]:
        """The texts of the lines that `ketos compile` took."""
        self.call("ketos", "--workers", 0, "compile", "-f", kind, "-o", name, *files)
        lines = pa.ipc.open_file(self.scratch / name).read_all()["lines"]
        return [line["text"] for line in lines.to_pylist()]


def lines_in(files: list[Path]) -> list[str]:
    pages = (page for file in files for page in read_layout(file.read_text("utf-8")) or ())
    return [line.text for page in pages for line in page.lines]


def try_compiling(run: glyphmill.Run, tools: Tools) -> None:
    count = run.export("lines", out := tools.scratch / "lines", for_training=True)
    whole = sorted(tools.compiled("path", sorted(out.glob("*.png")), "lines.arrow"))
    tools.check(len(whole) == count, f"ketos compile, lines: {len(whole):,} of {count:,}")
    for kind in "page", "alto":
        run.export(kind, out := tools.scratch / f"{kind}-training", for_training=True)
        taken = tools.compiled(kind, sorted(out.rglob("*.xml")), f"{kind}.arrow")
        clean = sorted(taken) == whole and not any("\ufffd" in line for line in taken)
        tools.check(clean, f"ketos compile, {kind} for training: {len(taken):,} of {count:,}")
        run.export(kind, out := tools.scratch / kind)
        files = sorted(out.rglob("*.xml"))
        taken, written = tools.compiled(kind, files, f"{kind}-all.arrow"), lines_in(files)
        tools.check(taken == written, f"ketos compile, {kind}: {len(taken):,} of {len(written):,}")


def try_training(tools: Tools) -> None:
    files = sorted((tools.scratch / "page-training").rglob("*.xml"))[:TRAINING_PAGES]
    count = len(tools.compiled("page", files, "few.arrow"))
    logs = tempfile.mkdtemp(prefix="training-", dir=tools.scratch)
    tools.call(
        *("ketos", "--workers", 0, "--threads", 1, "--device", "cpu", "--seed", 1),
        *("train", "-f", "binary", "--spec", NETWORK, "--quit", "fixed", "--epochs", EPOCHS),
        *("--logger", "tensorboard", "--log-dir", logs, "--output", logs, "few.arrow"),
    )
    losses = json.loads(tools.call("python", "-c", LOSSES, logs))
    shown = ", ".join(f"{loss:.1f}" for loss in losses)
    falls = len(losses) == EPOCHS and losses[-1] < losses[0]
    tools.check(falls, f"ketos train on {count} lines, loss by epoch: {shown}")


def try_image_folder(run: glyphmill.Run, tools: Tools) -> None:
    for for_training in False, True:
        out = tools.scratch / f"crops-{for_training}"
        count = run.export("imagefolder", out, for_training=for_training)
        read = 0
        for style in filter(Path.is_dir, out.iterdir()):
            mode = "full" if for_training else "empty"
            splits = json.loads(tools.call("python", "-c", INDICES, mode, *style.iterdir()))
            read += sum(crops for _, crops, _ in splits)
            agree = len(splits) > 1 and all(own == splits[0][0] for own, _, _ in splits)
            tools.check(
                agree, f"ImageFolder: {len(splits[0][0]):,} indices in {len(splits)} splits"
            )
        tools.check(read == count, f"ImageFolder: {read:,} of {count:,} crops")


def try_comparing(tools: Tools) -> None:
    files = sorted((tools.scratch / "page").rglob("*.xml"))
    for page in files[:: len(files) // COMPARED_PAGES + 1]:
        alto = tools.scratch / "alto" / page.relative_to(tools.scratch / "page")
        tools.call("dinglehopper", page, alto, "report")
        report = json.loads((tools.scratch / "report.json").read_bytes())
        cer, length = report["cer"], report["n_characters"]
        tools.check(
            cer == 0 < length, f"dinglehopper, {page.name}: CER {cer} on {length} characters"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in "run", "tools", "scratch":
        parser.add_argument(name, type=Path)
    arguments = parser.parse_args()
    arguments.scratch.mkdir(parents=True, exist_ok=True)
    run, tools = glyphmill.open_run(arguments.run), Tools(arguments.tools, arguments.scratch)
    try_compiling(run, tools)
    try_training(tools)
    try_image_folder(run, tools)
    try_comparing(tools)
    raise SystemExit(tools.failures)


if __name__ == "__main__":
    main()

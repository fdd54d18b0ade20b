"""A stage of curation: a folder that is named for all that the stage depends on.

Its tasks run on the executor, and each leaves a note of its result. So a stage that was killed goes
on with the tasks that were unfinished, and one that was finished is not run again.
"""

import gc
import json
import operator
import shutil
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import pyarrow as pa

from glyphmill.errors import GlyphmillError
from glyphmill.store.errors import DamagedError
from glyphmill.system.console import progress
from glyphmill.system.disk import replacing, write_text
from glyphmill.system.executors import Executor
from glyphmill.system.watching import watched

# Its result is JSON. Anything larger it writes to a file.
Task = Callable[[], Any]
OUTCOME = "outcome.json"
# With fewer tasks a step is over before a progress bar could be read.
FEWEST_SHOWN = 16


class Steps:
    """Runs tasks, and gives them a scratch folder."""

    def __init__(self, scratch: Path, executor: Executor) -> None:
        self.scratch, self._executor = scratch, executor

    def within(self, name: object) -> "Steps":
        return Steps(self.scratch / str(name), self._executor)

    def map(self, step: str, tasks: Sequence[Task]) -> Iterator[Any]:
        """The results in order. `step` says what is done, and is used once in a scratch folder."""
        notes = self.scratch / "done" / step.lower().replace(" ", "-")
        calls = (partial(_once, notes / str(index), task) for index, task in enumerate(tasks))
        results: Iterable = watched(self._executor.map(operator.call, calls), step, len(tasks))
        if len(tasks) >= FEWEST_SHOWN:
            results = progress(results, step, len(tasks), unit="part")
        for _, result in results:
            if result is None:
                raise GlyphmillError(
                    f"{step}: a worker crashed each time (too little memory?); run again to go on"
                )
            yield json.loads(result)

    def run(self, step: str, tasks: Sequence[Task]) -> list[Any]:
        return list(self.map(step, tasks))


def _once(note: Path, task: Task) -> bytes:
    with suppress(FileNotFoundError, ValueError):
        json.loads(result := note.read_bytes())
        return result
    result = json.dumps(task()).encode()
    # A task's few cycles hold large arrays, and Arrow would keep memory that NumPy cannot use.
    gc.collect(1)
    pa.default_memory_pool().release_unused()
    with replacing(note, synced=False) as partial:
        partial.write_bytes(result)
    return result


def carry_out(folder: Path, executor: Executor, work: Callable[[Steps], Any]) -> Any:
    """The JSON that `work` returns, or once returned. What it leaves in `folder` is kept."""
    if (done := _finished(folder)) is None:
        outcome = resuming(folder, executor, work)
        write_text(folder / OUTCOME, json.dumps({"outcome": outcome, "sizes": _sizes(folder)}))
        done = json.loads((folder / OUTCOME).read_bytes())
    shutil.rmtree(folder / "scratch", ignore_errors=True)
    for left_by_a_kill in folder.glob(".*.partial"):
        left_by_a_kill.unlink(missing_ok=True)
    return done["outcome"]


def _finished(folder: Path) -> dict[str, Any] | None:
    """A stage that was finished, and has lost a file since, is cleared."""
    if (folder / OUTCOME).exists():
        with suppress(ValueError):
            done = json.loads((folder / OUTCOME).read_bytes())
            if done["sizes"] == _sizes(folder):
                return done
        shutil.rmtree(folder)
    return None


def resuming(folder: Path, executor: Executor, work: Callable[[Steps], Any]) -> Any:
    """Scratch files are not synced. If a power failure has cut one short, the stage starts again."""
    steps = Steps(folder / "scratch", executor)
    try:
        return work(steps)
    except DamagedError as error:
        if not error.path.is_relative_to(folder):
            raise
    shutil.rmtree(folder)
    return work(steps)


def _sizes(folder: Path) -> dict[str, int]:
    return {path.name: path.stat().st_size for path in folder.glob("*.arrow")}

"""Killed runs, lost workers, full disks and rival runs."""

import errno
import os
import random
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
from support import COMMAND, extraction, glyphmill, rows_of

from curate.shards import TableWriter
from glyphmill.store.folder import RunFolder
from glyphmill.system import disk
from glyphmill.system.executors import LocalPool, open_executor

# Runs the command, and kills it once it has made a number of calls within a function.
KILLER = """
import os, signal, sys
from glyphmill.cli import main
import glyphmill.workflows.extraction

stage, calls, entered = sys.argv[1], int(sys.argv[2]), False

def count(frame, event, _):
    global calls, entered
    entered = entered or frame.f_code.co_name == stage
    calls -= entered
    # After the tables the new dataset takes the old one's place.
    if not calls or (event, frame.f_code.co_name) == ("return", "write_tables"):
        os.kill(os.getpid(), signal.SIGKILL)

sys.setprofile(count)
main(sys.argv[3:])
"""
# For each stage a function that starts it, and about as many calls as it makes.
STAGES = {"write_segment": 3000, "survey": 4000, "record_page": 3000, "assess": 3000}
STAGES |= {"select": 5000, "_write": 300, "write_tables": 2000}


def test_a_run_killed_in_every_stage_loses_nothing_and_ends_as_an_unbroken_one(run):
    """The earlier dataset has one crop a class, so it can be told from the new one."""
    new = rows_of(run)
    assert glyphmill("curate", run, "--top-n", 1) == 0
    earlier, card = rows_of(run), (run / "dataset" / "README.md").read_bytes()
    assert 0 < len(earlier) < len(new)
    for stage in ("library", "passages", "labels"):
        shutil.rmtree(run / "cache" / stage)
    for stage in (run / "ledger").glob("*-*"):
        shutil.rmtree(stage)
    words = [str(word) for word in ("extract", *extraction(run))]
    for stage, most in STAGES.items():
        point = str(random.randint(1, most))
        process = subprocess.run(
            [sys.executable, "-c", KILLER, stage, point, *words], capture_output=True
        )
        assert process.returncode == -signal.SIGKILL, (stage, point, process.stderr)
        assert rows_of(run) == earlier, (stage, point)
        assert (run / "dataset" / "README.md").read_bytes() == card
    assert glyphmill(*words) == 0
    assert rows_of(run) == new
    assert not list(run.rglob("*.partial"))


def test_one_worker_that_is_lost_gives_the_rows_of_two(demo_run, tmp_path, monkeypatch):
    import multiprocessing

    original, killed, stages = LocalPool.map, [], set()

    def map_and_kill(self, function, tasks):
        for number, result in enumerate(original(self, function, tasks)):
            if number == 1 and function not in stages:
                stages.add(function)
                killed.extend(worker.kill() for worker in multiprocessing.active_children())
            yield result

    monkeypatch.setattr(LocalPool, "map", map_and_kill)
    assert glyphmill("extract", *extraction(tmp_path / "run"), "--workers", 1) == 0
    assert len(killed) == 4  # in finding copies, reading, aligning and curating
    assert rows_of(tmp_path / "run") == rows_of(demo_run)


def test_a_task_that_always_kills_its_worker_costs_only_itself():
    with open_executor(workers=2) as executor:
        tasks = ["1", "__import__('os')._exit(9)", "3", "4"]
        assert [result for _, result in executor.map(eval, tasks)] == [1, None, 3, 4]


def test_a_failure_ends_our_workers_but_not_the_users_own_processes():
    import multiprocessing

    users = multiprocessing.get_context("spawn").Process(target=signal.pause)
    users.start()
    try:
        with suppress(ZeroDivisionError), open_executor(workers=1) as executor:
            list(executor.map(eval, ["1 / 0", "__import__('signal').pause()"]))
        assert multiprocessing.active_children() == [users]
    finally:
        users.kill()
        users.join()


def test_a_second_run_on_one_folder_is_refused(run):
    with RunFolder(run).writing():
        second = subprocess.run([*COMMAND, "curate", run], capture_output=True, text=True)
    assert second.returncode == 1 and "another glyphmill is writing" in second.stderr


def test_a_disk_that_fills_during_the_shards_leaves_the_last_dataset(run, monkeypatch, capsys):
    def full(self):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    before = rows_of(run)
    with monkeypatch.context() as patch:
        patch.setattr(TableWriter, "_flush", full)
        assert glyphmill("curate", run, "--top-n", 1) == 1
    assert "the disk is full" in capsys.readouterr().err
    assert rows_of(run) == before


def test_no_room_for_the_ledger_leaves_the_last_dataset(run):
    import resource

    before = rows_of(run)
    result = subprocess.run(
        [*COMMAND, "extract", *extraction(run), "--top-n", "1"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000)),
        capture_output=True,
        text=True,
    )
    assert result.returncode == 1 and "the disk is full" in result.stderr
    assert "Traceback" not in result.stderr
    assert rows_of(run) == before


@pytest.mark.parametrize("can_exchange", [True, False])
def test_a_folder_is_replaced_whole_or_not_at_all(tmp_path, monkeypatch, can_exchange):
    if not can_exchange:
        monkeypatch.setattr(disk, "_exchange", lambda a, b: False)
    for name in ("old", "new", "broken"):
        with suppress(KeyboardInterrupt), disk.replacing_folder(tmp_path / "data") as folder:
            (folder / name).touch()
            if name == "broken":
                raise KeyboardInterrupt
    assert sorted(path.relative_to(tmp_path) for path in tmp_path.rglob("*")) == [
        Path("data"),
        Path("data/new"),
    ]

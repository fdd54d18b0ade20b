"""torch's threads stop spinning while another program wants their cores."""

import sys
import threading
from contextlib import contextmanager, nullcontext
from itertools import count

import numpy as np
import psutil
import pytest
import torch

from train import cores
from train.classifier import Trainer
from train.synthetic.typefaces import FontCells

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux has GNU OpenMP")


@pytest.fixture(autouse=True)
def two_threads():
    before = torch.get_num_threads()
    torch.set_num_threads(2)
    yield
    torch.set_num_threads(before)


def test_threads_sleep_between_operations_though_torch_is_loaded():
    numbers, process, operations = torch.zeros(cores.SHARED_OUT), psutil.Process(), 500

    def sleeps():
        threads = (psutil.Process(thread.id) for thread in process.threads())
        return sum(thread.num_ctx_switches().voluntary for thread in threads)

    others = set(threading.enumerate())
    with cores.sleeping_threads():
        before = sleeps()
        for _ in range(operations):
            numbers.add_(sum(range(10_000)))
        # Spinning threads sleep a few times at most.
        assert sleeps() - before > operations / 4
    assert set(threading.enumerate()) <= others


def test_how_threads_wait_does_not_change_the_model(tmp_path):
    cells = np.random.default_rng(0).integers(256, size=(4, 32, 32), dtype=np.uint8)
    trainer, weights = Trainer(torch.device("cpu"), 0, (0.3, 1.0)), []
    for number, waiting in enumerate([nullcontext, cores.sleeping_threads]):
        network = trainer.new(4)
        with waiting():
            trainer.pretrain(network, FontCells(cells, np.arange(4)), 1, tmp_path / f"{number}.npz")
        weights.append(network.state_dict())
    torch.testing.assert_close(*weights, rtol=0, atol=0)


@pytest.mark.parametrize(
    ("seconds_in_line", "sleeps"),
    [(lambda _: {"7": 3.0}, False), (lambda look: {"7": look}, True), (lambda _: {}, True)],
    ids=["quiet", "busy", "unknown"],
)
def test_threads_spin_only_while_the_cores_are_known_to_be_free(
    monkeypatch, seconds_in_line, sleeps
):
    looks, looked_enough, rests = count(), threading.Event(), []

    def look():
        if (number := next(looks)) == 6:
            looked_enough.set()
        return seconds_in_line(number)

    @contextmanager
    def rest():
        rests.append(True)
        yield

    monkeypatch.setattr(cores, "_seconds_in_line", look)
    monkeypatch.setattr(cores, "sleeping_threads", rest)
    monkeypatch.setattr(cores, "LOOK_SECONDS", 0.001)
    monkeypatch.setattr(cores, "REST_SECONDS", 0.001)
    with cores.sharing_cores():
        assert looked_enough.wait(60)
    assert bool(rests) == sleeps


@pytest.mark.parametrize(
    ("cores_there", "threads", "teams"), [(2, 2, 1), (16, 8, 2), (8, 2, 7), (8, 1, 0)]
)
def test_idle_teams_just_outnumber_the_cores(monkeypatch, cores_there, threads, teams):
    monkeypatch.setattr(cores.os, "cpu_count", lambda: cores_there)
    monkeypatch.setattr(torch, "get_num_threads", lambda: threads)
    assert cores._teams_needed() == teams

"""Keep torch from collapsing when another program uses one of its cores.

Between two operations, OpenMP's threads spin for some milliseconds before they sleep. That is
quickest on a quiet machine. On a busy one they spin on the core that the thread they wait for needs.
Fewer threads would add up sums in another order, and so give another model. How they wait does not.
"""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import torch

THREADS = Path("/proc/self/task")
# The cores are busy if our threads together stood in line for one during this share of a look.
LOOK_SECONDS, BUSY_SHARE = 0.2, 0.25
# Threads then sleep for this long before spinning is tried again, which may waste one look.
REST_SECONDS = 5.0
# torch does not share out an operation on fewer than 2**15 numbers.
SHARED_OUT = 2**17


@contextmanager
def sleeping_threads() -> Iterator[None]:
    """Within the block, a thread that waits for another sleeps at once.

    The variables that ask for this are read only when torch loads, which a user's program may have
    done already. But GNU OpenMP also stops spinning while it has more threads than there are cores
    (see GOMP_SPINCOUNT in its manual). So idle teams of threads are kept until the block ends.
    """
    done, started = threading.Event(), threading.Semaphore(0)

    def keep_a_team() -> None:
        try:
            torch.zeros(SHARED_OUT, device="cpu").add_(1)
        finally:
            started.release()
        done.wait()

    keepers = [threading.Thread(target=keep_a_team, daemon=True) for _ in range(_teams_needed())]
    try:
        for keeper in keepers:
            keeper.start()
            started.acquire()
        yield
    finally:
        done.set()
        for keeper in filter(threading.Thread.is_alive, keepers):
            keeper.join()


@contextmanager
def sharing_cores() -> Iterator[None]:
    """For long work: within the block, threads sleep while the cores are busy, and otherwise spin."""
    done = threading.Event()

    def watch() -> None:
        while not done.is_set():
            if _are_cores_busy(done):
                with sleeping_threads():
                    done.wait(REST_SECONDS)

    if not _teams_needed():
        yield
        return
    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        done.set()
        watcher.join()


def _teams_needed() -> int:
    """Each adds all its threads but the first to those that OpenMP counts."""
    threads = torch.get_num_threads()
    # Elsewhere torch comes with another OpenMP.
    if sys.platform != "linux" or threads == 1:
        return 0
    spare_cores = (os.cpu_count() or threads) - threads
    return max(0, spare_cores // (threads - 1) + 1)


def _are_cores_busy(done: threading.Event) -> bool:
    """Takes one look, unless `done`. Where the system does not tell, they are taken to be."""
    if not (before := _seconds_in_line()):
        return True
    done.wait(LOOK_SECONDS)
    after = _seconds_in_line()
    waited = sum(after[thread] - before[thread] for thread in after.keys() & before.keys())
    return waited > BUSY_SHARE * LOOK_SECONDS


def _seconds_in_line() -> dict[str, float]:
    """How long each thread of this process has been ready to run, but without a core."""
    seconds = {}
    for thread in THREADS.iterdir() if THREADS.is_dir() else ():
        with suppress(OSError):  # it has ended, or the kernel keeps no such figures
            seconds[thread.name] = int((thread / "schedstat").read_bytes().split()[1]) / 1e9
    return seconds

"""Run one function over many pages, in local processes or on Ray."""

import gc
import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from importlib import import_module
from itertools import islice
from multiprocessing.context import SpawnContext, SpawnProcess
from numbers import Integral
from pathlib import Path
from types import ModuleType
from typing import Any, Protocol, TypeVar

from glyphmill.errors import GlyphmillError
from glyphmill.system.imports import keep_arrow_from_pandas, prefer_own_packages

T = TypeVar("T")
R = TypeVar("R")
# Tasks under way for each worker. Results come in order, so a slow page must not idle the rest.
AHEAD = 6
# A task that loses its worker this often is taken to be the cause.
ATTEMPTS = 3
# What one worker may need for a very large scan.
WORKER_BYTES = 2**30
# New objects between two searches for cycles. A page makes many records, and hardly any cycles.
OBJECTS_A_COLLECTION = 50_000
_STARTING = threading.Lock()


class Executor(Protocol):
    def map(self, function: Callable[[T], R], tasks: Iterable[T]) -> Iterator[tuple[T, R | None]]:
        """Each task with its result, in order; None if it keeps killing its worker."""


def default_workers() -> int:
    import psutil

    cores = (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )
    with suppress(OSError, ValueError):
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        cores = min(cores, -(-quota // period))
    return max(1, min(cores, psutil.virtual_memory().total // WORKER_BYTES))


def _use_one_thread() -> None:
    """Pages run in parallel, so a library's own threads would only fight over the cores."""
    import cv2
    import pyarrow
    from threadpoolctl import threadpool_limits

    cv2.setNumThreads(1)
    pyarrow.set_cpu_count(1)
    threadpool_limits(1)


def start_worker() -> None:
    def end_with_parent() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        os._exit(1)

    prefer_own_packages()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()
    _use_one_thread()
    keep_arrow_from_pandas()
    gc.set_threshold(OBJECTS_A_COLLECTION)


def _import(module: str) -> None:
    import_module(module)


class _Worker(SpawnProcess):
    def start(self) -> None:
        # A new process would import the user's script, and one with no main guard would run again.
        with _STARTING:
            main, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
            try:
                super().start()
            finally:
                sys.modules["__main__"] = main


class _Workers(SpawnContext):
    """Starts one pool's processes, and knows them from any others that the program has."""

    def __init__(self) -> None:
        self.started: list[_Worker] = []

    def Process(self, *args: Any, **kwargs: Any) -> _Worker:  # type: ignore[override]
        self.started.append(_Worker(*args, **kwargs))
        return self.started[-1]


class InProcess:
    """For work that is over sooner than workers could start, and that opens no scan."""

    def map(self, function: Callable[[T], R], tasks: Iterable[T]) -> Iterator[tuple[T, R | None]]:
        from threadpoolctl import threadpool_limits

        # As in a worker, so that the results are the same to the last digit.
        with threadpool_limits(1):
            yield from ((task, function(task)) for task in tasks)


class LocalPool:
    """Even one worker is a process of its own, so that a crashing decoder costs only its page."""

    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._pool = self._start()

    def _start(self) -> ProcessPoolExecutor:
        self._context = _Workers()
        return ProcessPoolExecutor(self._workers, self._context, initializer=start_worker)

    def map(self, function: Callable[[T], R], tasks: Iterable[T]) -> Iterator[tuple[T, R | None]]:
        waiting = iter(tasks)
        running: deque[tuple[T, Future[R]]] = deque()
        while True:
            room = self._workers * AHEAD - len(running)
            running.extend((task, self._submit(function, task)) for task in islice(waiting, room))
            if not running:
                return
            task, future = running.popleft()
            if not _was_lost(future):
                yield task, future.result()
                continue
            # Any task under way may be the cause, so this one is tried again alone.
            yield task, self._alone(function, task)
            running = deque(
                (task, self._submit(function, task) if _was_lost(future) else future)
                for task, future in running
            )

    def start_early(self, module: str, tasks: int) -> None:
        """Have enough workers for so many tasks import a module, while the caller does other work."""
        for _ in range(min(self._workers, tasks)):
            self._submit(_import, module)

    def _submit(self, function: Callable[[T], R], task: T) -> Future[R]:
        try:
            return self._pool.submit(function, task)
        except (BrokenProcessPool, OSError, ValueError):
            # The last two come from a pool that breaks while it is starting a worker.
            lost: Future[R] = Future()
            lost.set_exception(BrokenProcessPool())
            return lost

    def _alone(self, function: Callable[[T], R], task: T) -> R | None:
        for _ in range(ATTEMPTS):
            self._restart()
            if not _was_lost(future := self._submit(function, task)):
                return future.result()
        self._restart()
        return None

    def _restart(self) -> None:
        self._pool.shutdown()
        self._pool = self._start()

    def close(self, *, at_once: bool) -> None:
        for worker in self._context.started if at_once else ():
            if worker.pid:
                worker.kill()
        self._pool.shutdown(cancel_futures=at_once)


def _was_lost(future: Future) -> bool:
    return isinstance(future.exception(), BrokenProcessPool)


def _on_ray(call: bytes) -> Any:
    """The call comes pickled, since Ray would unpickle it with the user's modules in place of ours."""
    prefer_own_packages()
    function, task = pickle.loads(call)
    _use_one_thread()
    return function(task)


class RayCluster:
    """Every node needs glyphmill installed, and the inputs and the run folder at the same paths."""

    def __init__(self, address: str | None, workers: int | None) -> None:
        os.environ.setdefault("RAY_USAGE_STATS_ENABLED", "0")
        try:
            import ray
        except ImportError as error:
            raise GlyphmillError(
                "--executor ray needs Ray: install glyphmill with its [ray] extra"
            ) from error
        self._ray: Any = ray
        self._workers = workers
        own = {} if address else {"num_cpus": workers, "include_dashboard": False}
        try:
            self._ray.init(address or "local", log_to_driver=False, logging_level="ERROR", **own)
        except (ConnectionError, ValueError, RuntimeError) as error:
            raise GlyphmillError(f"cannot reach Ray at {address}: {error}") from error
        self._remote = self._ray.remote(num_cpus=1, max_retries=ATTEMPTS)(_on_ray)

    def map(self, function: Callable[[T], R], tasks: Iterable[T]) -> Iterator[tuple[T, R | None]]:
        waiting = iter(tasks)
        running: deque[tuple[T, Any]] = deque()
        while True:
            if not running:
                cores = self._workers or int(self._ray.cluster_resources().get("CPU", 1))
            room = max(1, cores) * AHEAD - len(running)
            running.extend((t, self._submit(function, t)) for t in islice(waiting, room))
            if not running:
                return
            task, reference = running.popleft()
            yield task, self._result(reference)

    def _submit(self, function: Callable[[T], R], task: T) -> Any:
        return self._remote.remote(pickle.dumps((function, task)))

    def _result(self, reference: Any) -> Any:
        errors = self._ray.exceptions
        try:
            return self._ray.get(reference)
        except errors.RayTaskError as error:
            raise error.cause from None
        except (errors.WorkerCrashedError, errors.OutOfMemoryError):
            return None
        except errors.RayError as error:
            raise GlyphmillError(f"Ray failed: {error}; run again to go on") from error

    def close(self, *, at_once: bool) -> None:
        self._ray.shutdown()


@contextmanager
def open_executor(
    kind: str = "local", workers: int | None = None, address: str | None = None
) -> Iterator[Executor]:
    if kind not in ("local", "ray"):
        raise GlyphmillError(f"executor is {kind!r}, not local or ray")
    if workers is not None and not (isinstance(workers, Integral) and workers >= 1):
        raise GlyphmillError(f"workers is {workers!r}, not a whole number from 1")
    if address and kind != "ray":
        raise GlyphmillError("--address names a Ray cluster: add --executor ray")
    executor = (
        RayCluster(address, workers) if kind == "ray" else LocalPool(workers or default_workers())
    )
    try:
        yield executor
    except BaseException:
        executor.close(at_once=True)
        raise
    executor.close(at_once=False)

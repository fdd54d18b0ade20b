"""Let a caller watch a long job that has no progress bar of its own."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")
# Is told the stage, how many of its items are done, and how many there are.
Watcher = Callable[[str, int, int], None]
_WATCHER: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


@contextmanager
def watching(watcher: Watcher) -> Iterator[None]:
    token = _WATCHER.set(watcher)
    try:
        yield
    finally:
        _WATCHER.reset(token)


def announce(stage: str, done: int = 0, total: int = 0) -> None:
    if watcher := _WATCHER.get():
        watcher(stage, done, total)


def watched(items: Iterable[T], stage: str, total: int) -> Iterator[T]:
    for done, item in enumerate(items):
        announce(stage, done, total)
        yield item

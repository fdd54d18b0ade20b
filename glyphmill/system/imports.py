"""What our own processes import: our packages, and not a user's own train.py or align.py."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType

SIBLINGS = ("align", "curate", "extractor", "train")
HOME = Path(__file__).parents[2]


class _SiblingFinder:
    """Finds our other packages in the folder that holds glyphmill itself."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return PathFinder.find_spec(name, [str(HOME)]) if name in SIBLINGS else None


class _NoPandas:
    def find_spec(self, name: str, path: object = None, target: object = None) -> None:
        if name == "pandas":
            raise ModuleNotFoundError(name)


def keep_arrow_from_pandas() -> None:
    """For a process that is ours alone, and gives Arrow no Series.

    Arrow imports pandas to see whether a list is one. That takes half a second, and it tries once.
    """
    import pyarrow

    sys.meta_path.insert(0, finder := _NoPandas())
    try:
        pyarrow.array([])
    finally:
        sys.meta_path.remove(finder)


_FINDER = _SiblingFinder()


def prefer_own_packages() -> None:
    """For good, in a process that is ours alone: the command, or a worker."""
    if _FINDER not in sys.meta_path:
        sys.meta_path.insert(0, _FINDER)


def _is_users(name: str) -> bool:
    """Whether `import name` gives the user a module that is not ours."""
    if name in sys.modules:
        file = getattr(sys.modules[name], "__file__", None)
    elif spec := find_spec(name):
        file = spec.origin
    else:
        return False
    return not file or Path(file).resolve().parent != (HOME / name).resolve()


def _take_out(name: str) -> dict[str, ModuleType]:
    keys = [key for key in list(sys.modules) if key.partition(".")[0] == name]
    return {key: sys.modules.pop(key) for key in keys}


class _Borrower:
    """Holds the names that the user has too, for as long as any call of the API is under way."""

    def __init__(self) -> None:
        self._lock, self._calls = threading.Lock(), 0
        # For each such name, the modules that are not in sys.modules now.
        self._aside: dict[str, dict[str, ModuleType]] = {}
        self._finder = _SiblingFinder()

    def enter(self) -> None:
        with self._lock:
            if not self._calls:
                self._aside |= {n: {} for n in SIBLINGS if n not in self._aside and _is_users(n)}
                self._swap()
                sys.meta_path.insert(0, self._finder)
            self._calls += 1

    def leave(self) -> None:
        with self._lock:
            self._calls -= 1
            if not self._calls:
                sys.meta_path.remove(self._finder)
                self._swap()

    def _swap(self) -> None:
        for name, waiting in self._aside.items():
            self._aside[name] = _take_out(name)
            sys.modules.update(waiting)


_BORROWER = _Borrower()


@contextmanager
def own_packages() -> Iterator[None]:
    """In a user's process: within the block these names are ours, and after it theirs again."""
    _BORROWER.enter()
    try:
        yield
    finally:
        _BORROWER.leave()

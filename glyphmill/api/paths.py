"""Paths as a program may give them: strings or path objects, one or several."""

import os
from collections.abc import Iterable
from pathlib import Path

from glyphmill.errors import GlyphmillError

PathLike = str | os.PathLike[str]
Paths = PathLike | Iterable[PathLike]


def as_path(given: PathLike) -> Path:
    if not isinstance(given, str | os.PathLike) or "\0" in os.fspath(given):
        raise GlyphmillError(f"{given!r} is not a path")
    # No shell has expanded a ~ that comes from Python.
    return Path(given) if os.path.lexists(given) else Path(os.path.expanduser(given))  # noqa: PTH111


def as_paths(given: Paths | None) -> tuple[Path, ...]:
    if given is None:
        return ()
    if isinstance(given, str) or not isinstance(given, Iterable):
        return (as_path(given),)
    return tuple(map(as_path, given))

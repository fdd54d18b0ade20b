"""Results kept on disk under the hash of everything they depend on."""

import hashlib
import json
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

from glyphmill.errors import GlyphmillError
from glyphmill.system.console import warn
from glyphmill.system.disk import digest_of, replacing

T = TypeVar("T")


def key_of(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, default=str).encode()).hexdigest()[:32]


@dataclass(frozen=True)
class Cache:
    folder: Path

    @property
    def library(self) -> Path:
        return self.folder / "library"

    @property
    def checkpoints(self) -> Path:
        return self.folder / "training"

    def path(self, stage: str, key: str) -> Path:
        return self.folder / stage / key[:2] / key

    def get(self, stage: str, key: str, load: Callable[[BinaryIO], T]) -> T | None:
        try:
            with self.path(stage, key).open("rb") as file:
                return load(file)
        except Exception:
            # Missing, or cut short by a power failure: either way it is made again.
            return None

    def require(self, stage: str, key: str, load: Callable[[BinaryIO], T]) -> T:
        """What an earlier stage of this very run has put there."""
        if (found := self.get(stage, key, load)) is None:
            raise GlyphmillError(f"{self.folder}: it was emptied during the run: run again")
        return found

    def put(self, stage: str, key: str, save: Callable[[BinaryIO], object]) -> None:
        with replacing(self.path(stage, key), synced=False) as partial, partial.open("wb") as file:
            save(file)

    def digest(self, path: Path) -> str:
        """A file's SHA-256, or "" if it cannot be read. An untouched file is hashed only once."""
        try:
            stat = path.stat()
            stamp = stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns, stat.st_ino
            return self.remembered(path, stamp, digest_of) if path.is_file() else ""
        except (FileNotFoundError, PermissionError):
            return ""

    def remembered(self, path: Path, stamp: tuple[int, ...], digest: Callable[[Path], str]) -> str:
        """`digest(path)`, unless it is known for a file with this stamp."""
        key = key_of(path, *stamp)
        known = self.get("hashes", key, lambda file: file.read().decode()) or ""
        if len(known) != 64 or "\0" in known:
            known = digest(path)
            self.put("hashes", key, lambda file: file.write(known.encode()))
        return known


@contextmanager
def user_cache() -> Iterator[Cache]:
    """For work outside a run folder. If it cannot be written to, a temporary one stands in."""
    base = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    folder = Path(os.environ.get("GLYPHMILL_CACHE") or Path(base, "glyphmill")).absolute()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        warn(f"{folder}: {error.strerror}, so nothing is cached: set GLYPHMILL_CACHE")
    else:
        yield Cache(folder)
        return
    with tempfile.TemporaryDirectory() as temporary:
        yield Cache(Path(temporary))

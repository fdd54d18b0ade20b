"""Change files and folders so that a reader, or a run killed at any moment, sees old or new."""

import ctypes
import hashlib
import json
import os
import re
import shutil
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

AT_CURRENT_FOLDER, EXCHANGE = -100, 2

# Windows takes these for devices, with any suffix and in any folder.
DEVICE_NAME = re.compile(r"(con|prn|aux|nul|(com|lpt)[0-9¹²³]) *(\.|$)", re.IGNORECASE)


@contextmanager
def replacing(path: Path, *, synced: bool = True) -> Iterator[Path]:
    """A temporary path that takes the place of `path` if the block ends well.

    Syncing takes milliseconds, and may be left out for a file that a power failure may cut short.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        yield partial
        if synced:
            put_in_place(partial, path)
        else:
            partial.replace(path)
    finally:
        # On Windows a file that another program has opened cannot be deleted.
        with suppress(FileNotFoundError, PermissionError):
            partial.unlink()


def put_in_place(new: Path, path: Path) -> None:
    """The content is on the disk before the name is, and the name before this returns."""
    flush(new)
    new.replace(path)
    _flush_folder(path.parent)


def link_or_copy(source: Path, path: Path) -> None:
    """For a file that is never changed, and so can be shared where the disk has hard links."""
    with replacing(path) as partial:
        try:
            os.link(source.resolve(), partial)
        except OSError:
            shutil.copyfile(source, partial)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as partial:
        partial.write_text(text, encoding="utf-8", errors="backslashreplace", newline="\n")


def write_json(path: Path, value: Any) -> None:
    write_text(path, json.dumps(value, ensure_ascii=False, indent=1) + "\n")


@contextmanager
def replacing_folder(path: Path) -> Iterator[Path]:
    """An empty folder that takes the place of `path` if the block ends well."""
    path = path.resolve()
    partial, old = (path.with_name(f".{path.name}.{state}") for state in ("partial", "old"))
    restore(path)
    shutil.rmtree(partial, ignore_errors=True)
    partial.mkdir(parents=True)
    try:
        yield partial
        flush(partial)
        if not path.exists():
            partial.rename(path)
        elif not _exchange(partial, path):
            path.rename(old)
            partial.rename(path)
        _flush_folder(path.parent)
    finally:
        shutil.rmtree(partial, ignore_errors=True)
        restore(path)


def restore(path: Path) -> None:
    """Finish or undo a replacement that was cut off between its two renames."""
    old = path.with_name(f".{path.name}.old")
    if old.is_dir() and not path.exists():
        old.rename(path)
    shutil.rmtree(old, ignore_errors=True)


def _exchange(a: Path, b: Path) -> bool:
    """Swap two folders in one step, where the system and the file system can."""
    one, other = os.fsencode(a), os.fsencode(b)
    with suppress(AttributeError, OSError, TypeError):
        system = ctypes.CDLL(None)
        if sys.platform == "darwin":
            return system.renamex_np(one, other, EXCHANGE) == 0
        return system.renameat2(AT_CURRENT_FOLDER, one, AT_CURRENT_FOLDER, other, EXCHANGE) == 0
    return False


def digest_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def flush(path: Path) -> None:
    """Have a file, or a folder with all that it holds, on the disk."""
    if path.is_symlink():
        return
    if path.is_dir():
        for member in path.iterdir():
            flush(member)
        _flush_folder(path)
    else:
        with path.open("r+b" if sys.platform == "win32" else "rb") as opened:
            os.fsync(opened.fileno())


def _flush_folder(folder: Path) -> None:
    """Windows cannot open a folder, and some network disks cannot sync one."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)

"""What the storage itself can raise."""

import sqlite3
from pathlib import Path

from glyphmill.errors import GlyphmillError

StorageError = sqlite3.Error


class DamagedError(GlyphmillError):
    """One of the ledger's files is missing or cut short."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.path = path

    def __str__(self) -> str:
        return f"{self.path}: missing or damaged: copy the whole run, or extract again"


def is_disk_full(error: StorageError) -> bool:
    return getattr(error, "sqlite_errorname", "") in {"SQLITE_FULL", "SQLITE_IOERR_WRITE"}

"""What the storage itself can raise."""

import sqlite3

StorageError = sqlite3.Error


def is_disk_full(error: StorageError) -> bool:
    return getattr(error, "sqlite_errorname", "") in {"SQLITE_FULL", "SQLITE_IOERR_WRITE"}

"""The zip archive that a Word or EPUB file is. Its parts are read in memory, within a limit."""

import io
import zipfile

from align.errors import TextError

# The whole Taishō canon is about this size as plain text.
MAX_TEXT_BYTES = 256 * 2**20
# Markup takes ten times its size once parsed. Word's is the wordiest, and shrinks to a fiftieth.
MAX_GROWTH, ALWAYS_ALLOWED_BYTES = 200, 16 * 2**20


class Package:
    def __init__(self, data: bytes) -> None:
        try:
            self._archive = zipfile.ZipFile(io.BytesIO(data))
        except Exception as error:
            raise _damaged(error) from error
        self.names = frozenset(self._archive.namelist())
        self._allowed = min(MAX_TEXT_BYTES, max(ALWAYS_ALLOWED_BYTES, MAX_GROWTH * len(data)))
        self._unpacked = 0

    def read(self, name: str) -> bytes:
        if name not in self.names:
            raise TextError(f"damaged: its part {name} is missing: save it again")
        part = self._archive.getinfo(name)
        self._unpacked += part.file_size
        if self._unpacked > self._allowed:
            limit = f"{self._allowed // 2**20} MiB"
            raise TextError(f"it unpacks to more than the limit of {limit}: save it as plain text")
        try:
            # Only these two are unpacked within a bound on memory, and the standards allow no other.
            if part.compress_type not in {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
                raise ValueError("an unknown method of packing")
            with self._archive.open(part) as file:
                return file.read(part.file_size + 1)
        except Exception as error:
            raise _damaged(error) from error


def _damaged(error: Exception) -> TextError:
    return TextError(f"damaged ({error or type(error).__name__}): fetch or save it again")

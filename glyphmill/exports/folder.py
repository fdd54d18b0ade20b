"""An output folder in which only our own earlier files are ever overwritten."""

import os
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import TextIO

from glyphmill.disk import replacing, write_text
from glyphmill.errors import GlyphmillError

LISTING = ".glyphmill-files"
UNSAFE = re.compile(r'[\x00-\x1f<>:"\\|?*]')


class OutputFolder:
    def __init__(self, path: Path, earlier: set[str], listing: TextIO) -> None:
        self.path, self._earlier, self._listing = path, earlier, listing
        self._taken: set[str] = set()
        self.written: set[str] = set()

    def stem_for(self, page: str, frame: int) -> str:
        """A page's path without its suffix, distinct even on a disk that ignores case."""
        parts = PurePosixPath(UNSAFE.sub("_", page)).with_suffix("").parts
        wanted = "/".join(part for part in parts if part.strip("./")) + (
            f"-{frame}" if frame else ""
        )
        stem, count = wanted, 1
        while (folded := unicodedata.normalize("NFC", stem).casefold()) in self._taken:
            count += 1
            stem = f"{wanted}~{count}"
        self._taken.add(folded)
        return stem

    @contextmanager
    def writing(self, name: str) -> Iterator[Path]:
        if os.path.lexists(self.path / name) and name not in self._earlier:
            raise GlyphmillError(
                f"{self.path / name}: exists and is not glyphmill's: choose another --out"
            )
        # Listed first, so that a file is never left unclaimed by an interruption.
        print(name, file=self._listing, flush=True)
        self.written.add(name)
        with replacing(self.path / name) as partial:
            yield partial

    def write(self, name: str, data: bytes | str) -> None:
        with self.writing(name) as partial:
            partial.write_bytes(data.encode() if isinstance(data, str) else data)


@contextmanager
def output_folder(path: Path, *, prune: bool) -> Iterator[OutputFolder]:
    """With `prune`, earlier files of ours that are not written again are removed."""
    if path.exists() and not path.is_dir():
        raise GlyphmillError(f"{path}: --out is a file, and this format needs a folder")
    path.mkdir(parents=True, exist_ok=True)
    with (path / LISTING).open("a+", encoding="utf-8", newline="\n") as listing:
        listing.seek(0)
        earlier = set(listing.read().split("\n")) - {""}
        folder = OutputFolder(path, earlier, listing)
        yield folder
    for stale in (path / name for name in earlier - folder.written if prune):
        if stale.resolve().is_relative_to(path.resolve()) and stale.is_file():
            stale.unlink()
            with suppress(OSError):
                stale.parent.rmdir()
    kept = folder.written if prune else folder.written | earlier
    write_text(path / LISTING, "".join(f"{name}\n" for name in sorted(kept)))

"""An output folder in which only our own earlier files, unchanged, are ever overwritten."""

import hashlib
import os
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple, TextIO

from glyphmill.errors import GlyphmillError
from glyphmill.store.folder import LISTING
from glyphmill.system.disk import DEVICE_NAME, digest_of, replacing, write_text

UNSAFE = re.compile(r'[\x00-\x1f<>:"\\|?*]')


class Entry(NamedTuple):
    kind: str
    digest: str


class OutputFolder:
    def __init__(self, path: Path, kind: str, listing: TextIO) -> None:
        self.path, self._kind, self._listing = path, kind, listing
        self._taken: set[str] = set()
        self._written: dict[str, Entry] = {}
        self._earlier: dict[str, set[Entry]] = {}
        listing.seek(0)
        for *entry, name in re.findall(r"^(\S+) (\S+) (.+)$", listing.read(), re.MULTILINE):
            self._earlier.setdefault(name, set()).add(Entry(*entry))

    def stem_for(self, page: str, frame: int) -> str:
        """A page's path without its suffix, distinct even on a disk that ignores case."""
        parts = PurePosixPath(UNSAFE.sub("_", page)).with_suffix("").parts
        parts = tuple("_" * bool(DEVICE_NAME.match(part)) + part for part in parts)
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
        if os.path.lexists(path := self.path / name) and not self._is_as_written(name):
            cause = (
                "was changed since glyphmill wrote it"
                if name in self._earlier
                else "is not glyphmill's"
            )
            raise GlyphmillError(f"{path}: exists and {cause}: move it, or choose another --out")
        with replacing(path, synced=path.exists()) as partial:
            yield partial
            self._written[name] = Entry(self._kind, digest_of(partial))
            # Listed first, so that a file is never left unclaimed by an interruption.
            print(*self._written[name], name, file=self._listing, flush=True)

    def write(self, name: str, data: bytes | str) -> None:
        data = data.encode() if isinstance(data, str) else data
        entry, path = Entry(self._kind, hashlib.sha256(data).hexdigest()), self.path / name
        if entry in self._earlier.get(name, ()) and path.is_file() and path.read_bytes() == data:
            self._written[name] = entry
            return
        with self.writing(name) as partial:
            partial.write_bytes(data)

    def _is_as_written(self, name: str, kind: str | None = None) -> bool:
        known = {e.digest for e in self._earlier.get(name, ()) if kind in (None, e.kind)}
        return bool(known) and (self.path / name).is_file() and digest_of(self.path / name) in known

    def prune(self) -> None:
        """Remove unchanged files of this kind that were not written again."""
        for name in self._earlier.keys() - self._written.keys():
            stale = self.path / name
            inside = stale.resolve().is_relative_to(self.path.resolve())
            if inside and self._is_as_written(name, self._kind):
                stale.unlink()
                with suppress(OSError):
                    stale.parent.rmdir()

    def listed(self) -> str:
        entries = self._earlier | {name: {entry} for name, entry in self._written.items()}
        return "".join(
            f"{entry.kind} {entry.digest} {name}\n"
            for name in sorted(entries)
            for entry in sorted(entries[name])
            if (self.path / name).exists()
        )


@contextmanager
def output_folder(path: Path, kind: str) -> Iterator[OutputFolder]:
    """`kind` is one word for what is written."""
    if path.exists() and not path.is_dir():
        raise GlyphmillError(f"{path}: --out is a file, and this format needs a folder")
    path.mkdir(parents=True, exist_ok=True)
    with (path / LISTING).open("a+", encoding="utf-8", newline="\n") as listing:
        folder = OutputFolder(path, kind, listing)
        yield folder
    write_text(path / LISTING, folder.listed())

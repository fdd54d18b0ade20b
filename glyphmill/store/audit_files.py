"""Write into a run's audit folder without losing what a user has put or changed there.

The folder lists the hash of each file that we wrote, as a folder of exports does.
"""

import csv
import os
import re
import shutil
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from glyphmill.store.folder import LISTING, RunFolder, is_litter
from glyphmill.system.console import warn
from glyphmill.system.disk import digest_of, replacing, replacing_folder, write_text

# Format 1 kept no list. These are the names that it wrote.
UNLISTED = re.compile(
    r"index\.html|\w+\.parquet|report/(style\.css|(characters|charts|core|overview|pages)\.js)"
    r"|report/data/(overview|pages|classes|(page|class|collation)/[\d-]+)\.js"
)


class AuditFiles:
    """The caller holds the run."""

    def __init__(self, run: RunFolder) -> None:
        self._run, self._listing = run, run.audit / LISTING
        self._known: dict[str, set[str]] = {}
        with suppress(FileNotFoundError):
            listed = self._listing.read_text("utf-8", "replace")
            for digest, name in re.findall(r"^audit (\S+) (.+)$", listed, re.MULTILINE):
                self._known.setdefault(name, set()).add(digest)

    @contextmanager
    def replacing(self, path: Path) -> Iterator[Path]:
        """For a file that must be up to date. A user's version of it is set aside."""
        with replacing(path) as partial:
            yield partial
            if path.is_file() and not self._is_ours(path):
                self._set_aside(path)
            self._enter({path: digest_of(partial)})

    @contextmanager
    def replacing_report(self) -> Iterator[Path]:
        """A user's own files in the report's folder stay where they are."""
        place = self._run.report_files
        with replacing_folder(place) as folder:
            yield folder
            new = {place / path.relative_to(folder): digest_of(path) for path in _files(folder)}
            for path in _files(place):
                if is_litter(path.name) or self._is_ours(path):
                    continue
                if path in new:
                    self._set_aside(path)
                else:
                    (kept := folder / path.relative_to(place)).parent.mkdir(
                        parents=True, exist_ok=True
                    )
                    shutil.copy2(path, kept, follow_symlinks=False)
            self._enter(new)

    def write_sheet(self, path: Path, write: Callable[[Path], None]) -> None:
        """For a CSV, which users annotate and keep open. Theirs stays, and ours goes beside it."""
        with TemporaryDirectory() as folder:
            write(new := Path(folder, path.name))
            digest, target = digest_of(new), path
            for attempt in count(1):
                if not (cause := self._put_sheet(new, digest, target)):
                    break
                suffix = f"-{attempt}" * (attempt > 1)
                blocked, target = target, path.with_stem(f"{path.stem}-new{suffix}")
                warn(f"{blocked}: {cause}, so it is left as it is; the new table is {target.name}")

    def _put_sheet(self, new: Path, digest: str, target: Path) -> str:
        """Why it could not be put there, or ""."""
        try:
            if target.exists() and digest_of(target) != digest and not self._is_ours(target):
                if self._name(target) in self._known or _columns(target) != _columns(new):
                    return "it has your changes"
                self._set_aside(target, "may have your changes")
            self._enter({target: digest})
            with replacing(target) as partial:
                shutil.copyfile(new, partial)
        except PermissionError:
            if not target.exists():
                raise
            return "it is open in another program"
        return ""

    def _name(self, path: Path) -> str:
        return path.relative_to(self._run.audit).as_posix()

    def _is_ours(self, path: Path) -> bool:
        if (known := self._known.get(self._name(path))) is None:
            return bool(UNLISTED.fullmatch(self._name(path)))
        return path.is_file() and digest_of(path) in known

    def _set_aside(self, path: Path, cause: str = "has your changes") -> None:
        copy = self._run.audit / "edited" / f"{path.stem}-{digest_of(path)[:8]}{path.suffix}"
        with replacing(copy) as partial:
            shutil.copyfile(path, partial)
        warn(f"{path}: it {cause}, and is written again; the earlier one is now {copy}")

    def _enter(self, digests: dict[Path, str]) -> None:
        """Before the files are replaced, so that after an interruption old and new are both known."""
        names = {self._name(path): digest for path, digest in digests.items()}
        self._known = {
            name: known for name, known in self._known.items() if (self._run.audit / name).exists()
        }
        for name, digest in names.items():
            path = self._run.audit / name
            present = {digest_of(path)} if path.is_file() and self._is_ours(path) else set()
            self._known[name] = {digest} | present
        lines = (f"audit {d} {name}\n" for name, own in self._known.items() for d in sorted(own))
        write_text(self._listing, "".join(lines))


def _files(folder: Path) -> Iterator[Path]:
    """Links count as files, and are not followed."""
    for parent, folders, files in os.walk(folder):
        paths = (Path(parent, name) for name in (*folders, *files))
        yield from (path for path in paths if path.is_symlink() or not path.is_dir())


def _columns(sheet: Path) -> Collection[int]:
    """How many cells its rows have. Notes nearly always add one."""
    with sheet.open(encoding="utf-8", errors="replace", newline="") as file, suppress(csv.Error):
        return {len(row) for row in csv.reader(file)}
    return ()

"""The run folder: what it holds, whose it is, and who may write to it now."""

import errno
import json
import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from glyphmill import __version__
from glyphmill.errors import GlyphmillError
from glyphmill.store.cache import Cache
from glyphmill.system.disk import restore, write_json

RUN_FORMAT = 1
JUNK = frozenset(["thumbs.db", "desktop.ini", "__macosx", "ehthumbs.db", "@eadir", "$recycle.bin"])
LOCK, RECORD, CARD = ".glyphmill.lock", "run.json", "README.md"
LEDGER, CORRECTIONS = "glyphs.sqlite", "corrections.sqlite"
# In a folder that users may add to: the hash of each file that we wrote.
LISTING = ".glyphmill-files"
OUR_DATASET_FILES = re.compile(r"README\.md|[^/]+/(train|validation|test)-\d+-of-\d+\.parquet")


def is_junk(name: str) -> bool:
    """What file managers, editors and archivers leave behind."""
    return name.startswith((".", "~$")) or name.endswith("~") or name.lower() in JUNK


def is_run(folder: Path) -> bool:
    return _stored_record(folder) is not None or _has_lost_record(folder)


def _stored_record(folder: Path) -> dict[str, Any] | None:
    try:
        record = json.loads((folder / RECORD).read_bytes())
        return record if record["generator"] == "glyphmill" else None
    except (OSError, ValueError, LookupError, TypeError):
        return None


def _has_lost_record(folder: Path) -> bool:
    """A power failure can leave run.json empty. The run is then known by its other files."""
    for name in LEDGER, CORRECTIONS:
        with suppress(OSError), (folder / name).open("rb") as file:
            if file.read(6) == b"SQLite" and (name == LEDGER or (folder / "dataset").is_dir()):
                return _stored_record(folder) is None
    with suppress(OSError):
        return (folder / LOCK).exists() and not (folder / RECORD).stat().st_size
    return False


def dataset_in(folder: Path) -> Path:
    """The dataset of a run, or the folder itself if it is no run."""
    return RunFolder(folder).dataset if (folder / RECORD).is_file() or is_run(folder) else folder


def preview_name(scan_hash: str, frame: int) -> str:
    return f"{scan_hash}-{frame}.jpg"


def refuse_foreign(folder: Path, ours: re.Pattern[str]) -> None:
    """Before a folder is replaced whole: it must hold nothing that a user put there."""
    for path in folder.rglob("*"):
        name = path.relative_to(folder).as_posix()
        if not path.is_dir() and not is_litter(path.name) and not ours.fullmatch(name):
            raise GlyphmillError(f"{path}: not written by glyphmill, and would be lost: move it")


def is_litter(name: str) -> bool:
    return name.lower() in JUNK | {".ds_store", LOCK} or bool(
        re.match(r"\._|\.\w+\.partial$", name)
    )


@dataclass(frozen=True)
class RunFolder:
    path: Path
    scans: tuple[Path, ...] = ()  # where the user says that its scans are now
    original: Path | None = None  # the read-only run for which this folder stands in

    @property
    def dataset(self) -> Path:
        return self.path / "dataset"

    @property
    def card(self) -> Path:
        return self.dataset / CARD

    def edited_card(self, digest: str) -> Path:
        return self.path / f"edited-card-{digest[:8]}.md"

    def has_rows(self) -> bool:
        return any(self.dataset.glob("*/*.parquet"))

    @property
    def audit(self) -> Path:
        return self.path / "audit"

    def table(self, name: str) -> Path:
        return self.audit / f"{name}.parquet"

    @property
    def report(self) -> Path:
        return self.audit / "index.html"

    @property
    def report_files(self) -> Path:
        return self.audit / "report"

    @property
    def collation(self) -> Path:
        return self.audit / "collation.csv"

    @property
    def steady(self) -> Path:
        return self.audit / "steady.csv"

    @property
    def proposed_styles(self) -> Path:
        return self.audit / "styles.toml"

    def preview(self, scan_hash: str, frame: int) -> Path:
        name = Path("audit", "scans", preview_name(scan_hash, frame))
        stored = self.original and (self.original / name).is_file()
        return (self.original if self.original and stored else self.path).absolute() / name

    @property
    def models(self) -> Path:
        return self.path / "models"

    def model(self, style: str) -> Path:
        return self.models / style

    @property
    def cache(self) -> Cache:
        return Cache(self.path.absolute() / "cache")

    def has_ledger(self) -> bool:
        return self.ledger.exists()

    @property
    def ledger(self) -> Path:
        """Its catalogue."""
        return self.path / LEDGER

    @property
    def parts(self) -> Path:
        """The ledger's Arrow files."""
        return self.path.absolute() / "ledger"

    @property
    def corrections(self) -> Path:
        return self.path / CORRECTIONS

    @staticmethod
    def open(path: Path) -> "RunFolder":
        run = RunFolder(path)
        run.record()
        return run

    @staticmethod
    def check_free(path: Path) -> None:
        """An output folder must be new, empty or an earlier run."""
        if path.exists() and not path.is_dir():
            raise GlyphmillError(f"{path}: --out is a file, not a folder")
        if is_run(path):
            refuse_foreign(RunFolder.open(path).dataset, OUR_DATASET_FILES)
        elif path.exists() and (held := [p.name for p in path.iterdir() if not is_litter(p.name)]):
            raise GlyphmillError(
                f"{path}: holds {min(held)!r} and is not a glyphmill run: choose a new or empty --out"
            )

    def record(self) -> dict[str, Any]:
        """The contents of run.json."""
        if not is_run(self.path):
            cause = "run.json is missing or damaged" if self.path.exists() else "it does not exist"
            raise GlyphmillError(f"{self.path}: not a glyphmill run: {cause}")
        record = _stored_record(self.path) or {"format": RUN_FORMAT}
        if not isinstance(record.get("format"), int) or record["format"] > RUN_FORMAT:
            raise GlyphmillError(
                f"{self.path}: run format {record.get('format')} is newer than this glyphmill reads"
                f" ({RUN_FORMAT}): upgrade glyphmill"
            )
        return record

    def has_lost_record(self) -> bool:
        return _has_lost_record(self.path)

    def is_writable(self) -> bool:
        """Permissions do not tell: the disk may be mounted read-only."""
        try:
            tempfile.TemporaryFile(dir=self.path).close()
            for path in filter(Path.exists, (self.ledger, self.corrections, self.path / LOCK)):
                if not os.access(path, os.W_OK):
                    return False
        except OSError as error:
            if error.errno not in {errno.EACCES, errno.EPERM, errno.EROFS}:
                raise
            return False
        return True

    def update(self, **entries: Any) -> None:
        earlier = self.record() if is_run(self.path) else {}
        own = {"generator": "glyphmill", "format": RUN_FORMAT, "version": __version__}
        write_json(self.path / RECORD, own | earlier | own | entries)

    @contextmanager
    def writing(self) -> Iterator["RunFolder"]:
        """Hold the folder. The system frees the lock when its holder dies, however it dies."""
        self.path.mkdir(parents=True, exist_ok=True)
        if not self.is_writable():
            raise GlyphmillError(f"{self.path}: it is read-only: copy it to where you can write")
        lock = FileLock(self.path / LOCK)
        try:
            lock.acquire(blocking=False)
        except Timeout as error:
            raise GlyphmillError(
                f"{self.path}: another glyphmill is writing to this run; wait for it to end"
            ) from error
        try:
            if not is_run(self.path):
                self.update()
            for folder in (self.path, self.audit):
                for partial in filter(Path.is_file, folder.glob(".*.partial")):
                    partial.unlink()
            restore(self.dataset)
            for old in self.models.glob(".*.old"):
                restore(old.with_name(old.stem[1:]))
            yield self
        finally:
            lock.release()

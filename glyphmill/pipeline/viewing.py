"""Open a run to look at it, even if it lies where nothing can be written."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from glyphmill.pipeline.publish import bring_up_to_date, is_up_to_date, record_of
from glyphmill.pipeline.selection import upgrade
from glyphmill.store.folder import RunFolder
from glyphmill.store.ledger import needs_upgrade, open_ledger
from glyphmill.system.console import warn


@contextmanager
def up_to_date(run: RunFolder) -> Iterator[RunFolder]:
    """The run with all its corrections applied, and held. A read-only one has a stand-in."""
    with viewed(run) as folder, folder.writing():
        bring_up_to_date(folder)
        yield folder


@contextmanager
def viewed(run: RunFolder) -> Iterator[RunFolder]:
    """The run, or if it is read-only a stand-in that can be upgraded and is then thrown away."""
    if run.is_writable():
        make_current(run)
        yield run
        return
    with TemporaryDirectory(prefix="glyphmill-") as temporary:
        stand_in = replace(run, path=Path(temporary), original=run.path)
        stand_in.update(**run.record())
        needs_upgrade(run)  # which names a catalogue that is missing or damaged
        if run.corrections.is_file():
            shutil.copyfile(run.corrections, stand_in.corrections)
        if run.parts.is_dir():
            _mirror(run.parts, stand_in.parts)
        shutil.copyfile(run.ledger, stand_in.ledger)
        make_current(stand_in)
        _link_dataset(run, stand_in)
        yield stand_in


def make_current(run: RunFolder) -> None:
    """Upgrade a ledger of an earlier format. The run is held only for that."""
    if run.has_ledger() and needs_upgrade(run):
        with run.writing():
            upgrade(run)


def _mirror(source: Path, folder: Path) -> None:
    """Folders that can be written to, with a link to each file if the system has links."""
    for path in filter(Path.is_file, source.rglob("*")):
        (twin := folder / path.relative_to(source)).parent.mkdir(parents=True, exist_ok=True)
        try:
            twin.symlink_to(path)
        except OSError:
            shutil.copyfile(path, twin)


def mended_record(run: RunFolder) -> dict[str, Any]:
    """What run.json says. If it is damaged it is made again from the ledger, and written if it can be."""
    if not run.has_lost_record() or not run.has_ledger():
        return run.record()
    warn(f"{run.path}: run.json is empty, missing or damaged, and is rebuilt from the ledger")
    with viewed(run) as folder, folder.writing(), open_ledger(folder) as ledger:
        folder.update(**record_of(ledger))
        return folder.record()


def _link_dataset(run: RunFolder, stand_in: RunFolder) -> None:
    """One that needs no change is used where it lies, if the system has links."""
    with suppress(OSError):
        stand_in.dataset.symlink_to(run.dataset.absolute(), target_is_directory=True)
        if not is_up_to_date(stand_in):
            stand_in.dataset.unlink()

"""Make one job of a manifest and the options that were given beside it."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from glyphmill.errors import GlyphmillError
from glyphmill.job.manifest import read_manifest
from glyphmill.job.settings import Job, Reading, Selection, Shelf


def base_job(
    manifest: Path | None,
    scans: Sequence[Path],
    style: str | None,
    title: str | None,
    encoding: str | None,
) -> Job:
    if manifest:
        if manifest.is_dir():
            raise GlyphmillError(f"{manifest}: a folder, not a manifest: use --scans or --texts")
        if scans or style or title:
            raise GlyphmillError("a manifest takes the place of --scans, --style and --title")
        return read_manifest(manifest, Reading(encoding=encoding).encoding)
    if not (scans and style):
        raise GlyphmillError("give --scans DIR --texts DIR --style NAME, or a manifest")
    return Job(tuple(Shelf(folder, style, title or "") for folder in scans), ())


def changed_reading(base: Reading, **options: Any) -> Reading:
    """An option that is None, empty or False changes nothing."""
    changes = {name: value for name, value in options.items() if value}
    if changes.get("engine", base.engine) != base.engine:
        changes.setdefault("lang", "")
    return replace(base, **changes)


def selection_changes(min_confidence: float | None, top_n: int | None) -> dict[str, Any]:
    """None changes nothing, and a `top_n` of 0 lifts the limit."""
    changes: dict[str, Any] = {} if top_n is None else {"top_n": top_n or None}
    if min_confidence is not None:
        changes["min_confidence"] = min_confidence
    checked = Selection(**changes)
    return {name: getattr(checked, name) for name in changes}

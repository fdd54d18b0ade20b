"""Make one job of a manifest and the options that were given beside it."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from glyphmill.errors import GlyphmillError
from glyphmill.job.manifest import read_manifest
from glyphmill.job.settings import Job, Reading, Shelf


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
    if not isinstance(style, str) or not isinstance(title, str | None):
        raise GlyphmillError("style and title must be strings")
    return Job(tuple(Shelf(folder, style, title or "") for folder in scans), ())


def changed_reading(base: Reading, **options: Any) -> Reading:
    """An option that is None, empty or False changes nothing."""
    changes = {name: value for name, value in options.items() if value}
    if changes.get("engine", base.engine) != base.engine:
        changes.setdefault("lang", "")
    return replace(base, **changes)


def selection_changes(min_confidence: float | None, top_n: int | None) -> dict[str, Any]:
    """None changes nothing, and a `top_n` of 0 lifts the limit."""
    changes: dict[str, Any] = {}
    if top_n is not None:
        if not isinstance(top_n, Integral):
            raise GlyphmillError(f"top_n is {top_n!r}, not a whole number")
        changes["top_n"] = int(top_n) or None
    if min_confidence is not None:
        if not isinstance(min_confidence, Real):
            raise GlyphmillError(f"min_confidence is {min_confidence!r}, not a number")
        changes["min_confidence"] = float(min_confidence)
    return changes

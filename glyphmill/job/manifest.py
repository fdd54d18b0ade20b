"""Read a TOML manifest of volumes, styles, titles and settings."""

import difflib
import tomllib
from collections.abc import Container
from pathlib import Path
from typing import Any

from align.errors import TextError
from align.formats.files import read_text
from glyphmill.errors import GlyphmillError
from glyphmill.job.settings import Job, Reading, Selection, Shelf

TOP: dict[str, Any] = dict.fromkeys(["texts", "page_texts", "variants"], (str, list))
TOP |= {"settings": dict, "volume": (list, dict)}
VOLUME = dict.fromkeys(["scans", "style", "title", "name", "model"], str)
READING = dict.fromkeys(["script", "engine", "lang", "encoding"], str)
SELECTION = {"min_confidence": (float, int), "top_n": int}
TYPE_NAMES = {str: "text in quotes", float: "a number", int: "a whole number", dict: "a table"}
TYPE_NAMES[list] = "a list of tables, each under [[volume]]"


def read_manifest(path: Path, encoding: str | None = None) -> Job:
    try:
        return _job(tomllib.loads(read_text(path, encoding)), path.parent)
    except tomllib.TOMLDecodeError as error:
        windows = "scape" in str(error) or "hex" in str(error)
        hint = "; write a path with / or in 'single quotes'" if windows else ""
        raise GlyphmillError(f"{path}: not valid TOML: {error}{hint}") from error
    except (TextError, GlyphmillError, RecursionError) as error:
        raise GlyphmillError(f"{path}: {error}") from error


def _job(manifest: dict[str, Any], folder: Path) -> Job:
    def located(name: Any, key: str) -> Path:
        if not isinstance(name, str) or not name.strip() or "\0" in name:
            raise GlyphmillError(f"{key} must hold paths in quotes, not {name!r}")
        path = folder / _at_home(name)
        # A manifest written on Windows should work elsewhere.
        return path if path.exists() else folder / _at_home(name.strip().replace("\\", "/"))

    def paths(key: str) -> tuple[Path, ...]:
        names = manifest.get(key, [])
        return tuple(located(name, key) for name in ([names] if isinstance(names, str) else names))

    _check(manifest, TOP, "the top level")
    settings = manifest.get("settings", {})
    _check(settings, READING | SELECTION, "[settings]")
    if settings.get("top_n") == 0:
        del settings["top_n"]
    volumes = manifest.get("volume", [])
    shelves = []
    for number, volume in enumerate([volumes] if isinstance(volumes, dict) else volumes, 1):
        _check(volume, VOLUME, f"[[volume]] {number}", required=("scans", "style"))
        files = {key: located(volume[key], key) for key in ("scans", "model") if key in volume}
        shelves.append(Shelf(**volume | files))
    if not shelves:
        raise GlyphmillError("it lists no [[volume]]")
    return Job(
        tuple(shelves),
        paths("texts"),
        paths("variants"),
        Reading(**{key: settings[key] for key in READING if key in settings}),
        Selection(**{key: settings[key] for key in SELECTION if key in settings}),
        paths("page_texts"),
    )


def _at_home(name: str) -> Path:
    try:
        return Path(name).expanduser()
    except RuntimeError:  # there is no such user
        return Path(name)


def _check(table: Any, known: dict[str, Any], where: str, required: tuple[str, ...] = ()) -> None:
    if not isinstance(table, dict):
        raise GlyphmillError(f"{where} must be a table, not {table!r}")
    for key, value in table.items():
        if key not in known:
            raise GlyphmillError(f"unknown key {key!r} in {where}: {_advice(key, known)}")
        kinds = known[key] if isinstance(known[key], tuple) else (known[key],)
        if isinstance(value, bool) or not isinstance(value, kinds):
            raise GlyphmillError(f"{key} in {where} must be {TYPE_NAMES[kinds[0]]}, not {value!r}")
    for key in required:
        if key not in table:
            raise GlyphmillError(f"{where} has no {key}")


def _advice(key: str, known: dict[str, Any]) -> str:
    homes: dict[str, Container[str]] = {
        "at the top, above every table": TOP,
        "under [[volume]]": VOLUME,
    }
    for home, keys in (homes | {"under [settings]": READING | SELECTION}).items():
        if key in keys:
            return f"it belongs {home}"
    close = difflib.get_close_matches(key.lower(), known, n=1)
    return f"did you mean {close[0]!r}?" if close else f"the keys are {', '.join(known)}"

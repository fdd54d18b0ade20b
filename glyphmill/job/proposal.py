"""Write a manifest that gives each group of volumes a style."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomli_w

from extractor.sources.scans import holder_of
from glyphmill.job.manifest import READING, SELECTION
from glyphmill.store.records import PageRecord

HEADING = """# The styles that glyphmill proposes. To change them, edit a copy of this file.
# A volume of which there was too little to judge keeps its style.
# A folder's volumes take its style if it holds scans of its own.

"""


@dataclass(frozen=True)
class Place:
    """Where a volume's scans are."""

    volume: str
    style: str
    shelf: Mapping[str, Any]  # as the run's settings have it


def proposed_manifest(
    settings: Mapping[str, Any],
    selection: Mapping[str, Any],
    pages: Iterable[PageRecord],
    groups: Mapping[tuple[str, str], int | None],
) -> str:
    """`groups` is by volume and style."""
    volumes, names = [], set()
    for folder, place in _places(pages, settings["volumes"]).items():
        style = f"group-{group}" if (group := groups[place.volume, place.style]) else place.style
        entry = {"scans": str(folder), "style": style}
        entry |= {key: place.shelf[key] for key in ("title", "model") if place.shelf.get(key)}
        volumes.append(entry if place.volume in names else entry | {"name": place.volume})
        names.add(place.volume)
    manifest = {
        key: settings[key] for key in ("texts", "page_texts", "variants") if settings.get(key)
    }
    chosen = {key: {**settings, **selection}.get(key) for key in (*READING, *SELECTION)}
    manifest["settings"] = {key: value for key, value in chosen.items() if value not in (None, "")}
    return HEADING + tomli_w.dumps(manifest | {"volume": volumes})


def _places(pages: Iterable[PageRecord], shelves: list[dict[str, Any]]) -> dict[Path, Place]:
    """Each volume's folder or archive, or its file if that was named alone. None lies in another."""
    by_path = {Path(shelf["scans"]): shelf for shelf in shelves}
    places: dict[Path, Place] = {}
    for page in pages:
        file = holder_of(page.scan_path)
        folder = file if file in by_path or file != page.scan_path else file.parent
        if folder not in places:
            shelf = next((by_path[p] for p in (folder, *folder.parents) if p in by_path), {})
            places[folder] = Place(page.volume, page.style, shelf)
    return {path: place for path, place in places.items() if places.keys().isdisjoint(path.parents)}

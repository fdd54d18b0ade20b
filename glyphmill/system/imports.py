"""Keep a user's own train.py, align.py and the like from standing in for our packages."""

import sys
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

SIBLINGS = ("align", "curate", "extractor", "train")


class _SiblingFinder:
    """Finds our other packages in the folder that holds glyphmill itself."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        home = str(Path(__file__).parents[2])
        return PathFinder.find_spec(name, [home]) if name in SIBLINGS else None


def prefer_own_packages() -> None:
    """For the command and its workers only. A user's program keeps its own `import train`."""
    sys.meta_path.insert(0, _SiblingFinder())

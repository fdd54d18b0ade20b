"""Turn scans of old books and their transcriptions into labelled glyph datasets.

The public API is what this module exports. Everything else may change between releases.
"""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

from glyphmill.errors import GlyphmillError
from glyphmill.system.imports import own_packages

if TYPE_CHECKING:
    from glyphmill.api import Run, extract, merge, open_run, read_pages
    from glyphmill.loaders.dataset import load_dataset
    from glyphmill.loaders.model import load_model

# onnxruntime reports to its maker unless this is set when it loads. Every worker, local or on
# Ray, imports this package before its first task.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"

__version__ = "0.1.0"
__all__ = [
    "GlyphmillError",
    "Run",
    "__version__",
    "extract",
    "load_dataset",
    "load_model",
    "merge",
    "open_run",
    "read_pages",
]

# Imported on first use, so that `glyphmill --help` loads no numerical library.
_HOMES = {
    **dict.fromkeys(["Run", "extract", "merge", "open_run", "read_pages"], "glyphmill.api"),
    "load_dataset": "glyphmill.loaders.dataset",
    "load_model": "glyphmill.loaders.model",
}


def _load(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'glyphmill' has no attribute {name!r}")
    with own_packages():
        return getattr(import_module(_HOMES[name]), name)


# Hidden from type checkers, which would take it that any misspelt name exists.
if not TYPE_CHECKING:
    __getattr__ = _load


def __dir__() -> list[str]:
    return __all__

"""The whole job from Python. The command line is a thin layer on this package.

Arguments have the names and meanings of the command's flags. Each function imports the heavy
parts that it needs when it is called. Only what `glyphmill` exports is public: the rest serves the
command line.
"""

from glyphmill.api.extraction import extract, merge
from glyphmill.api.failures import plain_errors
from glyphmill.api.reading import read_pages, reading_pages, write_pages
from glyphmill.api.runs import Run, open_run
from glyphmill.api.scoring import evaluate
from glyphmill.api.viewing import overview, review

__all__ = [
    "Run",
    "evaluate",
    "extract",
    "merge",
    "open_run",
    "overview",
    "plain_errors",
    "read_pages",
    "reading_pages",
    "review",
    "write_pages",
]

"""Progress bars and messages. Users' text is shown, never interpreted by the terminal.

Messages go to the logger "glyphmill". The command prints them all. A Python program sees only the
warnings, unless it sets up logging.
"""

import logging
import re
import shlex
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")
LOG = logging.getLogger("glyphmill")
UNPRINTABLE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    return UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def say(text: str = "") -> None:
    LOG.info("%s", printable(text))


def warn(text: str) -> None:
    LOG.warning("%s", printable(text))


class _Terminal(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        from tqdm import tqdm

        if record.levelno < logging.WARNING:
            print(record.getMessage(), flush=True)
        else:
            tqdm.write(f"warning: {record.getMessage()}", file=sys.stderr)


@contextmanager
def to_terminal() -> Iterator[None]:
    """Print every message of the block."""
    handler, level, propagate = _Terminal(), LOG.level, LOG.propagate
    LOG.addHandler(handler)
    LOG.setLevel(logging.INFO)
    LOG.propagate = False
    try:
        yield
    finally:
        LOG.removeHandler(handler)
        LOG.setLevel(level)
        LOG.propagate = propagate


def command(*words: str | Path) -> str:
    """A command to copy into a shell."""
    paths = (f"./{w}" if isinstance(w, Path) and str(w).startswith("-") else str(w) for w in words)
    return shlex.join(["glyphmill", *paths])


def progress(items: Iterable[T], what: str, total: int | None, unit: str = "page") -> Iterable[T]:
    from tqdm import tqdm

    # A log file gets a line now and then, not ten a second.
    interval = 0.2 if sys.stderr.isatty() or "ipykernel" in sys.modules else 30
    return tqdm(items, what, total, unit=unit, mininterval=interval, maxinterval=60)

"""Progress bars and messages. Users' text is shown, never interpreted by the terminal."""

import re
import shlex
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")
UNPRINTABLE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    return UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def say(text: str = "") -> None:
    print(printable(text), flush=True)


def warn(text: str) -> None:
    from tqdm import tqdm

    tqdm.write(printable(f"warning: {text}"), file=sys.stderr)


def command(*words: str | Path) -> str:
    """A command to copy into a shell."""
    paths = (f"./{w}" if isinstance(w, Path) and str(w).startswith("-") else str(w) for w in words)
    return shlex.join(["glyphmill", *paths])


def progress(items: Iterable[T], what: str, total: int | None, unit: str = "page") -> Iterable[T]:
    from tqdm import tqdm

    # A log file gets a line now and then, not ten a second.
    interval = 0.2 if sys.stderr.isatty() else 30
    return tqdm(items, what, total, unit=unit, mininterval=interval, maxinterval=60)

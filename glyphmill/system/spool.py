"""Hold a stream of results on disk until all have come."""

import pickle
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")


def spooled(items: Iterable[T], folder: Path) -> Iterator[T]:
    """Takes all the items now, into a private file in `folder`, and gives them again in order."""
    spool, count = tempfile.TemporaryFile(dir=folder), 0  # noqa: SIM115
    for item in items:
        pickle.dump(item, spool)
        count += 1

    def replay() -> Iterator[T]:
        with spool:
            spool.seek(0)
            yield from (pickle.load(spool) for _ in range(count))

    return replay()

"""What can go wrong with a user's scans, models and engines."""

from collections.abc import Iterator
from contextlib import contextmanager


class ScanError(ValueError):
    """One scan cannot be read. The message gives the cause; the caller names the file."""


class SetupError(ValueError):
    """A model, engine or device is missing or unusable, so no page can be read."""


@contextmanager
def one_page() -> Iterator[None]:
    """Whatever goes wrong with a page is a ScanError. A full disk or a bad set-up ends the run."""
    try:
        yield
    except (ScanError, SetupError, OSError):
        raise
    except MemoryError as error:
        raise ScanError("too large for the memory of this machine") from error
    except Exception as error:
        raise ScanError(f"glyphmill failed on it, which is a bug: {error!r}") from error

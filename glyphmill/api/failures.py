"""Turn what bad input or the machine causes into the one error that the API raises."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager

from curate.reading import DatasetError
from extractor.errors import SetupError
from glyphmill.api.paths import PathLike, as_path
from glyphmill.errors import GlyphmillError
from glyphmill.store.errors import StorageError, is_disk_full

DISK_FULL = "the disk is full. Earlier results are intact: free some space and run again"


@contextmanager
def plain_errors(where: PathLike) -> Iterator[None]:
    """Whatever bad input or the machine causes in the block leaves it as a GlyphmillError."""
    place = as_path(where)
    try:
        yield
    except (SetupError, DatasetError) as error:
        raise GlyphmillError(str(error)) from error
    except BrokenPipeError:
        raise
    except OSError as error:
        # NumPy reports a short write in words alone.
        short = error.errno is None and " written" in str(error)
        if short or error.errno in {errno.ENOSPC, errno.EDQUOT, errno.EFBIG}:
            raise GlyphmillError(f"{place}: {DISK_FULL}") from error
        raise GlyphmillError(f"{error.filename or place}: {error.strerror or error}") from error
    except StorageError as error:
        raise GlyphmillError(f"{place}: {DISK_FULL if is_disk_full(error) else error}") from error

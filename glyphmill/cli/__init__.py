"""The `glyphmill` command."""

import errno
import os
import sqlite3
import sys
from collections.abc import Sequence
from pathlib import Path

from glyphmill.cli.arguments import build_parser
from glyphmill.errors import GlyphmillError
from glyphmill.system.console import printable
from glyphmill.system.imports import prefer_own_packages

DISK_FULL = "the disk is full. Earlier results are intact: free some space and run again"


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    arguments = build_parser().parse_args(argv)
    prefer_own_packages()
    from curate.reading import DatasetError
    from extractor.errors import SetupError
    from glyphmill.cli import commands

    where = getattr(arguments, "out", None) or getattr(arguments, "run", None) or Path()
    try:
        return getattr(commands, arguments.command)(arguments) or 0
    except (GlyphmillError, SetupError, DatasetError) as error:
        message = str(error)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        # NumPy reports a short write in words alone.
        short = error.errno is None and " written" in str(error)
        full = short or error.errno in {errno.ENOSPC, errno.EDQUOT, errno.EFBIG}
        cause = DISK_FULL if full else error.strerror or error
        message = f"{where if full else error.filename or where}: {cause}"
    except sqlite3.DatabaseError as error:
        full = error.sqlite_errorname in {"SQLITE_FULL", "SQLITE_IOERR_WRITE"}
        message = f"{where}: {DISK_FULL if full else error}"
    except KeyboardInterrupt:
        print("\nInterrupted. Run the same command again to go on.", file=sys.stderr)
        return 130
    print(printable(f"glyphmill: error: {message}"), file=sys.stderr)
    return 1

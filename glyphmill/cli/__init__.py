"""The `glyphmill` command."""

import os
import sys
from collections.abc import Sequence

from glyphmill.cli.arguments import build_parser
from glyphmill.errors import GlyphmillError
from glyphmill.system.console import printable, to_terminal
from glyphmill.system.imports import prefer_own_packages


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    prefer_own_packages()
    arguments = build_parser().parse_args(argv)
    from glyphmill.cli import commands

    try:
        with to_terminal():
            getattr(commands, arguments.command)(arguments)
        return 0
    except GlyphmillError as error:
        message = str(error)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:  # while the result was printed
        message = error.strerror or str(error)
    except KeyboardInterrupt:
        print("\nInterrupted. Run the same command again to go on.", file=sys.stderr)
        return 130
    print(printable(f"glyphmill: error: {message}"), file=sys.stderr)
    return 1

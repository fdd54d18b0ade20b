"""`python -m glyphmill`."""

import sys

from glyphmill.cli import main

if __name__ == "__main__":
    sys.exit(main())

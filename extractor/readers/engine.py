"""What every engine offers. An engine reads; boxes and reading order are never its own."""

from collections.abc import Callable, Mapping, Sequence
from typing import ClassVar, Protocol

import numpy as np

from extractor.page import Readings
from extractor.readers.baseline import Baseline
from extractor.readers.frames import Frames

# Bad boxes by the detector's score, on generated pages: `python -m train.detector` prints these.
BOX_ERRORS = {0.35: 0.51, 0.45: 0.31, 0.55: 0.17, 0.65: 0.063, 0.75: 0.016, 0.85: 0.0027, 0.95: 0}


class Engine(Protocol):
    """Subclass it to take these defaults."""

    # `--lang` means something to it.
    takes_language: ClassVar[bool] = False
    # It weighs many candidates for any crop. So a box in which it sees nothing is no glyph, and
    # other cuts can be tried on it.
    weighs_candidates: ClassVar[bool] = False
    # Its reading of a page lies in a file beside the scan, and is at hand only with that page.
    reads_sidecars: ClassVar[bool] = False
    # Its error table: the share of bad boxes among those that it lets pass, by their score.
    box_errors: ClassVar[Mapping[float, float]] = BOX_ERRORS

    def __init__(self, language: str, baseline: Callable[[], Baseline]) -> None:
        """Raise SetupError if it cannot work. `baseline` opens the stock recogniser."""

    @property
    def identity(self) -> str:
        """Whatever besides its name decides what it reads. Pages are cached under both."""

    def knows(self, character: str) -> bool:
        """Whether it could ever read this character. If not, it is no witness against a label."""
        return True

    def read_cells(self, cells: np.ndarray) -> Readings:
        """Candidates for square cells of ink, uint8 (n, side, side), in reading order."""

    def check_cells(self, cells: np.ndarray) -> Readings:
        """As `read_cells`, for second opinions and for dense pages in `extract`. It may be rougher."""
        return self.read_cells(cells)

    def read_lines(self, lines: Sequence[np.ndarray]) -> Sequence[str | Frames]:
        """For each horizontal line of ink, uint8 (height, width), its frames or else its text."""

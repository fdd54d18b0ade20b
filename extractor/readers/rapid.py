"""The default engine: the stock recogniser by itself."""

from collections.abc import Callable, Sequence

import numpy as np

from extractor.page import Readings
from extractor.readers.baseline import Baseline
from extractor.readers.engine import Engine
from extractor.readers.frames import Frames


class RapidOcr(Engine):
    weighs_candidates = True

    def __init__(self, language: str, baseline: Callable[[], Baseline]) -> None:
        self._baseline = baseline

    @property
    def identity(self) -> str:
        return ""  # its one network is pinned, so READER_VERSION covers it

    def knows(self, character: str) -> bool:
        return self._baseline().knows(character)

    def read_cells(self, cells: np.ndarray) -> Readings:
        return self._baseline().read(cells)

    def check_cells(self, cells: np.ndarray) -> Readings:
        return self._baseline().read_quickly(cells)

    def read_lines(self, lines: Sequence[np.ndarray]) -> list[Frames]:
        return [Frames.of(line, self._baseline()) for line in lines]

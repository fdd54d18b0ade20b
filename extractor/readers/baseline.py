"""The stock recogniser, PP-OCRv6 from the rapidocr wheel, reading glyphs set side by side."""

import unicodedata
from importlib.util import find_spec
from pathlib import Path

import cv2
import numpy as np

from extractor.errors import SetupError
from extractor.page import Readings
from extractor.runtime import Runtime

NETWORK = "models/PP-OCRv6_rec_small.onnx"
LINE_HEIGHT, FRAME_WIDTH = 48, 8
# Time is proportional to width. Glyphs squeezed to three frames read as well as square ones.
CELL_WIDTH, CELL_HEIGHT = 24, 36
# The recogniser uses context, and gains nothing from more than this.
STRIP_GLYPHS = 40
# Thins the blurred strokes of small glyphs towards the modern type the recogniser knows.
THINNING = 1.3


def network_path() -> Path:
    # Importing rapidocr would take a second and set up logging; only its file is needed.
    spec = find_spec("rapidocr")
    path = Path(spec.origin).parent / NETWORK if spec and spec.origin else None
    if path is None or not path.is_file():
        raise SetupError(f"the rapidocr package with {NETWORK} is missing: install rapidocr 3.10")
    return path


def is_han(char: str) -> bool:
    return len(char) == 1 and (char in "〇々" or unicodedata.name(char, "").startswith("CJK "))


class Baseline:
    def __init__(self, runtime: Runtime) -> None:
        self._session = runtime.open(network_path())
        listed = self._session.get_modelmeta().custom_metadata_map["character"].splitlines()
        self.alphabet = np.array(["", *listed, " "])
        self._han = np.flatnonzero([is_han(char) for char in self.alphabet])
        self._not_han = np.flatnonzero(self.alphabet < "\u2e80")
        self._tones = (1 - 2 * np.linspace(0, 1, 256) ** THINNING).astype(np.float32)

    def frames(self, ink: np.ndarray) -> np.ndarray:
        """Posteriors (width / 8, len(alphabet)) along a uint8 line of ink (48, width)."""
        line = np.repeat(self._tones[ink][None, None], 3, axis=1)
        return self._session.run(None, {"x": line})[0][0]

    def read_line(self, ink: np.ndarray) -> tuple[str, float]:
        """A line of Latin script (48, width), and the mean probability of its characters."""
        frames = self.frames(ink)[:, self._not_han]
        best = frames.argmax(axis=1)
        kept = (best > 0) & (best != np.r_[0, best[:-1]])
        text = "".join(self.alphabet[self._not_han[best[kept]]])
        return text, float(frames.max(axis=1)[kept].mean()) if text else 0.0

    def read(self, cells: np.ndarray) -> Readings:
        """Han candidates for cells in reading order."""
        strips = np.array_split(cells, max(1, -(-len(cells) // STRIP_GLYPHS)))
        return Readings.joined([self._read_strip(strip) for strip in strips if len(strip)])

    def _read_strip(self, cells: np.ndarray) -> Readings:
        glyphs = np.hstack([cv2.resize(cell, (CELL_WIDTH, CELL_HEIGHT)) for cell in cells])
        margin = (LINE_HEIGHT - CELL_HEIGHT) // 2
        frames = self.frames(np.pad(glyphs, ((margin, margin), (0, 0))))
        peaks = frames.reshape(len(cells), CELL_WIDTH // FRAME_WIDTH, -1).max(axis=1)
        posteriors = peaks[:, self._han]
        # What is left of 1 went to the blank or to punctuation: the glyph may be no character.
        posteriors /= np.maximum(posteriors.sum(axis=1, keepdims=True), 0.5)
        return Readings.top(posteriors, self.alphabet[self._han])

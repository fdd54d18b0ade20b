"""The stock recogniser, PP-OCRv6 from the rapidocr wheel, reading glyphs set side by side."""

import unicodedata
from functools import cached_property
from importlib.util import find_spec
from pathlib import Path

import cv2
import numpy as np
from onnxruntime import InferenceSession

from extractor.errors import SetupError
from extractor.page import Readings
from extractor.readers.ranking import likeliest
from extractor.runtime import Runtime

NETWORK = "models/PP-OCRv6_rec_small.onnx"
# Twice as fast, on a processor with 8-bit dot products. `python -m extractor.eight_bits` makes it.
EIGHT_BITS = Path(__file__).parent.parent / "models" / "baseline-8-bits.onnx"
LINE_HEIGHT, FRAME_WIDTH = 48, 8
# Time is proportional to width. Glyphs squeezed to three frames read as well as square ones.
CELL_WIDTH, CELL_HEIGHT = 24, 36
# The recogniser uses context, and gains nothing from more than this.
STRIP_GLYPHS = 40
# Thins the blurred strokes of small glyphs towards the modern type the recogniser knows.
THINNING = 1.3
TONES = (1 - 2 * np.linspace(0, 1, 256) ** THINNING).astype(np.float32)
# Several kana look like Han characters or their parts, so they are candidates only among glyphs of
# which this share, and this many, are read with this probability as kana that look like none.
KANA_SHARE, FEWEST_KANA, SURE_KANA = 0.02, 2, 0.8
LIKE_HAN = frozenset(
    "ニカロトタエハヘへベべーオチテナヒムメノイクケサセソンリルレユヨコミくしつりァィェォヵヶュョ〆ゝヽ"
)
# A strip in which no kana reaches this probability need not be ranked a second time.
TRACE_OF_KANA = 0.01


def network_path() -> Path:
    # Importing rapidocr would take a second and set up logging; only its file is needed.
    spec = find_spec("rapidocr")
    path = Path(spec.origin).parent / NETWORK if spec and spec.origin else None
    if path is None or not path.is_file():
        raise SetupError(f"the rapidocr package with {NETWORK} is missing: install rapidocr 3.10")
    return path


def is_han(char: str) -> bool:
    return len(char) == 1 and (char in "〇々" or unicodedata.name(char, "").startswith("CJK "))


def is_kana(char: str) -> bool:
    return len(char) == 1 and ("ぁ" <= char <= "ヿ" or char == "〆") and char not in "・゠゛゜"


def is_glyph(char: str) -> bool:
    """Whether the character is one of those that are set in columns."""
    return is_han(char) or is_kana(char) or "가" <= char <= "힣"


def side_by_side(cells: np.ndarray) -> np.ndarray:
    """A uint8 line of ink (LINE_HEIGHT, CELL_WIDTH for each cell)."""
    line = np.zeros((LINE_HEIGHT, len(cells), CELL_WIDTH), np.uint8)
    top = (LINE_HEIGHT - CELL_HEIGHT) // 2
    for index, cell in enumerate(cells):
        line[top : top + CELL_HEIGHT, index] = cv2.resize(cell, (CELL_WIDTH, CELL_HEIGHT))
    return line.reshape(LINE_HEIGHT, -1)


def as_input(lines: np.ndarray, channels: int) -> np.ndarray:
    """For a network, from uint8 lines of ink (lines, LINE_HEIGHT, width)."""
    return np.repeat(TONES[lines][:, None], channels, axis=1)


def _posteriors(session: InferenceSession, lines: np.ndarray) -> np.ndarray:
    """(lines, frames, len(alphabet))."""
    channels = session.get_inputs()[0].shape[1]
    return session.run(None, {"x": as_input(lines, channels)})[0]


class Baseline:
    def __init__(self, runtime: Runtime) -> None:
        self._runtime = runtime
        # Both networks list the alphabet, and this one opens sooner.
        listed = self._quick.get_modelmeta().custom_metadata_map["character"].splitlines()
        self.alphabet = np.array(["", *listed, " "])
        characters = self.alphabet.tolist()
        self._han = np.flatnonzero([is_han(char) for char in characters])
        self._kana = np.flatnonzero([is_kana(char) for char in characters])
        self._glyphs = np.r_[self._han, self._kana]
        self._names = self.alphabet[self._glyphs]
        self._plainly_kana = np.array([char not in LIKE_HAN for char in self.alphabet[self._kana]])
        self._known = frozenset(listed)
        self._not_han = np.flatnonzero(self.alphabet < "\u2e80")

    @cached_property
    def _stock(self) -> InferenceSession:
        return self._runtime.open(network_path())

    @cached_property
    def _quick(self) -> InferenceSession:
        return self._runtime.open(EIGHT_BITS) if self._runtime.is_cpu else self._stock

    def knows(self, character: str) -> bool:
        """Whether it could ever read this character. If not, its reading says nothing against it."""
        return unicodedata.normalize("NFKC", character) in self._known

    def frames(self, ink: np.ndarray) -> np.ndarray:
        """Posteriors (width / 8, len(alphabet)) along a uint8 line of ink (48, width)."""
        return _posteriors(self._stock, ink[None])[0]

    def read_line(self, ink: np.ndarray) -> tuple[str, float]:
        """A line of Latin script (48, width), and the mean probability of its characters."""
        frames = self.frames(ink)[:, self._not_han]
        best = frames.argmax(axis=1)
        kept = (best > 0) & (best != np.r_[0, best[:-1]])
        text = "".join(self.alphabet[self._not_han[best[kept]]])
        return text, float(frames.max(axis=1)[kept].mean()) if text else 0.0

    def read(self, cells: np.ndarray) -> Readings:
        """Han and kana candidates for cells in reading order."""
        return self._read(cells, self._stock)

    def read_quickly(self, cells: np.ndarray) -> Readings:
        """The same in 8 bits. About as many are right, but close calls may fall the other way."""
        return self._read(cells, self._quick)

    def _read(self, cells: np.ndarray, network: InferenceSession) -> Readings:
        strips = np.array_split(cells, max(1, -(-len(cells) // STRIP_GLYPHS)))
        without_kana, with_kana, sure_kana = [], [], 0
        for strip in filter(len, strips):
            peaks = self._peaks(strip, network)
            han, kana = np.split(peaks, [len(self._han)], axis=1)
            without_kana.append(self._candidates(han))
            has_kana = kana.max() > TRACE_OF_KANA
            with_kana.append(self._candidates(peaks) if has_kana else without_kana[-1])
            sure_kana += int((kana[:, self._plainly_kana].max(axis=1) > SURE_KANA).sum())
        japanese = sure_kana >= max(FEWEST_KANA, KANA_SHARE * len(cells))
        return Readings.joined(with_kana if japanese else without_kana)

    def _peaks(self, cells: np.ndarray, network: InferenceSession) -> np.ndarray:
        """(cells, Han characters and then kana): the highest posterior over each cell."""
        frames = _posteriors(network, side_by_side(cells)[None])
        peaks = frames.reshape(len(cells), CELL_WIDTH // FRAME_WIDTH, -1).max(axis=1)
        # The same as `peaks[:, self._glyphs]`, and ranked in half the time.
        return cv2.transpose(peaks)[self._glyphs].T

    def _candidates(self, peaks: np.ndarray) -> Readings:
        best = likeliest(peaks, self._names[: peaks.shape[1]])
        # What is left of 1 went to the blank or to punctuation: the glyph may be no character.
        total = np.maximum(peaks.sum(axis=1, keepdims=True), 0.5)
        return Readings(best.characters, best.probabilities / total)

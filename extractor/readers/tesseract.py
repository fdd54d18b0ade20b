"""Tesseract as the baseline, reading our glyphs or lines set out on a clean sheet."""

import os
import re
import subprocess
from collections.abc import Callable, Sequence

import cv2
import numpy as np

from extractor.errors import ScanError, SetupError
from extractor.page import Readings
from extractor.readers.baseline import Baseline
from extractor.readers.engine import Engine
from extractor.readers.given import GivenLine, read_given

CELL, GAP = 40, 4
# A strip with one character too many or too few cannot be dealt out, so strips are short.
STRIP_GLYPHS = 10
# Tesseract refuses images with a side above 32,767 pixels.
LONGEST_SHEET = 20_000
SECONDS_A_SHEET = 600


def installed_languages() -> list[str]:
    """pytesseract's own list leaves out names with capitals or digits, such as Fraktur."""
    import pytesseract

    command = [pytesseract.pytesseract.tesseract_cmd, "--list-langs"]
    try:
        listed = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    except OSError as error:
        raise SetupError(
            "--engine tesseract needs the tesseract program: install the package tesseract-ocr"
            " (Debian, Ubuntu) or tesseract (Homebrew)"
        ) from error
    # The names follow a line that says where they were found.
    lines = os.fsdecode(listed.stdout).partition("List of available languages")[2].splitlines()
    return [line.strip().replace("\\", "/") for line in lines[1:] if line.strip()]


def check_language(language: str) -> None:
    """Raise SetupError unless Tesseract is installed with this language."""
    installed = installed_languages()
    for name in language.split("+"):
        if name not in installed:
            # Debian names the models of whole scripts by codes of their own.
            own = re.fullmatch("[a-z_]+", name) and name.replace("_", "-")
            raise SetupError(
                f"Tesseract has no language {name!r}: install the package"
                f" tesseract-ocr-{own or 'all'} (Debian, Ubuntu) or tesseract-lang (Homebrew), or put"
                f" {name}.traineddata in its tessdata folder."
                f" Installed: {', '.join(installed) or 'none'}"
            )


class Tesseract(Engine):
    takes_language = True

    def __init__(self, language: str, baseline: Callable[[], Baseline]) -> None:
        import pytesseract

        check_language(language)
        self._api, self._language, self._baseline = pytesseract, language, baseline
        # Its own threads only contend with the other workers.
        os.environ["OMP_THREAD_LIMIT"] = "1"
        self._version = pytesseract.get_tesseract_version()

    @property
    def identity(self) -> str:
        return f"{self._version} {self._language}"

    def read_lines(self, lines: Sequence[np.ndarray], *, vertical: bool = False) -> list[str]:
        """The text of each image of ink. With `vertical`, the lines were turned to lie flat."""
        if not lines:
            return []
        pitch = round(1.5 * max(len(line) for line in lines))
        most = max(1, LONGEST_SHEET // pitch)
        return [
            text
            for start in range(0, len(lines), most)
            for text in self._read_sheet(lines[start : start + most], pitch, vertical)
        ]

    def _read_sheet(self, lines: Sequence[np.ndarray], pitch: int, vertical: bool) -> list[str]:
        width = max(line.shape[1] for line in lines) + 2 * pitch
        sheet = np.zeros((pitch * (len(lines) + 2), width), np.uint8)
        for row, line in enumerate(lines, 1):
            top = row * pitch + (pitch - len(line)) // 2
            sheet[top : top + len(line), pitch : pitch + line.shape[1]] = line
        try:
            words = self._api.image_to_data(
                255 - (np.rot90(sheet, -1) if vertical else sheet),
                self._language,
                f"--psm {5 if vertical else 6} --dpi 300",
                output_type=self._api.Output.STRING,
                timeout=SECONDS_A_SHEET,
            )
        except RuntimeError as error:
            raise ScanError(f"Tesseract failed: {error}") from error
        texts: list[list[str]] = [[] for _ in lines]
        row = 0
        for fields in (entry.split("\t") for entry in words.splitlines()[1:]):
            left, top, across, down = map(int, fields[6:10])
            if fields[0] == "4":  # a line, whose words follow
                middle = len(sheet) - left - across / 2 if vertical else top + down / 2
                row = int(np.clip(middle // pitch - 1, 0, len(lines) - 1))
            elif fields[0] == "5":
                texts[row] += fields[11:]
        return [" ".join(text) for text in texts]

    def read_cells(self, cells: np.ndarray) -> Readings:
        vertical = "_vert" in self._language
        padded = [np.pad(cv2.resize(cell, (CELL, CELL)), GAP // 2) for cell in cells]
        starts = range(0, len(cells), STRIP_GLYPHS)
        strips = [
            np.hstack([np.rot90(cell, vertical) for cell in padded[start : start + STRIP_GLYPHS]])
            for start in starts
        ]
        texts = self.read_lines(strips, vertical=vertical)
        lines = [
            GivenLine(text, (start, 0, start + STRIP_GLYPHS, 1))
            for start, text in zip(starts, texts, strict=True)
        ]
        slots = np.array([(index, 0, index + 1, 1) for index in range(len(cells))], float)
        return read_given(lines, slots.reshape(-1, 4), cells, self._baseline().read)

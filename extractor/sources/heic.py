"""HEIC and HEIF, as phones save photographs."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from extractor.sources.pixels import to_pixels
from extractor.sources.source import PageSource, ScanFile, check_size

BRANDS = (b"heic", b"heix", b"heim", b"heis", b"hevc", b"hevx", b"mif1", b"msf1")


class Heic(PageSource):
    name = "HEIC"
    suffixes = (".heic", ".heif", ".hif")

    def recognises(self, head: bytes) -> bool:
        return head[4:8] == b"ftyp" and head[8:12] in BRANDS

    def frames(self, file: ScanFile) -> Sequence[int]:
        """Thumbnails and depth maps are not among the pictures that libheif lists."""
        return range(len(_pictures(file)))

    def pixels(self, file: ScanFile, frame: int) -> np.ndarray:
        """libheif turns the picture as its container says. The EXIF tag only repeats that."""
        picture = _pictures(file)[frame]
        check_size(*picture.size)
        return to_pixels(picture.to_pillow())


def _pictures(file: ScanFile) -> Any:
    import pi_heif

    with file.open() as opened:
        return pi_heif.open_heif(opened)

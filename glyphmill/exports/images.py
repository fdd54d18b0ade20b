"""Give a PAGE, ALTO or hOCR file an image that other programs can find from it and open."""

import os
from collections.abc import Callable
from pathlib import Path

import cv2
import numpy as np

from curate.reading import encode_crop
from extractor.sources.scans import is_plain
from glyphmill.exports.folder import OutputFolder
from glyphmill.exports.xml import NOT_XML


def as_png(pixels: np.ndarray) -> bytes:
    return encode_crop(pixels if pixels.ndim == 2 else cv2.cvtColor(pixels, cv2.COLOR_RGB2BGR))


def image_for(
    stem: str, scan: Path | None, pixels: Callable[[], np.ndarray], folder: OutputFolder
) -> str:
    """The image's path from the file with this stem: `scan` if it will do, else a new PNG."""
    if scan and is_plain(scan):
        here = (folder.path / stem).parent.resolve()
        place = scan.parent.resolve() / scan.name
        # On Windows no relative path leads to another drive.
        path = Path(os.path.relpath(place, here)) if place.anchor == here.anchor else place
        if not NOT_XML.search(path.as_posix()):
            return path.as_posix()
    folder.write(name := f"{stem}.page.png", as_png(pixels()))
    return name.rpartition("/")[2]

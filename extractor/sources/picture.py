"""Files of one picture. Further frames in these formats are previews or animation."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from PIL import Image, ImageOps

from extractor.errors import ScanError
from extractor.sources.pixels import needs_nothing, pixel_aspect, squared, to_pixels
from extractor.sources.source import PageSource, ScanFile, Size, check_size, file_digest

# Below this many pixels, decoding a JPEG at half size saves little.
LARGE_JPEG = 8_000_000
WIDELY_READ = ("JPEG", "PNG", "JPEG2000")


@dataclass
class Picture(PageSource):
    name: str
    decoder: str  # Pillow's name for it
    signature: bytes  # a pattern for the file's start
    suffixes: tuple[str, ...]

    def recognises(self, head: bytes) -> bool:
        return bool(re.match(self.signature, head, re.DOTALL))

    def pixels(self, file: ScanFile, frame: int) -> np.ndarray:
        if frame:
            raise ScanError(f"it has no frame {frame}")
        with self._opened(file) as image:
            aspect = _aspect(image)
            ImageOps.exif_transpose(image, in_place=True)
            return squared(to_pixels(image), aspect)

    def digest(self, file: ScanFile, frame: int) -> str:
        """The file is the page. Its bytes, unlike its pixels, do not depend on the decoder."""
        with self._opened(file):
            return file_digest(file)

    def is_plain(self, file: ScanFile) -> bool:
        with self._opened(file) as image:
            return self.decoder in WIDELY_READ and _aspect(image) == 1 and needs_nothing(image)

    @contextmanager
    def _opened(self, file: ScanFile) -> Iterator[Image.Image]:
        with file.open() as opened, Image.open(opened, formats=[self.decoder]) as image:
            check_size(*image.size)
            yield image


class Jpeg(Picture):
    def halved(self, file: ScanFile) -> tuple[np.ndarray, Size] | None:
        with self._opened(file) as image:
            width, height = image.size
            if width * height < LARGE_JPEG or _aspect(image) != 1:
                return None
            if not image.draft(None, (width // 2, height // 2)):
                return None
            stored = image.size
            ImageOps.exif_transpose(image, in_place=True)
            return to_pixels(image), (width, height) if image.size == stored else (height, width)


def _aspect(image: Image.Image) -> float:
    return pixel_aspect(image, image.info.get("jfif_density") or image.info.get("dpi"))


JPEG = Jpeg("JPEG", "JPEG", rb"\xff\xd8\xff", (".jpg", ".jpeg", ".jpe", ".jfif"))
PNG = Picture("PNG", "PNG", rb"\x89PNG\r\n", (".png",))
JPEG_2000 = Picture(
    "JPEG 2000",
    "JPEG2000",
    rb"\0\0\0\x0cjP  |\xff\x4f\xff\x51",
    (".jp2", ".j2k", ".jpx", ".jpf"),
)
WEBP = Picture("WebP", "WEBP", rb"RIFF....WEBP", (".webp",))
AVIF = Picture("AVIF", "AVIF", rb"....ftyp(avi[fs]|mif1.{4,20}avif)", (".avif",))
BMP = Picture("BMP", "BMP", rb"BM.{13}\0\0\0", (".bmp",))
GIF = Picture("GIF", "GIF", rb"GIF8[79]a", (".gif",))
PNM = Picture(
    "PNM", "PPM", rb"P[1-6f]\s(\s|#[^\r\n]*[\r\n])*+\d+\s", (".pnm", ".pgm", ".ppm", ".pbm")
)

"""The one image opener: any supported file to pixels as a viewer displays them."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageOps, UnidentifiedImageError

from extractor.errors import ScanError

SUFFIXES = frozenset(
    [
        ".jpg",
        ".jpeg",
        ".jpe",
        ".png",
        ".tif",
        ".tiff",
        ".jp2",
        ".j2k",
        ".jpx",
        ".jpf",
        ".webp",
        ".bmp",
        ".gif",
        ".pgm",
        ".ppm",
        ".pbm",
        ".pdf",
    ]
)
FORMATS = ("JPEG", "PNG", "TIFF", "JPEG2000", "WEBP", "BMP", "GIF", "PPM")
# A broadsheet at 600 dpi has 150 million pixels.
MAX_PIXELS = 250_000_000
MAX_FILE_BYTES = 8 * 2**30
MAX_FRAMES = 50_000
LARGE_JPEG = 8_000_000
# For a PDF page that is not a scanned image and so has no resolution of its own.
PDF_DPI = 300

# The limit above is checked from the header and replaces Pillow's lower one.
Image.MAX_IMAGE_PIXELS = max(Image.MAX_IMAGE_PIXELS or 2**62, MAX_PIXELS)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    """A Pillow image or a PDF document, with every decoder's failure turned into a ScanError."""
    try:
        size = path.stat().st_size
        if size == 0:
            raise ScanError("the file is empty")
        if size > MAX_FILE_BYTES:
            raise ScanError(f"the file is larger than the limit of {MAX_FILE_BYTES // 2**30} GiB")
        if path.suffix.lower() == ".pdf":
            import pypdfium2

            with pypdfium2.PdfDocument(path) as document:
                yield document
        else:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                with Image.open(path, formats=FORMATS) as image:
                    yield image
    except (ScanError, MemoryError):
        raise
    except UnidentifiedImageError as error:
        raise ScanError("not an image in a supported format") from error
    except Image.DecompressionBombError as error:
        raise ScanError(f"more pixels than the limit of {MAX_PIXELS:,}") from error
    except Exception as error:
        raise ScanError(
            f"cannot be decoded: {getattr(error, 'strerror', None) or error}"
        ) from error


def count_frames(path: Path) -> int:
    """The pages in a PDF or TIFF. Other formats' extra frames are previews or animation."""
    if path.suffix.lower() not in {".pdf", ".tif", ".tiff"}:
        return 1
    with _opened(path) as source:
        count = getattr(source, "n_frames", 1) if isinstance(source, Image.Image) else len(source)
    if not 0 < count <= MAX_FRAMES:
        raise ScanError(f"{count:,} pages, where 1 to {MAX_FRAMES:,} are allowed")
    return int(count)


def open_scan(path: Path, frame: int = 0) -> np.ndarray:
    """uint8 (H, W) or RGB (H, W, 3), after EXIF rotation, with transparency on white."""
    with _opened(path) as source:
        if not isinstance(source, Image.Image):
            return _render(source[frame])
        source.seek(frame)
        _check_size(*source.size)
        ImageOps.exif_transpose(source, in_place=True)
        return to_pixels(source)


def open_halved(path: Path) -> tuple[np.ndarray, tuple[int, int]] | None:
    """A large JPEG decoded at half size, and its full width and height. None for any other file."""
    if path.suffix.lower() not in {".jpg", ".jpeg", ".jpe"}:
        return None
    with _opened(path) as image:
        width, height = image.size
        _check_size(width, height)
        if width * height < LARGE_JPEG or not image.draft(None, (width // 2, height // 2)):
            return None
        stored = image.size
        ImageOps.exif_transpose(image, in_place=True)
        return to_pixels(image), (width, height) if image.size == stored else (height, width)


def to_pixels(image: Image.Image) -> np.ndarray:
    if image.mode.startswith(("I", "F")):
        return _eight_bits(np.asarray(image))
    if image.has_transparency_data:
        image = Image.alpha_composite(Image.new("RGBA", image.size, "white"), image.convert("RGBA"))
    mode = "L" if image.mode in {"1", "L"} else "RGB"
    return np.asarray(image if image.mode == mode else image.convert(mode))


def _eight_bits(values: np.ndarray) -> np.ndarray:
    """Deep grey to 8 bits. Scanners often fill only 10 to 14 bits of the 16."""
    brightest = float(values.max())
    full = 1.0 if brightest <= 1 else 2.0 ** max(8, int(brightest).bit_length()) - 1
    return np.clip(values.astype(np.float32) * (255 / full) + 0.5, 0, 255).astype(np.uint8)


def _check_size(width: float, height: float) -> None:
    if width * height > MAX_PIXELS:
        raise ScanError(f"{width:.0f}×{height:.0f} is more pixels than the limit of {MAX_PIXELS:,}")


def _render(page: Any) -> np.ndarray:
    """A PDF page at the resolution of the finest large image on it."""
    import pypdfium2

    width, height = page.get_size()
    scales = []
    for picture in page.get_objects(filter=[pypdfium2.raw.FPDF_PAGEOBJ_IMAGE]):
        left, bottom, right, top = picture.get_bounds()
        area = (right - left) * (top - bottom)
        if area > 0.2 * width * height:
            columns, rows = picture.get_px_size()
            _check_size(columns, rows)
            scales.append((columns * rows / area) ** 0.5)
    scale = max(scales, default=PDF_DPI / 72)
    _check_size(width * scale, height * scale)
    # pdfium rounds the size up, and one pixel too many would resample the whole scan.
    return to_pixels(page.render(scale=scale * (1 - 1e-6)).to_pil()).copy()

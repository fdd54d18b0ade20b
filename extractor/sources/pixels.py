"""From a decoded picture to 8-bit, square pixels on white paper."""

from typing import Any

import cv2
import numpy as np
from PIL import ExifTags, Image

from extractor.sources.source import MAX_PIXELS, check_size

# Pixels are made square if one side is longer by a factor in this range. Less is rounding, and
# more is a wrong header.
LEAST_STRETCH, MOST_STRETCH = 1.03, 4.5
# The values of the Orientation tag under which rows are stored as columns.
SIDEWAYS = (5, 6, 7, 8)

# Our limit is checked from the header and replaces Pillow's lower one.
Image.MAX_IMAGE_PIXELS = max(Image.MAX_IMAGE_PIXELS or 2**62, MAX_PIXELS)


def to_pixels(image: Image.Image) -> np.ndarray:
    if image.mode.startswith(("I", "F")):
        return eight_bits(np.asarray(image))
    if image.mode == "La":
        image = image.convert("LA")
    if image.has_transparency_data:
        image = Image.alpha_composite(Image.new("RGBA", image.size, "white"), image.convert("RGBA"))
    mode = "L" if image.mode in {"1", "L"} else "RGB"
    return np.asarray(image if image.mode == mode else image.convert(mode))


def eight_bits(values: np.ndarray, span: tuple[float, float] | None = None) -> np.ndarray:
    """`span` is black and white, if the file says. Scanners often fill 10 to 14 bits of the 16."""
    levels = np.nan_to_num(values.astype(np.float32), copy=False, posinf=0, neginf=0)
    black, white = span or (0, _white(float(levels.max()), values.dtype))
    levels -= black
    return np.clip(levels * (255 / (white - black)) + 0.5, 0, 255).astype(np.uint8)


def _white(brightest: float, kind: np.dtype) -> float:
    # Sharpening lifts the paper of a picture that runs from 0 to 1 a little above 1.
    if brightest <= (2 if kind.kind == "f" else 1):
        return 1.0
    return 2.0 ** max(8, int(brightest).bit_length()) - 1


def pixel_aspect(image: Image.Image, resolution: Any) -> float:
    """A pixel's height over its width once the picture is upright. Call it before decoding."""
    try:
        aspect = float(resolution[0]) / float(resolution[1])
    except (TypeError, ValueError, ZeroDivisionError):
        return 1.0
    if not (aspect > 0 and LEAST_STRETCH < max(aspect, 1 / aspect) < MOST_STRETCH):
        return 1.0
    return 1 / aspect if image.getexif().get(ExifTags.Base.Orientation) in SIDEWAYS else aspect


def squared(pixels: np.ndarray, aspect: float) -> np.ndarray:
    """The coarser direction is enlarged, so that no detail is lost."""
    if aspect == 1:
        return pixels
    height, width = pixels.shape[:2]
    size = round(width * max(1, 1 / aspect)), round(height * max(1, aspect))
    check_size(*size)
    return cv2.resize(pixels, size, interpolation=cv2.INTER_CUBIC)


def needs_nothing(image: Image.Image) -> bool:
    """Whether it is upright as stored, with 8 bits at most and no transparency."""
    upright = image.getexif().get(ExifTags.Base.Orientation, 1) == 1
    return upright and image.mode in {"1", "L", "RGB"} and not image.has_transparency_data

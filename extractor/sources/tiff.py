"""TIFF: which frames are pages, and what their tags say that the pixels mean."""

import io
import re
import struct
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, BinaryIO

import numpy as np
from PIL import Image, ImageCms, TiffImagePlugin
from PIL.ExifTags import Base as Tag

from extractor.errors import ScanError
from extractor.sources.pixels import eight_bits, needs_nothing, pixel_aspect, squared, to_pixels
from extractor.sources.source import PageSource, ScanFile, check_frames, check_size

# Bits of NewSubfileType, and a value of the older SubfileType.
REDUCED, MASK, OLD_REDUCED = 1, 4, 2
# Values of PhotometricInterpretation.
WHITE_IS_ZERO, TRANSPARENCY_MASK, YCBCR, SENSOR_DATA = 0, 4, 6, (32803, 34892)
UNSIGNED, SIGNED, SEPARATE_PLANES, CMYK_INKS = 1, 2, 2, 1
# The struct codes of the field types BYTE, SHORT, LONG and LONG8.
WHOLE_NUMBERS = {1: "B", 3: "H", 4: "I", 16: "Q"}
# Real frames have a few dozen tags.
MOST_TAGS = 4096
# Colour of 16 bits whose upper bytes stay below this has its detail in the lower ones.
DIM = 128
CAMERA_RAW = "a camera's raw file: develop it to TIFF or JPEG"
_DECODER_CHOICE = threading.Lock()

# Pillow knows 16-bit WhiteIsZero in the other byte order only.
TiffImagePlugin.OPEN_INFO.setdefault((b"MM", WHITE_IS_ZERO, (1,), 1, (16,), ()), ("I;16B", "I;16B"))


@dataclass(frozen=True)
class Frame:
    offset: int
    tags: Mapping[int, int]  # those that are one whole number; 0 for the others

    @property
    def size(self) -> tuple[int, int]:
        return self.tags.get(Tag.ImageWidth, 0), self.tags.get(Tag.ImageLength, 0)

    @property
    def is_page(self) -> bool:
        return not (
            self.tags.get(Tag.NewSubfileType, 0) & (REDUCED | MASK)
            or self.tags.get(Tag.SubfileType) == OLD_REDUCED
            or self.tags.get(Tag.PhotometricInterpretation) == TRANSPARENCY_MASK
        )

    def halves(self, other: "Frame") -> bool:
        """Some programs write the levels of a tiled pyramid without marking them."""
        halved = all(abs(2 * a - b) <= 1 for a, b in zip(self.size, other.size, strict=True))
        return halved and Tag.TileWidth in self.tags


class Tiff(PageSource):
    name = "TIFF"
    suffixes = (".tif", ".tiff")

    def recognises(self, head: bytes) -> bool:
        return head[:4] in {b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"}

    def frames(self, file: ScanFile) -> Sequence[int]:
        frames = _frames(file)
        first = frames[0]
        # A raw file starts with a small preview, which must not pass for the page.
        hidden = not first.is_page and Tag.SubIFDs in first.tags
        sensor = first.tags.get(Tag.PhotometricInterpretation) in SENSOR_DATA
        if hidden or sensor or Tag.DNGVersion in first.tags or file.head()[8:11] == b"CR\2":
            raise ScanError(CAMERA_RAW)
        pages = [
            number
            for number, frame in enumerate(frames)
            if frame.is_page and not (number and frame.halves(frames[number - 1]))
        ]
        # A level that was copied out of a pyramid keeps its mark.
        return pages or [max(range(len(frames)), key=lambda number: frames[number].size)]

    def pixels(self, file: ScanFile, frame: int) -> np.ndarray:
        found = _frames(file)[frame]
        if not found.tags:
            raise ScanError(
                "the file is cut off here, and any later pages are lost: fetch it again"
            )
        check_size(*found.size)
        with _opened(file, found) as image:
            tags = dict(image.tag_v2)
            if tags.get(Tag.InkSet, CMYK_INKS) != CMYK_INKS:
                raise ScanError("its inks are not CMYK: save it as RGB or grey")
            aspect = pixel_aspect(image, (tags.get(Tag.XResolution), tags.get(Tag.YResolution)))
            pixels = _decoded(image, tags)
        if pixels.ndim == 3 and _first(tags, Tag.BitsPerSample) == 16 and pixels.max() < DIM:
            pixels = eight_bits(pixels.astype(np.uint16) << 8 | _lower_bytes(file, found))
        return squared(pixels, aspect)

    def is_plain(self, file: ScanFile) -> bool:
        first, *others = _frames(file)
        with _opened(file, first) as image:
            tags = image.tag_v2
            square = tags.get(Tag.XResolution) == tags.get(Tag.YResolution)
            shallow = (_first(tags, Tag.BitsPerSample) or 1) <= 8
            return first.is_page and not others and square and shallow and needs_nothing(image)


@lru_cache(maxsize=4)
def _frames(file: ScanFile) -> list[Frame]:
    """The chain of frames is walked once for a file, not once for each page."""
    frames: dict[int, Frame] = {}
    with file.open() as opened:
        head = opened.read(16)
        order, big = _layout(head)
        (offset,) = struct.unpack_from(order + "IQ"[big], head, 8 if big else 4)
        while offset and offset not in frames:
            try:
                tags, following = _directory(opened, offset, order, big)
            except (struct.error, ValueError, OverflowError, OSError):
                tags, following = {}, 0  # stays a page, so that the loss is reported
            frames[offset] = Frame(offset, tags)
            check_frames(len(frames))
            offset = following
    check_frames(len(frames))
    return list(frames.values())


def _layout(head: bytes) -> tuple[str, bool]:
    """The byte order for struct, and whether it is a BigTIFF."""
    return "<" if head.startswith(b"II") else ">", b"+" in head[2:4]


def _directory(file: BinaryIO, offset: int, order: str, big: bool) -> tuple[dict[int, int], int]:
    """A frame's tags, and the offset of the next frame."""
    codes = ("Q", "HHQ8s", "Q") if big else ("H", "HHI4s", "I")
    count, entry, pointer = (struct.Struct(order + code) for code in codes)
    file.seek(offset)
    (entries,) = count.unpack(file.read(count.size))
    if entries > MOST_TAGS:
        raise ValueError("not a directory")
    tags = {}
    for tag, kind, length, value in entry.iter_unpack(file.read(entries * entry.size)):
        whole = length == 1 and kind in WHOLE_NUMBERS
        tags[tag] = struct.unpack_from(order + WHOLE_NUMBERS[kind], value)[0] if whole else 0
    return tags, pointer.unpack(file.read(pointer.size).ljust(pointer.size, b"\0"))[0]


class _StartingAt(io.RawIOBase):
    """A TIFF whose header points at the wanted frame, so that Pillow walks no others."""

    def __init__(self, file: BinaryIO, offset: int) -> None:
        self._file = file
        head = file.read(8)
        order, big = _layout(head)
        self._header = head[: 8 if big else 4] + struct.pack(order + "IQ"[big], offset)
        file.seek(0)

    def read(self, size: int = -1) -> bytes:
        start, data = self._file.tell(), self._file.read(size)
        header = self._header[start : start + len(data)]
        return header + data[len(header) :]

    def seek(self, offset: int, whence: int = 0) -> int:
        return self._file.seek(offset, whence)

    def fileno(self) -> int:
        return self._file.fileno()


@contextmanager
def _opened(file: ScanFile, frame: Frame) -> Iterator[Any]:
    # Pillow's own decoder, which it uses for uncompressed frames, scrambles these.
    needs_libtiff = (
        frame.tags.get(Tag.PlanarConfiguration) == SEPARATE_PLANES
        or frame.tags.get(Tag.PhotometricInterpretation) == YCBCR
    )
    with file.open() as opened:
        with _DECODER_CHOICE:
            usual, TiffImagePlugin.READ_LIBTIFF = TiffImagePlugin.READ_LIBTIFF, needs_libtiff
            try:
                image = TiffImagePlugin.TiffImageFile(_StartingAt(opened, frame.offset))  # type: ignore[arg-type]
            except SyntaxError as error:
                raise ScanError(
                    f"a kind of TIFF that cannot be read ({error}): save it as PNG"
                ) from error
            finally:
                TiffImagePlugin.READ_LIBTIFF = usual
        check_size(*image.size)
        if image.use_load_libtiff:
            # libtiff gives samples in the machine's byte order. Pillow allows for that only in part.
            _read_as(image, lambda mode: re.sub(r"^([IF];(?:16|32))B([SF])$", r"\1N\2", mode))
        yield image


def _first(tags: Mapping[int, Any], *names: int) -> Any:
    """The first sample's value of the first of these tags that is present."""
    value = next((tags[name] for name in names if name in tags), None)
    return value[0] if isinstance(value, tuple) else value


def _decoded(image: Image.Image, tags: Mapping[int, Any]) -> np.ndarray:
    """Pillow applies Orientation, and WhiteIsZero up to 8 bits."""
    if image.mode.startswith(("I", "F")):
        grey = _deep_grey(np.asarray(image), tags)
        return 255 - grey if tags.get(Tag.PhotometricInterpretation) == WHITE_IS_ZERO else grey
    if image.mode == "L" and _first(tags, Tag.SampleFormat) == SIGNED:
        return _deep_grey(np.asarray(image).view(np.int8), tags)
    if image.mode == "P" and max(colours := tags[Tag.ColorMap]) < 256:
        # The standard wants 16 bits a colour, but some programs write 8.
        image.load()
        image.putpalette(np.array(colours, np.uint8).reshape(3, -1).T.tobytes())
    if image.mode == "L" and _first(tags, Tag.BitsPerSample) == 8 and (span := _span(tags)):
        inverted = tags.get(Tag.PhotometricInterpretation) == WHITE_IS_ZERO
        return eight_bits(np.asarray(image), (255 - span[1], 255 - span[0]) if inverted else span)
    return to_pixels(_in_srgb(image, tags.get(Tag.InterColorProfile)))


def _span(tags: Mapping[int, Any]) -> tuple[float, float] | None:
    """The range of the samples, if the tags narrow it."""
    least = _first(tags, Tag.SMinSampleValue, Tag.MinSampleValue) or 0
    most = _first(tags, Tag.SMaxSampleValue, Tag.MaxSampleValue)
    if most is None or most <= least or most == 2 ** _first(tags, Tag.BitsPerSample) - 1:
        return None
    return float(least), float(most)


def _deep_grey(values: np.ndarray, tags: Mapping[int, Any]) -> np.ndarray:
    kind = _first(tags, Tag.SampleFormat) or UNSIGNED
    if kind == UNSIGNED and values.dtype == np.int32:
        values = values.view(np.uint32)
    span = _span(tags)
    if not span and kind == SIGNED and values.min() < 0:
        span = float(values.min()), max(float(values.max()), 0)
    return eight_bits(values, span)


def _in_srgb(image: Image.Image, profile: bytes | None) -> Image.Image:
    """A master's own colour profile may be linear, or a printer's. A broken one is passed over."""
    if profile and image.mode in {"L", "RGB", "CMYK"}:
        image.load()
        with suppress(ImageCms.PyCMSError, OSError, TypeError):
            own = ImageCms.ImageCmsProfile(io.BytesIO(profile))
            if not ImageCms.getProfileDescription(own).startswith("sRGB IEC"):
                shown = ImageCms.profileToProfile(
                    image, own, ImageCms.createProfile("sRGB"), outputMode="RGB"
                )
                return shown.convert("L") if shown and image.mode == "L" else shown or image
    return image


def _lower_bytes(file: ScanFile, frame: Frame) -> np.ndarray:
    """Pillow keeps the upper byte of 16-bit colour. Told the other byte order, it keeps the lower."""
    with _opened(file, frame) as image:
        _read_as(image, lambda mode: re.sub(";16.$", ";16L" if mode[-1] == "B" else ";16B", mode))
        return np.asarray(image.convert("RGB"))


def _read_as(image: Any, change: Callable[[str], str]) -> None:
    """Change the raw mode: Pillow's name for the layout of the stored samples."""
    image.tile = [tile._replace(args=(change(tile.args[0]), *tile.args[1:])) for tile in image.tile]

"""PDF: each page is drawn on the grid of its finest image, so that a scan keeps its own pixels."""

import ctypes
import hashlib
import logging
import threading
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np

from extractor.errors import ScanError
from extractor.sources.kept import Kept
from extractor.sources.source import PageSource, ScanFile, Size, Window, check_size

if TYPE_CHECKING:
    from extractor.sources.pdf_images import Painted, Painting

# For type and drawings, which have no resolution of their own. In pixels to the point.
TYPE_SCALE = 300 / 72
# With this many visible words and shapes over its images, a page is typeset. Fewer are a stamp.
TYPESET_MARKS = 20
# The same holds for fewer of them, if the page's images cover less than this share of it.
ORNAMENT = 0.05
# Type is not drawn larger than this, whatever size the page claims. In pixels.
LONGEST_TYPESET_SIDE = 5000
# Finer images are a library's logo if together they cover less than this share of the largest.
LOGO = 0.03
# A scan that is squeezed by less than this was only made to fit the paper, and has square pixels.
SQUEEZED_TO_FIT = 1.25
# pdfium rounds an image's edges outwards, and one pixel too many would resample all of it.
INSET = 0.02
_PDFIUM = threading.Lock()  # it is not safe in threads

logging.getLogger("pikepdf").addHandler(logging.NullHandler())


class Pdf(PageSource):
    name = "PDF"
    suffixes = (".pdf",)

    def recognises(self, head: bytes) -> bool:
        """Servers and mail may put text before the mark. An archive has zeros there."""
        return b"%PDF-" in head.partition(b"\0")[0] or head.lstrip(b"\0").startswith(b"%PDF-")

    def frames(self, file: ScanFile) -> Sequence[int]:
        with _PDFIUM, _DRAWN.of(file) as document:
            return range(len(document))

    def pixels(self, file: ScanFile, frame: int) -> np.ndarray:
        with _painted_page(file, frame) as (page, painting):
            box, size = _grid(painting, np.array(page.get_bbox()))
            if painting.images:
                _hide_watermarks(page)
            if _are_tiles(painting.images):
                _inset_images(page)
            annotated = not painting.images or any(image.annotation for image in painting.images)
            return _draw(page, box, size, annotations=annotated)

    def digest(self, file: ScanFile, frame: int) -> str:
        """A page that only wraps a JPEG is the same page as that file."""
        with _painted_page(file, frame) as (page, painting):
            if len(painting.images) == 1 and not page.get_rotation():
                (image,) = painting.images
                bare = painting.marks == image.marks_before
                if bare and _is_whole_jpeg(image, np.array(page.get_bbox())):
                    return hashlib.sha256(image.stream.read_raw_bytes()).hexdigest()
        return super().digest(file, frame)

    def window(self, file: ScanFile, frame: int) -> Window | None:
        with _painted_page(file, frame) as (page, painting):
            paper, turns = np.array(page.get_bbox()), page.get_rotation() // 90
            shares = (_grid(painting, paper)[0].reshape(2, 2) - paper[:2]) / (paper[2:] - paper[:2])
        left, bottom, right, top = shares.ravel().tolist()
        window = left, 1 - top, right, 1 - bottom
        for _ in range(turns):
            window = 1 - window[3], window[0], 1 - window[1], window[2]
        return None if np.allclose(window, (0, 0, 1, 1), atol=1e-4) else window

    def stretched(self, file: ScanFile, frame: int, size: Size) -> np.ndarray:
        with _page(file, frame) as page:
            upright = (size[1], size[0]) if page.get_rotation() % 180 else size
            return _draw(page, np.array(page.get_bbox()), upright, annotations=True)


def _for_drawing(stream: BinaryIO) -> Any:
    import pypdfium2

    try:
        return pypdfium2.PdfDocument(stream)
    except pypdfium2.PdfiumError as error:
        if "password" in str(error):
            raise ScanError("it needs a password: save a copy that has none") from error
        raise


def _for_following(stream: BinaryIO) -> Any:
    import pikepdf

    return pikepdf.open(stream, inherit_page_attributes=False)


_DRAWN, _FOLLOWED = Kept(_for_drawing), Kept(_for_following)


@contextmanager
def _page(file: ScanFile, frame: int) -> Iterator[Any]:
    """What is done to the page is forgotten afterwards."""
    with _PDFIUM, _DRAWN.of(file) as document, closing(document[frame]) as page:
        rotation = page.get_rotation()
        yield page
        page.set_rotation(rotation)


@contextmanager
def _painted_page(file: ScanFile, frame: int) -> Iterator[tuple[Any, "Painting"]]:
    from extractor.sources.pdf_images import Painting, page_of

    with _page(file, frame) as page, _FOLLOWED.of(file) as document:
        yield page, Painting(page_of(document, frame, len(page.pdf)))


def _is_whole_jpeg(image: "Painted", paper: np.ndarray) -> bool:
    stream, matrix = image.stream, image.matrix
    if stream is None or stream.get("/Filter") not in ("/DCTDecode", ["/DCTDecode"]):
        return False
    plain = not any(key in stream for key in ("/Mask", "/SMask", "/Decode"))
    upright = matrix.a > 0 and matrix.d > 0 and not matrix.b and not matrix.c
    return plain and upright and _area(_within(image.box, paper)) > 0.999 * image.area


def _within(box: np.ndarray, paper: np.ndarray) -> np.ndarray:
    return np.r_[np.maximum(box[:2], paper[:2]), np.minimum(box[2:], paper[2:])]


def _area(box: np.ndarray) -> float:
    return float(np.maximum(box[2:] - box[:2], 0).prod())


def _grid(painting: "Painting", paper: np.ndarray) -> tuple[np.ndarray, Size]:
    """The part of the page to draw, in points, and its size in pixels."""
    images = [image for image in painting.images if _area(_within(image.box, paper))]
    for image in images:
        check_size(image.columns, image.rows)
    type_scale = min(TYPE_SCALE, LONGEST_TYPESET_SIDE / (paper[2:] - paper[:2]).max())
    if not images:
        return _snapped(paper, paper[:2], np.full(2, type_scale))
    largest = max(images, key=lambda image: image.area)
    finest = _finest(images, largest)
    scales = np.array(finest.scales)
    if scales.max() > SQUEEZED_TO_FIT * scales.min():
        scales[:] = scales.max()
    boxes = np.array([image.box for image in images])
    covered = _within(np.r_[boxes[:, :2].min(0), boxes[:, 2:].max(0)], paper)
    # Marks under the largest image are the text of an OCR layer, or its paper.
    hides_marks = largest.area > _area(paper) / 2 and not largest.stencil
    marks = painting.marks - largest.marks_before * hides_marks
    if marks >= TYPESET_MARKS or (marks and _area(covered) < ORNAMENT * _area(paper)):
        scales = scales if hides_marks and scales.min() > type_scale / 2 else np.full(2, type_scale)
        return _snapped(paper, finest.box[:2], scales)
    return _snapped(covered, finest.box[:2], scales)


def _finest(images: Sequence["Painted"], largest: "Painted") -> "Painted":
    """Strips and tiles of one scan count together."""
    covered = 0.0
    for image in sorted(images, key=lambda image: -max(image.scales)):
        covered += image.area
        # A rule or a dot is a stencil too, and may be placed at any scale.
        text_layer = image.stencil and max(image.scales) < 8 * max(largest.scales)
        if text_layer or covered >= LOGO * largest.area:
            return image
    return largest


def _snapped(box: np.ndarray, origin: np.ndarray, scales: np.ndarray) -> tuple[np.ndarray, Size]:
    """The box with its edges on the lines of a grid, and its size in that grid's cells."""
    first = np.round((box[:2] - origin) * scales)
    last = np.maximum(np.round((box[2:] - origin) * scales), first + 1)
    width, height = last - first
    check_size(width, height)
    return np.r_[first / scales + origin, last / scales + origin], (int(width), int(height))


def _are_tiles(images: Sequence["Painted"]) -> bool:
    scales = [image.scales for image in images]
    return len(images) > 1 and np.allclose(scales, scales[0], rtol=0.01)


def _inset_images(page: Any) -> None:
    """Each tile needs an inset of its own, and one that outweighs the page's."""
    from pypdfium2 import PdfMatrix, raw

    for image in page.get_objects(filter=[raw.FPDF_PAGEOBJ_IMAGE]):
        # An image of a few pixels is only the colour of a finer mask.
        if max(size := image.get_px_size()) > 8:
            x, y = (2 * INSET / max(side, 1) for side in size)
            image.set_matrix(
                PdfMatrix(1 - 2 * x, 0, 0, 1 - 2 * y, x, y).multiply(image.get_matrix())
            )


def _hide_watermarks(page: Any) -> None:
    """Words and shapes through which the scan shows were put over it later."""
    from pypdfium2 import raw

    red, green, blue, opacity = (ctypes.c_uint() for _ in range(4))
    for mark in page.get_objects(filter=[raw.FPDF_PAGEOBJ_TEXT, raw.FPDF_PAGEOBJ_PATH]):
        if raw.FPDFPageObj_GetFillColor(mark, red, green, blue, opacity) and opacity.value < 255:
            raw.FPDFPageObj_SetIsActive(mark, False)


def _draw(page: Any, box: np.ndarray, size: Size, *, annotations: bool) -> np.ndarray:
    """`box` and `size` are those of the page before it is turned."""
    from pypdfium2 import PdfBitmap, raw

    turns = page.get_rotation() // 90
    page.set_rotation(0)
    paper_left, _, _, paper_top = page.get_bbox()
    across, down = (np.array(size) - 2 * INSET) / (box[2:] - box[:2])
    shift = INSET - (box[0] - paper_left) * across, INSET - (paper_top - box[3]) * down
    bitmap = PdfBitmap.new_native(*size, raw.FPDFBitmap_BGR, rev_byteorder=True)
    bitmap.fill_rect((255, 255, 255, 255), 0, 0, *size)
    raw.FPDF_RenderPageBitmapWithMatrix(
        bitmap,
        page,
        raw.FS_MATRIX(across, 0, 0, down, *shift),
        raw.FS_RECTF(0, 0, *size),
        raw.FPDF_REVERSE_BYTE_ORDER | raw.FPDF_ANNOT * annotations,
    )
    return np.rot90(bitmap.to_numpy(), -turns).copy()

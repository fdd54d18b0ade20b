"""Where a PDF page paints its images, and how fine they are.

pdfium, which draws the page, tells nothing of an image's mask or of images inside patterns. So the
page's instructions are followed here.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pikepdf
from pikepdf import Matrix

from extractor.errors import ScanError

# Forms may call each other without end, or in numbers that double at each level.
MOST_DEPTH, MOST_INSTRUCTIONS = 30, 500_000
FILLS = frozenset(["f", "F", "f*", "B", "B*", "b", "b*"])
STROKES = frozenset(["S", "s"])
TEXT = frozenset(["Tj", "TJ"])
FOLLOWED = " ".join(["q Q cm Do BI ID EI Tr scn", *FILLS, *STROKES, *TEXT])
# The text modes in which OCR layers are written.
INVISIBLE = (3, 7)


@dataclass(frozen=True)
class Painted:
    """One image on the page. Lengths are in points."""

    matrix: Matrix  # from the unit square to the page
    columns: int  # of the image or its mask, whichever has more
    rows: int
    stencil: bool  # only a shape to be filled, as the text layer of a scan in layers is
    annotation: bool
    marks_before: int
    stream: Any  # None if it is written inline

    @property
    def area(self) -> float:
        return abs(self.matrix.a * self.matrix.d - self.matrix.b * self.matrix.c)

    @property
    def box(self) -> np.ndarray:
        """Left, bottom, right and top."""
        corners = np.array([self.matrix.transform((x, y)) for x in (0, 1) for y in (0, 1)])
        return np.r_[corners.min(0), corners.max(0)]

    @property
    def scales(self) -> tuple[float, float]:
        """Pixels to the point, across the page and up it."""
        m = self.matrix
        own = self.columns / float(np.hypot(m.a, m.b)), self.rows / float(np.hypot(m.c, m.d))
        return own if abs(m.a) >= abs(m.b) else (own[1], own[0])


@dataclass(frozen=True)
class _State:
    matrix: Matrix
    text_mode: int = 0
    pattern: Any = None


class Painting:
    """A page's images in the order of painting, and the number of its visible words and shapes."""

    def __init__(self, page: pikepdf.Page) -> None:
        self.images: list[Painted] = []
        self.marks = self._instructions = 0
        self._in_annotations = False
        self._follow(page, _resources_of(page.obj), _State(Matrix()), 0)
        self._in_annotations = True
        for annotation in page.obj.get("/Annots") or ():
            self._annotation(annotation)

    def _follow(self, content: Any, resources: Any, state: _State, depth: int) -> None:
        instructions = pikepdf.parse_content_stream(content, FOLLOWED)
        self._instructions += len(instructions) + 1
        if depth > MOST_DEPTH or self._instructions > MOST_INSTRUCTIONS:
            raise ScanError("the page is drawn in too many steps: save it as an image")
        start, saved = state.matrix, []
        for instruction in instructions:
            operator, operands = str(instruction.operator), instruction.operands
            if isinstance(instruction, pikepdf.ContentStreamInlineImage):
                self._image(instruction.iimage.obj, state.matrix, None)
            elif operator == "q":
                saved.append(state)
            elif operator == "Q" and saved:
                state = saved.pop()
            elif operator == "cm":
                state = replace(state, matrix=_matrix(operands) @ state.matrix)
            elif operator == "Tr" and operands:
                state = replace(state, text_mode=int(operands[0]))
            elif operator == "scn" and operands:
                state = replace(state, pattern=_named(resources, "/Pattern", operands[-1]))
            elif operator == "Do" and operands:
                self._object(_named(resources, "/XObject", operands[0]), resources, state, depth)
            elif operator in FILLS and state.pattern is not None:
                self._object(state.pattern, resources, _State(start), depth)
            elif operator in FILLS | STROKES:
                self.marks += 1
            elif operator in TEXT:
                self.marks += state.text_mode not in INVISIBLE

    def _object(self, stream: Any, resources: Any, state: _State, depth: int) -> None:
        """An image, or a form or pattern with instructions of its own."""
        if stream is None:
            return
        if stream.get("/Subtype") == "/Image":
            self._image(stream, state.matrix, stream)
        else:
            inner = replace(state, matrix=_matrix(stream.get("/Matrix", ())) @ state.matrix)
            self._follow(stream, stream.get("/Resources", resources), inner, depth + 1)

    def _image(self, image: Any, matrix: Matrix, stream: Any) -> None:
        masks = [image.get(key) for key in ("/Mask", "/SMask")]
        layers = [image, *(mask for mask in masks if isinstance(mask, pikepdf.Stream))]
        painted = Painted(
            matrix=matrix,
            columns=max(int(layer.get("/Width", 0)) for layer in layers),
            rows=max(int(layer.get("/Height", 0)) for layer in layers),
            stencil=bool(image.get("/ImageMask", False)),
            annotation=self._in_annotations,
            marks_before=self.marks,
            stream=stream,
        )
        if painted.area > 0 and min(painted.columns, painted.rows) > 0:
            self.images.append(painted)

    def _annotation(self, annotation: Any) -> None:
        """A stamp's form is fitted to its rectangle. Only its images count."""
        try:
            form = annotation.AP.N
            turned = _matrix(form.get("/Matrix", ())).transform(pikepdf.Rectangle(form.BBox))
            place = pikepdf.Rectangle(annotation.Rect)
            fitted = Matrix().translated(place.llx, place.lly)
            fitted = fitted.scaled(place.width / turned.width, place.height / turned.height)
        except (AttributeError, TypeError, ValueError, ZeroDivisionError):
            return
        marks = self.marks
        self._object(form, {}, _State(fitted.translated(-turned.llx, -turned.lly)), 0)
        self.marks = marks


def page_of(document: pikepdf.Pdf, number: int, pages: int) -> pikepdf.Page:
    """Down the tree of pages by its counts: to list them all takes 0.1 s for each thousand."""
    node: Any = document.Root.Pages
    rest = number
    with suppress(AttributeError, LookupError, TypeError, ValueError):
        for _ in range(MOST_DEPTH * (node.Count == pages)):
            if "/Kids" not in node:
                return pikepdf.Page(node)
            if len(node.Kids) == node.Count:
                node, rest = node.Kids[rest], 0
                continue
            for kid in node.Kids:
                if rest < (count := int(kid.get("/Count", 1))):
                    break
                rest -= count
            node = kid
    if len(document.pages) != pages:
        raise ScanError("its list of pages is damaged: save a copy from a PDF viewer")
    return document.pages[number]


def _resources_of(node: Any) -> Any:
    """A page may inherit them."""
    for _ in range(MOST_DEPTH):
        if "/Resources" in node or "/Parent" not in node:
            break
        node = node.Parent
    return node.get("/Resources", {})


def _matrix(numbers: Any) -> Matrix:
    return Matrix(*map(float, numbers)) if len(numbers) == 6 else Matrix()


def _named(resources: Any, kind: str, name: Any) -> Any:
    found = resources.get(kind, {}) if isinstance(name, pikepdf.Name) else {}
    stream = found.get(name) if isinstance(found, pikepdf.Dictionary) else None
    return stream if isinstance(stream, pikepdf.Stream) else None

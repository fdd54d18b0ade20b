"""Read one scan: clean it, find its glyphs, order them and recognise them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from extractor.cells import cut, to_cells
from extractor.clean import to_grey
from extractor.columns.detect import SHIPPED, WORKING_SIZE, Detections, Detector
from extractor.columns.layout import reading_order
from extractor.columns.sifting import are_glyphs
from extractor.lines.read import ReadLines, given_texts, line_image, read_latin
from extractor.page import Page, Readings
from extractor.readers.baseline import Baseline
from extractor.readers.engines import ENGINES
from extractor.readers.fusion import NEVER, Fusion
from extractor.readers.given import GivenLine, read_given
from extractor.readers.model import CLASSIFIER, DETECTOR, Classifier, StoredModel, fold_file
from extractor.readers.recognise import Recogniser
from extractor.runtime import Runtime
from extractor.triage import FEWEST_GLYPHS, classify
from extractor.upright import View, clearest_cells, find_skew, find_turn

# Raise it whenever the same scan would be read differently.
READER_VERSION = 2
# With main glyphs this large, even those of notes fill a cell.
AMPLE_GLYPH = 50


@dataclass(frozen=True)
class Writing:
    """The extractor's half of a script."""

    name: str
    # Takes the reader, the scan's pixels, its fold and the lines of its sidecar.
    read: Callable[["PageReader", np.ndarray, int | None, Sequence[GivenLine]], Page]
    # `PageReader.read_halved` can read it.
    reads_halved: bool
    # For an engine that takes a language, unless the user names one.
    language: str


class PageReader:
    def __init__(self, options: "ReadOptions") -> None:
        self.options = options
        self._runtime = Runtime(options.device)
        self._runtime.providers()
        self._model = StoredModel.open(options.model) if options.model else None
        self._recognisers: dict[int | None, Recogniser] = {}
        language = options.language or options.writing.language
        self.engine = ENGINES[options.engine](language, lambda: self.baseline)

    @cached_property
    def baseline(self) -> Baseline:
        return Baseline(self._runtime)

    @cached_property
    def detector(self) -> Detector:
        if not (model := self._model):
            return Detector(self._runtime)
        network = model.network(DETECTOR) or SHIPPED
        return Detector(self._runtime, network, model.description["working_side"])

    def recogniser(self, fold: int | None) -> Recogniser:
        """For pages of a fold, with the network that never saw them; for None, the full one."""
        if fold not in self._recognisers:
            model, recogniser = self._model, Recogniser(None, Fusion())
            if model and (path := model.network(CLASSIFIER if fold is None else fold_file(fold))):
                classifier = Classifier(self._runtime, path, model.description["classes"])
                fusion = Fusion(**model.description["fusion"])
                fusion = replace(fusion, sure=NEVER) if self.options.always_baseline else fusion
                # A sidecar's reading costs nothing, and is at hand only while the page is read.
                checked = self.options.has_text and not self.engine.reads_sidecars
                recogniser = Recogniser(classifier, fusion, checked)
            self._recognisers[fold] = recogniser
        return self._recognisers[fold]

    def read_halved(
        self, pixels: np.ndarray, size: tuple[int, int], fold: int | None
    ) -> Page | None:
        """The page of a scan of `size`, from its half; None if its glyphs need every pixel."""
        grey = to_grey(pixels)
        found, scale = self.detector.search(grey)
        if WORKING_SIZE / scale < AMPLE_GLYPH or classify(grey, found) != "text":
            return None
        page = self._read_text(grey, found, scale, fold, ())
        return replace(
            page,
            width=size[0],
            height=size[1],
            boxes=2 * page.boxes,
            glyph_size=2 * page.glyph_size,
        )

    def read(
        self, pixels: np.ndarray, *, fold: int | None = None, given: Sequence[GivenLine] = ()
    ) -> Page:
        """`given` holds the sidecar engine's lines, in the scan's pixels."""
        return self.options.writing.read(self, pixels, fold, given)

    def read_lines(self, pixels: np.ndarray, fold: int | None, given: Sequence[GivenLine]) -> Page:
        grey = to_grey(pixels)
        return read_latin(grey, self.baseline, self._line_engine(given), self.recogniser(fold))

    def read_columns(
        self, pixels: np.ndarray, fold: int | None, given: Sequence[GivenLine]
    ) -> Page:
        grey, keep_red = to_grey(pixels), False
        found, scale = self.detector.search(grey)
        verdict = classify(grey, found)
        if verdict != "text" and pixels.ndim == 3:
            # First impressions were often pulled in red.
            red = to_grey(pixels, keep_red=True)
            if np.mean(red != grey) > 0.02:
                again = self.detector.search(red)
                if len(again[0].sure) > 60 and classify(red, again[0]) == "text":
                    grey, keep_red, verdict, (found, scale) = red, True, "text", again
        if verdict != "text" and len(found) >= FEWEST_GLYPHS:
            # The detector is unsure of glyphs that lie on their side, and they form no columns.
            view = View.of(grey, 1, 0)
            turned, own_scale = self.detector.search(view.grey)
            if classify(view.grey, turned) == "text":
                found = replace(turned, boxes=view.in_scan(turned.boxes))
                verdict, scale = "text", own_scale
        if verdict != "text":
            return Page.empty(grey.shape, verdict)
        return replace(self._read_text(grey, found, scale, fold, given), keep_red=keep_red)

    def _read_text(
        self,
        grey: np.ndarray,
        found: Detections,
        scale: float,
        fold: int | None,
        given: Sequence[GivenLine],
    ) -> Page:
        blank = Page.empty(grey.shape, "blank")
        view, turn, skew, found, scale = self._upright(grey, found, scale, fold)
        if not len(found):
            return blank
        size = WORKING_SIZE / scale
        # The baseline reads better in context, so glyphs are ordered before they are read.
        order = reading_order(found, size)
        found = found[order.glyphs]
        cells, boxes = to_cells(cut(view.grey, found.boxes)), view.in_scan(found.boxes)
        readings, ocr = self.recogniser(fold).read(cells, self._engine(cells, boxes, given))
        # Other engines pass over true glyphs too, so their silence says nothing.
        legible = readings.probabilities[:, 0] if self.engine.weighs_candidates else 0.5
        real = are_glyphs(found.scores, legible, order.line)
        if not real.any():
            return blank
        order = reading_order(found, size, real)
        kept = order.glyphs
        return replace(
            blank,
            verdict="text",
            glyph_size=size,
            turn=turn,
            skew=skew,
            boxes=boxes[kept],
            scores=found.scores[kept],
            column=order.column,
            line=order.line,
            note=order.note,
            spaced=np.zeros(len(kept), bool),
            characters=readings.characters[kept],
            probabilities=readings.probabilities[kept],
            ocr=ocr[kept],
        )

    def read_again(self, fold: int | None, alone: bool, cells: np.ndarray) -> Readings:
        """Read candidate cuts, by the model `alone` if it read their page so."""
        if alone:
            return self.recogniser(fold).alone(cells)
        return self.recogniser(fold).read(cells, lambda which: self.baseline.read(cells[which]))[0]

    def _upright(
        self, grey: np.ndarray, found: Detections, scale: float, fold: int | None
    ) -> tuple[View, int, float, Detections, float]:
        cells, recogniser = clearest_cells(grey, found), self.recogniser(fold)
        # A style model has never seen a turned glyph, and is sure of none.
        upright = recogniser.classifier and recogniser.is_fluent(recogniser.alone(cells))
        turn = 0 if upright else find_turn(cells, self.baseline.read)
        view = View.of(grey, turn, 0)
        if turn:
            found, scale = self.detector.search(view.grey)
        skew = find_skew(found.sure.boxes, WORKING_SIZE / scale)
        if skew:
            view = View.of(grey, turn, skew)
            found = self.detector.detect(view.grey, scale)
        return view, turn, skew, found, scale

    def _engine(
        self, cells: np.ndarray, boxes: np.ndarray, given: Sequence[GivenLine]
    ) -> Callable[[np.ndarray], Readings]:
        """What the chosen engine reads for the glyphs with some indices."""
        if self.engine.reads_sidecars:
            return read_given(given, boxes, cells, self.baseline.read).__getitem__
        return lambda which: self.engine.read_cells(cells[which])

    def _line_engine(self, given: Sequence[GivenLine]) -> ReadLines:
        if self.engine.reads_sidecars:
            return partial(given_texts, given)
        return lambda _, lines: self.engine.read_lines([line_image(line) for line in lines])

    def read_cells(self, cells: np.ndarray) -> Readings:
        return self.engine.read_cells(cells)


HAN = Writing("han", PageReader.read_columns, reads_halved=True, language="chi_tra")
LATIN = Writing("latin", PageReader.read_lines, reads_halved=False, language="eng")


@dataclass(frozen=True)
class ReadOptions:
    writing: Writing = HAN
    engine: str = "rapidocr"  # a key of ENGINES
    language: str = ""
    device: str = "cpu"
    model: Path | None = None
    # Changes with the model's files, so that a reader kept in a worker is never stale.
    model_identity: str = ""
    always_baseline: bool = False
    has_text: bool = False  # see Recogniser

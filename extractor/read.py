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
from extractor.columns.sifting import are_glyphs, may_be_rules
from extractor.columns.sighting import Sighting, at_first_sight, sight
from extractor.columns.squat import with_squat_glyphs_whole
from extractor.lines.read import ReadLines, given_texts, line_image, read_latin
from extractor.page import Page, Readings
from extractor.polarity import PLAINLY_LIGHT, stroke_lightness
from extractor.readers.baseline import Baseline
from extractor.readers.engines import ENGINES
from extractor.readers.fusion import NEVER, Fusion
from extractor.readers.given import GivenLine, read_given
from extractor.readers.model import (
    CLASSIFIER,
    DETECTOR,
    QUICK_DETECTOR,
    Classifier,
    StoredModel,
    fold_file,
)
from extractor.readers.recognise import Recogniser
from extractor.runtime import Runtime
from extractor.triage import classify_textless
from extractor.upright import View, clearest_cells, find_skew, find_turn

# Raise it whenever the same scan would be read differently.
READER_VERSION = 7
# With main glyphs this large, even those of notes fill a cell.
AMPLE_GLYPH = 50
# With this many glyphs, reading them is most of a page's time, and `extract` does it in 8 bits.
DENSE_PAGE = 200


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
        # Models of format 1 read as they always did.
        self._has_format_1 = bool(self._model and self._model.description["format"] == 1)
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
        quick = model.network(QUICK_DETECTOR) if self.options.has_text else None
        network = quick or model.network(DETECTOR) or SHIPPED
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
        seen = at_first_sight(pixels, self.detector)
        if WORKING_SIZE / seen.scale < AMPLE_GLYPH or seen.verdict != "text":
            return None
        page = self._read_text(seen, fold, ())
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
        inverted = stroke_lightness(pixels) > PLAINLY_LIGHT
        grey = to_grey(pixels, inverted=inverted)
        page = read_latin(grey, self.baseline, self._line_engine(given), self.recogniser(fold))
        if inverted and page.verdict != "text":
            return Page.empty(grey.shape, classify_textless(to_grey(pixels), np.zeros((0, 4))))
        return replace(page, inverted=inverted)

    def read_columns(
        self, pixels: np.ndarray, fold: int | None, given: Sequence[GivenLine]
    ) -> Page:
        seen = sight(pixels, self.detector)
        if seen.verdict != "text":
            return Page.empty(seen.grey.shape, seen.verdict)
        return self._read_text(seen, fold, given)

    def _read_text(self, seen: Sighting, fold: int | None, given: Sequence[GivenLine]) -> Page:
        blank = Page.empty(seen.grey.shape, "blank")
        view, turn, skew, found, scale = self._upright(seen.grey, seen.found, seen.scale, fold)
        if not len(found):
            return blank
        size = WORKING_SIZE / scale
        # The baseline reads better in context, so glyphs are ordered before they are read.
        order = reading_order(found, size)
        found = found[order.glyphs]
        cells, boxes = to_cells(cut(view.grey, found.boxes)), view.in_scan(found.boxes)
        readings, ocr = self.recogniser(fold).read(cells, self._engine(cells, boxes, given))
        rules = may_be_rules(found.scores, readings.characters[:, 0], order.column)
        real = are_glyphs(found.scores, self._legible(readings, cells, rules), order.line)
        if not real.any():
            return blank
        order = reading_order(found, size, real)
        kept = order.glyphs
        page = replace(
            blank,
            verdict="text",
            glyph_size=size,
            turn=turn,
            skew=skew,
            keep_red=seen.keep_red,
            inverted=seen.inverted,
            boxes=boxes[kept],
            scores=found.scores[kept],
            column=order.column,
            line=order.line,
            note=order.note,
            spaced=np.zeros(len(kept), bool),
        )
        return page.with_readings(readings[kept], ocr and ocr[kept])

    def _legible(
        self, readings: Readings, cells: np.ndarray, rules: np.ndarray
    ) -> np.ndarray | float:
        """How far each box's reading speaks for its being a glyph. Some may be `rules`."""
        if not self.engine.weighs_candidates:
            # Other engines pass over true glyphs too, so their silence says nothing.
            return 0.5
        legible = readings.probabilities[:, 0].copy()
        if self._model and not self._has_format_1:
            # A style model has seen only glyphs, and is sure that a rule is 一. The baseline is not.
            read = self.check_cells if self.options.has_text else self.read_cells
            legible[rules] = read(cells[rules]).probabilities[:, 0]
        return legible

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
        found = with_squat_glyphs_whole(view.grey, found, scale, self.detector)
        return view, turn, skew, found, scale

    def _engine(
        self, cells: np.ndarray, boxes: np.ndarray, given: Sequence[GivenLine]
    ) -> Callable[[np.ndarray], Readings]:
        """What the chosen engine reads for the glyphs with some indices."""
        if self.engine.reads_sidecars:
            return read_given(given, boxes, cells, self.baseline.read).__getitem__
        quickly = self.options.has_text and len(cells) >= DENSE_PAGE
        read = self.check_cells if quickly else self.read_cells
        return lambda which: read(cells[which])

    def _line_engine(self, given: Sequence[GivenLine]) -> ReadLines:
        if self.engine.reads_sidecars:
            return partial(given_texts, given)
        return lambda _, lines: self.engine.read_lines([line_image(line) for line in lines])

    def read_cells(self, cells: np.ndarray) -> Readings:
        return self.engine.read_cells(cells)

    def check_cells(self, cells: np.ndarray) -> Readings:
        """The engine's quicker reading, which is good enough where a text will check it."""
        return self.read_cells(cells) if self._has_format_1 else self.engine.check_cells(cells)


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
    # The baseline has read these pages by itself, so its opinion of every glyph is to be had.
    read_before: bool = False

"""Read one scan: clean it, find its glyphs, order them and recognise them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from extractor.baseline import Baseline
from extractor.cells import cut, to_cells
from extractor.clean import to_grey
from extractor.detect import WORKING_SIZE, Detections, Detector
from extractor.layout import reading_order
from extractor.page import Page, Readings
from extractor.runtime import Runtime
from extractor.scans import open_scan
from extractor.triage import classify
from extractor.upright import View, find_skew, find_turn


class PageReader:
    def __init__(self, runtime: Runtime) -> None:
        self.detector = Detector(runtime)
        self.baseline = Baseline(runtime)

    def read(self, path: Path, frame: int = 0) -> Page:
        pixels = open_scan(path, frame)
        grey = to_grey(pixels)
        found, scale = self.detector.search(grey)
        verdict = classify(grey, found)
        turn = find_turn(grey, found, self.baseline.read)
        view = View.of(grey, turn, 0)
        if turn:
            found, scale = self.detector.search(view.grey)
        size = WORKING_SIZE / scale
        skew = find_skew(found.sure.boxes, size)
        if skew:
            view = View.of(grey, turn, skew)
            found = self.detector.detect(view.grey, scale)
        order = reading_order(found.boxes, found.noteness, size)
        found = found[order.glyphs]
        readings = self.baseline.read(to_cells(cut(view.grey, found.boxes)))
        return Page(
            grey.shape[1],
            grey.shape[0],
            verdict,
            size,
            turn,
            skew,
            False,
            view.in_scan(found.boxes),
            found.scores,
            order.column,
            order.line,
            order.note,
            readings.characters,
            readings.probabilities,
            readings.characters[:, 0],
        )

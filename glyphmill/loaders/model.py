"""Classify glyph crops from Python with a style model."""

import copy
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from PIL import Image

from extractor.cells import to_cells
from extractor.errors import ScanError, SetupError
from extractor.readers.model import CLASSIFIER, Classifier, StoredModel
from extractor.runtime import Runtime
from extractor.sources.scans import open_scan, to_pixels
from glyphmill.errors import GlyphmillError
from glyphmill.system.imports import own_packages

Crop = np.ndarray | Image.Image | str | os.PathLike[str]


class StyleModel:
    """Made by `load_model`. A crop is dark ink on light paper: an array, a Pillow image or a path."""

    def __init__(self, stored: StoredModel, device: str) -> None:
        description = copy.deepcopy(stored.description)
        self.style: str = description["style"]
        self.classes: list[str] = description["classes"]
        self.dataset: dict[str, Any] = description["dataset"]
        self.scores: dict[str, Any] = description["scores"]
        self._classifier = Classifier(Runtime(device, 0), stored.folder / CLASSIFIER, self.classes)

    @own_packages()
    def probabilities(self, crops: Iterable[Crop]) -> np.ndarray:
        """float32 (number of crops, len(classes))."""
        one_array = isinstance(crops, np.ndarray) and crops.ndim == 2
        if one_array or isinstance(crops, Image.Image | str | os.PathLike):
            raise GlyphmillError("crops must be a list of crops: for one, pass [crop]")
        return self._classifier.posteriors(to_cells([_grey(crop) for crop in crops]))

    def classify(self, crops: Iterable[Crop], *, top: int = 5) -> list[list[tuple[str, float]]]:
        """For each crop its `top` classes with their probabilities, the likeliest first."""
        return [
            [(self.classes[index], float(row[index])) for index in np.argsort(-row)[:top]]
            for row in self.probabilities(crops)
        ]


@own_packages()
def load_model(path: str | os.PathLike[str], *, device: str = "cpu") -> StyleModel:
    """Open a model folder such as RUN/models/STYLE. It needs onnxruntime, not torch."""
    try:
        return StyleModel(StoredModel.open(Path(path)), device)
    except SetupError as error:
        raise GlyphmillError(str(error)) from error


def _grey(crop: Crop) -> np.ndarray:
    if isinstance(crop, str | os.PathLike):
        try:
            pixels = open_scan(Path(crop))
        except ScanError as error:
            raise GlyphmillError(f"{crop}: {error}") from error
    else:
        pixels = to_pixels(crop) if isinstance(crop, Image.Image) else np.asarray(crop)
    if pixels.dtype.kind in "fb" and pixels.max(initial=0) <= 1:
        pixels = pixels * 255.0
    pixels = np.rint(np.clip(pixels, 0, 255)).astype(np.uint8)
    if pixels.ndim == 3 and 1 in (pixels.shape[0], pixels.shape[2]):
        pixels = pixels[0] if pixels.shape[0] == 1 else pixels[:, :, 0]
    elif pixels.ndim == 3 and pixels.shape[2] in (3, 4) and pixels.size:
        pixels = cv2.cvtColor(to_pixels(Image.fromarray(pixels)), cv2.COLOR_RGB2GRAY)
    if pixels.ndim != 2 or not pixels.size:
        raise GlyphmillError(
            f"a crop has the shape {pixels.shape}, not (height, width[, channels])"
        )
    return pixels

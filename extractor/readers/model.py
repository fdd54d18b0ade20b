"""A trained style model as stored: ONNX networks beside a JSON description."""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from extractor.cells import SIDE
from extractor.errors import SetupError
from extractor.page import Readings
from extractor.readers.fusion import Fusion
from extractor.readers.ranking import likeliest
from extractor.runtime import Runtime

MODEL_FORMAT = 2
DESCRIPTION, CLASSIFIER, DETECTOR = "model.json", "classifier.onnx", "detector.onnx"
# The detector in 8 bits, which `extract` takes if the model has it.
QUICK_DETECTOR = "detector-8-bits.onnx"
# Small enough for the activations to stay in the processor's cache.
BATCH = 32


def fold_file(fold: int) -> str:
    """The network that was trained without the pages of this fold."""
    return f"without-fold-{fold}.onnx"


@dataclass(frozen=True)
class StoredModel:
    folder: Path
    identity: str  # changes whenever any of its files does
    description: dict[str, Any]

    @staticmethod
    def open(folder: Path) -> "StoredModel":
        folder = folder.parent if folder.name in {DESCRIPTION, CLASSIFIER} else folder
        path = folder / DESCRIPTION
        if not path.is_file():
            inside = sorted(folder.glob(f"*/{DESCRIPTION}")) + sorted(
                folder.glob(f"models/*/{DESCRIPTION}")
            )
            hint = f"; did you mean {inside[0].parent}?" if inside else ""
            cause = f"it has no {DESCRIPTION}" if folder.exists() else "it does not exist"
            raise SetupError(f"{folder}: not a model: {cause}{hint}")
        try:
            data = path.read_bytes()
            description = json.loads(data)
            _check(folder, description)
        except SetupError:
            raise
        except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
            raise SetupError(f"{path}: the model is damaged ({error!r}); train it again") from error
        return StoredModel(folder, hashlib.sha256(data).hexdigest(), description)

    def network(self, name: str) -> Path | None:
        return self.folder / name if name in self.description["files"] else None


def _check(folder: Path, description: dict[str, Any]) -> None:
    if description["format"] > MODEL_FORMAT:
        raise SetupError(
            f"{folder}: model format {description['format']} is newer than this glyphmill reads"
            f" ({MODEL_FORMAT}): upgrade glyphmill"
        )
    Fusion(**description["fusion"])
    float(description["working_side"])
    if not (description["style"] and description["script"] and description["files"][CLASSIFIER]):
        raise ValueError("an entry is empty")
    if classes_digest(description["classes"]) != description["classes_sha256"]:
        raise ValueError("the classes were changed")
    for name, digest in description["files"].items():
        path = folder / Path(name).name
        if not path.is_file() or hashlib.sha256(path.read_bytes()).hexdigest() != digest:
            cause = "has changed" if path.is_file() else "is missing"
            raise SetupError(f"{path}: the model is damaged: this file {cause}; train it again")


def classes_digest(classes: list[str]) -> str:
    return hashlib.sha256("\n".join(classes).encode()).hexdigest()


class Classifier:
    def __init__(self, runtime: Runtime, network: Path | bytes, classes: list[str]) -> None:
        self._session = runtime.open(network)
        # A fold's network may have only the first of the model's classes.
        blank = np.zeros((1, 1, SIDE, SIDE), np.float32)
        self.classes = np.array(classes[: self._session.run(None, {"ink": blank})[0].shape[1]])

    def read(self, cells: np.ndarray) -> Readings:
        batches = (cells[start : start + BATCH] for start in range(0, len(cells), BATCH))
        return Readings.joined([likeliest(self.posteriors(own), self.classes) for own in batches])

    def posteriors(self, cells: np.ndarray) -> np.ndarray:
        """(len(cells), len(classes))."""
        result = np.empty((len(cells), len(self.classes)), np.float32)
        for start in range(0, len(cells), BATCH):
            ink = cells[start : start + BATCH, None].astype(np.float32) / 255
            result[start : start + BATCH] = self._session.run(None, {"ink": ink})[0]
        return result

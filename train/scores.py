"""Score the readers on test crops: over all, and by how many training crops a character has."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from extractor.page import Readings
from train.odds import Truth

# Each group's fewest training crops.
CLASS_SIZES = {"0": 0, "1-2": 1, "3-9": 3, "10+": 10}


def score(readers: Mapping[str, Readings], truth: Truth) -> dict[str, Any]:
    if not truth.labels:
        return {"rows": 0}
    right = {name: truth.is_right(read.characters[:, :5]) for name, read in readers.items()}
    groups = np.digitize(truth.sizes, list(CLASS_SIZES.values())) - 1
    by_size = {
        name: _accuracies(right, groups == number)
        for number, name in enumerate(CLASS_SIZES)
        if number in groups
    }
    return _accuracies(right, groups >= 0) | {"by_class_size": by_size}


def _accuracies(right: Mapping[str, np.ndarray], rows: np.ndarray) -> dict[str, Any]:
    return {"rows": int(rows.sum())} | {
        name: {
            "top1": round(float(own[rows, 0].mean()), 4),
            "top5": round(float(own[rows].any(axis=1).mean()), 4),
        }
        for name, own in right.items()
    }

"""Stream a style's shards into cells on disk, ready for training."""

import hashlib
import tempfile
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from curate.reading import PAGE_COLUMNS, decode_crop, open_shard, page_of, stream_rows
from curate.splits import fold_of
from extractor.cells import SIDE, to_cells

# Further crops of one character would teach nothing, and this bounds the work for any dataset.
MOST_OF_A_CLASS = 1500
# A class is drawn in proportion to its size to this power, which gives rare ones more turns.
CLASS_BALANCE = 0.7
# Held-out crops are taken from all over their split, in stretches that give each its context.
HELD_OUT_ROWS, STRETCH = 6000, 40


@dataclass(frozen=True)
class Examples:
    cells: np.ndarray  # memory-mapped
    labels: list[str]  # the classes, sorted
    targets: np.ndarray  # index among those
    weights: np.ndarray  # how often to draw each
    folds: np.ndarray
    glyph_size: float
    digest: str

    def __len__(self) -> int:
        return len(self.targets)

    def numbered(self, classes: Sequence[str]) -> np.ndarray:
        """Each example's index among other classes, which include its own."""
        index = {label: number for number, label in enumerate(classes)}
        return np.array([index[label] for label in self.labels])[self.targets]


def read_examples(shards: list[Path], scratch: Path) -> Examples:
    sizes = Counter(row["label"] for row in stream_rows(shards, ["label"]))
    labels = sorted(sizes)
    index = {label: number for number, label in enumerate(labels)}
    columns = ["id", "image", "label", "confidence", "typicality", "reviewed", *PAGE_COLUMNS]
    facts, digest = bytearray(), hashlib.sha256("\n".join(labels).encode())
    scratch.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryFile(dir=scratch) as file:
        for row in stream_rows(shards, columns):
            size, draw = sizes[row["label"]], int(row["id"][:8], 16) / 2**32
            if draw * size > MOST_OF_A_CLASS and not row["reviewed"]:
                continue
            crop = decode_crop(row["image"]["bytes"])
            trust = row["confidence"] * (1 if row["reviewed"] else 0.6 + 0.4 * row["typicality"])
            weight = trust * size**CLASS_BALANCE / min(size, MOST_OF_A_CLASS)
            fold = fold_of(page_of(row))
            facts += np.array(
                [index[row["label"]], weight, fold, max(crop.shape)], np.float32
            ).tobytes()
            file.write(cell := to_cells([crop]).tobytes())
            digest.update(cell)
        file.flush()
        cells = np.memmap(file, np.uint8, "r") if facts else np.zeros(0, np.uint8)
    digest.update(facts)
    targets, weights, folds, sides = np.frombuffer(facts, np.float32).reshape(-1, 4).T
    return Examples(
        cells.reshape(-1, SIDE, SIDE),
        labels,
        targets.astype(np.int64),
        weights,
        folds,
        float(np.median(sides)) if facts else 0,
        digest.hexdigest(),
    )


@dataclass(frozen=True)
class HeldOut:
    """Stretches of crops, in reading order."""

    cells: np.ndarray
    labels: list[str]
    ocr: list[str]
    follows: np.ndarray  # bool: the glyph comes straight after the one before it


def read_held_out(shards: list[Path]) -> HeldOut:
    columns = ["image", "label", "ocr", "column", "position", *PAGE_COLUMNS]
    stretches = -(-sum(open_shard(path).metadata.num_rows for path in shards) // STRETCH)
    chosen = set(np.linspace(0, stretches - 1, HELD_OUT_ROWS // STRETCH).round().tolist())
    numbered = enumerate(stream_rows(shards, columns))
    rows = [row for number, row in numbered if number // STRETCH in chosen]
    places = [(page_of(row), row["column"], row["position"]) for row in rows]
    return HeldOut(
        to_cells([decode_crop(row["image"]["bytes"]) for row in rows]),
        [row["label"] for row in rows],
        [row["ocr"] for row in rows],
        np.array(
            [i > 0 and places[i - 1] == (*p[:2], p[2] - 1) for i, p in enumerate(places)], bool
        ),
    )

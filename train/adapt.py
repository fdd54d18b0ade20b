"""Fine-tune the shipped detector on a style's own columns that aligned in full."""

import copy
import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
import torch

from extractor.clean import flatten, rescale
from extractor.columns.detect import SHIPPED, STRIDE, WORKING_SIZE
from train.crowd import crowded
from train.detector import BATCH, CROP, centre_loss, export, stored_network, target_maps
from train.loop import optimise
from train.synthetic.tiles import Tile

STEPS, RATE = 600, 2e-4


@dataclass(frozen=True)
class Lesson:
    """A page at the detector's scale, and the part of it whose glyphs are all known."""

    tile: Tile
    trusted: np.ndarray  # bool, one a cell of the maps

    @staticmethod
    def of(grey: np.ndarray, glyph_size: float, columns: Sequence[np.ndarray]) -> "Lesson":
        """Each column holds rows of x0, y0, x1, y1 and 1 for a note."""
        scale = WORKING_SIZE / glyph_size
        ink = (flatten(rescale(grey, scale)) * 255).astype(np.uint8)
        ink = np.pad(ink, [(0, max(CROP - side, -side % STRIDE)) for side in ink.shape])
        scaled = [column * (scale, scale, scale, scale, 1) for column in columns]
        trusted = np.zeros([side // STRIDE for side in ink.shape], np.uint8)
        for column in scaled:
            corners = column[:, [0, 1, 2, 1, 2, 3, 0, 3]].reshape(-1, 2) / STRIDE
            cv2.fillConvexPoly(trusted, cv2.convexHull(corners.astype(np.int32)), (1,))
        return Lesson(Tile(ink, np.concatenate(scaled).astype(np.float32)), trusted > 0)


def adapt_detector(
    lessons: Sequence[Lesson], device: torch.device, *, effort: float, seed: int, scratch: Path
) -> bytes:
    """Outside the trusted columns the shipped detector is the teacher, so nothing is forgotten."""
    teacher = stored_network(SHIPPED).to(device, memory_format=torch.channels_last)  # type: ignore[call-overload]
    network, setter = copy.deepcopy(teacher), np.random.default_rng(seed)
    lessons = [*lessons, *(Lesson(crowded(one.tile, setter), one.trusted) for one in lessons)]
    targets = [
        np.concatenate([target_maps(lesson.tile), lesson.trusted[None]]).astype(np.float16)
        for lesson in lessons
    ]

    def loss(rng: np.random.Generator) -> torch.Tensor:
        crops = [
            _crop(lessons[i].tile.ink, targets[i], rng)
            for i in rng.integers(len(lessons), size=BATCH)
        ]
        ink, harder, target = (
            torch.from_numpy(np.stack(part)).to(device).float() for part in zip(*crops, strict=True)
        )
        with torch.no_grad():
            taught = teacher(ink)
            target[:, 0] = torch.where(target[:, 7] > 0, target[:, 0], taught[:, 0].sigmoid())
        return centre_loss(network(harder), target)

    digest = hashlib.sha256(ascii((effort, seed)).encode() + SHIPPED.read_bytes())
    for lesson in lessons:
        digest.update(lesson.tile.ink.tobytes() + lesson.tile.boxes.tobytes())
    optimise(
        network,
        loss,
        steps=max(1, round(STEPS * effort)),
        rate=RATE,
        seed=seed,
        name="Fine-tuning the detector",
        checkpoint=scratch / f"style-detector-{digest.hexdigest()[:24]}.npz",
    )
    return export(network)


def _crop(ink: np.ndarray, target: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """A part of the page, the same made harder to see, and its targets."""
    row, column = (rng.integers((side - CROP) // STRIDE + 1) for side in ink.shape)
    part = ink[row * STRIDE :, column * STRIDE :][:CROP, :CROP].astype(np.float32) / 255
    harder = cv2.GaussianBlur(part, (0, 0), rng.uniform(0.1, 1.1)) ** np.float32(
        rng.uniform(0.7, 1.3)
    )
    return part[None], harder[None], target[:, row:, column:][:, : CROP // STRIDE, : CROP // STRIDE]

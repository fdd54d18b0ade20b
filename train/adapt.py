"""Fine-tune the shipped detector on a style's own glyphs that aligned with the text."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
import torch

from extractor.clean import flatten, rescale
from extractor.columns.detect import SHIPPED, STRIDE, WORKING_SIZE
from train.cores import sharing_cores
from train.crowd import Stock, crowded
from train.detector import BATCH, CROP, CentreNet, centre_loss, export, stored_network, target_maps
from train.devices import half_precision
from train.loop import optimise
from train.synthetic.tiles import Tile

# Raise it whenever the same lessons would give other weights.
TUNER_VERSION = 2
STEPS, RATE = 700, 4e-4
# Each page is seen as it is, and in this many versions with squeezed notes set into it.
CROWDED_COPIES = 2


@dataclass(frozen=True)
class Lesson:
    """A page at the detector's scale, with the boxes and labels of the glyphs that are known."""

    tile: Tile
    labels: list[str]
    # Both are bool, one a cell of the maps.
    trusted: np.ndarray  # every glyph here is known
    doubtful: np.ndarray  # the text does not bear out the boxes that were found here

    @staticmethod
    def of(
        grey: np.ndarray,
        glyph_size: float,
        boxes: np.ndarray,
        labels: Sequence[str],
        columns: np.ndarray,
    ) -> "Lesson":
        """`boxes` has rows of x0, y0, x1, y1 and 1 for a note. A doubtful glyph's label is ""."""
        scale = WORKING_SIZE / glyph_size
        ink = (flatten(rescale(grey, scale)) * 255).astype(np.uint8)
        ink = np.pad(ink, [(0, max(CROP - side, -side % STRIDE)) for side in ink.shape])
        scaled, known = boxes * (scale, scale, scale, scale, 1), np.array(labels) != ""
        trusted, doubtful = np.zeros((2, *(side // STRIDE for side in ink.shape)), np.uint8)
        # Stretches of known glyphs in one column, and each doubtful glyph alone.
        ends = (np.diff(columns) != 0) | ~known[1:] | ~known[:-1]
        for stretch in np.split(np.arange(len(boxes)), np.flatnonzero(ends) + 1):
            corners = scaled[stretch][:, [0, 1, 2, 1, 2, 3, 0, 3]].reshape(-1, 2) / STRIDE
            hull = cv2.convexHull(corners.astype(np.int32))
            cv2.fillConvexPoly(trusted if known[stretch[0]] else doubtful, hull, (1,))
        tile = Tile(ink, scaled[known].astype(np.float32))
        return Lesson(tile, list(filter(None, labels)), trusted > 0, doubtful > 0)


@sharing_cores()
def adapt_detector(
    lessons: Sequence[Lesson], device: torch.device, *, effort: float, seed: int, scratch: Path
) -> bytes:
    """Away from the known glyphs the shipped detector is the teacher, so nothing is forgotten.

    It does not teach where its boxes are doubtful, since that is where it merges squeezed notes.
    """
    network = stored_network(SHIPPED).to(device, memory_format=torch.channels_last)  # type: ignore[call-overload]
    stock = Stock((lesson.tile, lesson.labels) for lesson in lessons)
    setter, pages = np.random.default_rng(seed), []
    for lesson in lessons:
        taught = _heat(network, lesson.tile.ink, device)
        copies = [crowded(lesson.tile, stock, setter) for _ in range(CROWDED_COPIES)]
        pages += [(tile.ink, _targets(tile, lesson, taught)) for tile in (lesson.tile, *copies)]

    def loss(rng: np.random.Generator) -> torch.Tensor:
        chosen = (pages[index] for index in rng.integers(len(pages), size=BATCH))
        crops = [_crop(page, targets, rng) for page, targets in chosen]
        ink, target = (
            torch.from_numpy(np.stack(part)).to(device).float() for part in zip(*crops, strict=True)
        )
        with half_precision(device):
            maps = network(ink).float()
        # A target that is the network's own answer teaches nothing.
        target[:, 0] = torch.where(target[:, 7] > 0, maps[:, 0].detach().sigmoid(), target[:, 0])
        return centre_loss(maps, target)

    digest = hashlib.sha256(ascii((TUNER_VERSION, effort, seed)).encode() + SHIPPED.read_bytes())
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


@torch.no_grad()
def _heat(network: CentreNet, ink: np.ndarray, device: torch.device) -> np.ndarray:
    """Where the network sees the centres of a page's glyphs."""
    padded = np.pad(ink, [(0, -side % 16) for side in ink.shape])
    with half_precision(device):
        maps = network(torch.from_numpy(padded)[None, None].to(device) / 255)
    heat = maps[0, 0].float().sigmoid().cpu().numpy()
    return heat[: len(ink) // STRIDE, : ink.shape[1] // STRIDE]


def _targets(tile: Tile, lesson: Lesson, taught: np.ndarray) -> np.ndarray:
    """As `target_maps`, and last a map of the cells about which nothing is known."""
    maps = target_maps(tile)
    has_box = maps[6] > 0
    maps[0] = np.where(lesson.trusted | has_box, maps[0], taught)
    return np.concatenate([maps, [lesson.doubtful & ~has_box]]).astype(np.float16)


def _crop(ink: np.ndarray, target: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """A part of the page, made harder to see, and its targets."""
    row, column = (rng.integers((side - CROP) // STRIDE + 1) for side in ink.shape)
    part = ink[row * STRIDE :, column * STRIDE :][:CROP, :CROP].astype(np.float32) / 255
    harder = cv2.GaussianBlur(part, (0, 0), rng.uniform(0.1, 1.1)) ** np.float32(
        rng.uniform(0.7, 1.3)
    )
    return harder[None], target[:, row:, column:][:, : CROP // STRIDE, : CROP // STRIDE]

"""Cut a line's ink into pieces so small that every letter is a run of them."""

from dataclasses import dataclass
from itertools import pairwise

import cv2
import numpy as np

from extractor.boxes import enclosing
from extractor.lines.finding import INK, TextLine

# In x-heights: a speck's area, the thinnest piece, and the thickest bridge that may be cut.
SPECK, THINNEST, THICKEST_BRIDGE = 0.012, 0.22, 0.5


@dataclass(frozen=True)
class Pieces:
    """From left to right, in the pixels of the line's ink."""

    boxes: np.ndarray
    areas: np.ndarray  # in square x-heights
    bridges: np.ndarray  # the ink, in x-heights, that joins each to the piece before it


def find_pieces(line: TextLine) -> Pieces:
    _, labels, stats, _ = cv2.connectedComponentsWithStats((line.ink > INK * 255).astype(np.uint8))
    unit = line.x_height
    bodies: list[tuple[np.ndarray, list[int]]] = []
    for label in np.argsort(-stats[1:, 4], kind="stable") + 1:
        x, y, width, height, area = stats[label]
        if area < SPECK * unit**2:
            break
        box = np.array([x, y, x + width, y + height])
        if (host := _host(box, [own for own, _ in bodies], unit)) is None:
            bodies.append((box, [label]))
        else:
            bodies[host] = enclosing(np.stack([bodies[host][0], box])), [*bodies[host][1], label]
    found = []
    for (x0, y0, x1, y1), members in sorted(bodies, key=lambda body: body[0][0] + body[0][2]):
        mask = np.isin(labels[y0:y1, x0:x1], members)
        profile = mask.sum(axis=0) / unit
        cuts = _cuts(profile, unit)
        for start, end in pairwise(cuts):
            rows = np.flatnonzero(mask[:, start:end].any(axis=1))
            if len(rows):
                box = np.array([x0 + start, y0 + rows[0], x0 + end, y0 + rows[-1] + 1])
                bridge = max(profile[start], 0.02) if start else 0
                found.append((*box, profile[start:end].sum() / unit, bridge))
    table = np.array(found).reshape(-1, 6)
    return Pieces(table[:, :4], table[:, 4], table[:, 5])


def _host(box: np.ndarray, bodies: list[np.ndarray], unit: float) -> int | None:
    """The larger blot that this one is a dot, an accent or a broken part of."""
    if not bodies:
        return None
    others = np.array(bodies)
    common = np.minimum(others[:, 2:], box[2:]) - np.maximum(others[:, :2], box[:2])
    covered = common[:, 0] / np.minimum(box[2] - box[0], others[:, 2] - others[:, 0])
    # A whole letter may stand under the hood of an f or a long s.
    stacked = (common[:, 1] < 0.3 * unit) | (box[3] - box[1] < 0.6 * unit)
    fit = np.where(covered > np.where(stacked, 0.45, 0.9), covered - 0.02 * common[:, 1] / unit, 0)
    return int(fit.argmax()) if fit.any() else None


def _cuts(profile: np.ndarray, unit: float) -> list[int]:
    cuts = [0, len(profile)]
    smooth = np.convolve(np.pad(profile, 1, mode="edge"), [0.15, 0.7, 0.15], "valid")
    valleys = 1 + np.flatnonzero((smooth[1:-1] <= smooth[:-2]) & (smooth[1:-1] <= smooth[2:]))
    for column in valleys[np.argsort(smooth[valleys], kind="stable")].tolist():
        apart = min(abs(column - cut) for cut in cuts) >= THINNEST * unit
        if apart and profile[column] < THICKEST_BRIDGE:
            cuts.append(column)
    return sorted(cuts)

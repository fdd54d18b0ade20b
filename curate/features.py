"""Describe a glyph by where its stroke edges lie and which way they face."""

import numpy as np

from extractor.cells import SIDE

DIRECTIONS, GRID = 8, 8
LENGTH = DIRECTIONS * GRID * GRID


def _pooling() -> np.ndarray:
    pitch = SIDE / GRID
    distance = (np.arange(SIDE) + 0.5 - (np.arange(GRID)[:, None] + 0.5) * pitch) / pitch
    return np.exp(-(distance**2) / (2 * 0.55**2)).astype(np.float32)


def describe(cells: np.ndarray) -> np.ndarray:
    """uint8 (n, LENGTH) from cells (n, SIDE, SIDE)."""
    ink = np.pad(cells.astype(np.float32), ((0, 0), (1, 1), (1, 1)))
    across, down = ink[:, :, 2:] - ink[:, :, :-2], ink[:, 2:] - ink[:, :-2]
    dx = across[:, :-2] + 2 * across[:, 1:-1] + across[:, 2:]
    dy = down[:, :, :-2] + 2 * down[:, :, 1:-1] + down[:, :, 2:]
    # Each gradient is split between the nearest axis and the nearest diagonal.
    diagonal = np.minimum(np.abs(dx), np.abs(dy)) * np.float32(2**0.5)
    planes = [np.maximum(a - np.abs(b), 0) for a, b in ((dx, dy), (-dx, dy), (dy, dx), (-dy, dx))]
    planes += [diagonal * (x & y) for x in (dx > 0, dx < 0) for y in (dy > 0, dy < 0)]
    pool = _pooling()
    pooled = np.sqrt(np.stack([pool @ plane @ pool.T for plane in planes], axis=1))
    flat = pooled.reshape(len(cells), LENGTH)
    flat /= np.maximum(np.linalg.norm(flat, axis=1, keepdims=True), 1e-6)
    return np.minimum(flat * 1500, 255).astype(np.uint8)

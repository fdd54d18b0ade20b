"""Describe a glyph by where its stroke edges lie and which way they face."""

import numpy as np

from extractor.cells import SIDE

DIRECTIONS, GRID = 8, 8
LENGTH = DIRECTIONS * GRID * GRID
# So few cells that their planes stay in the processor's cache.
AT_ONCE = 16


def _pooling() -> np.ndarray:
    pitch = SIDE / GRID
    distance = (np.arange(SIDE) + 0.5 - (np.arange(GRID)[:, None] + 0.5) * pitch) / pitch
    return np.exp(-(distance**2) / (2 * 0.55**2)).astype(np.float32)


def describe(cells: np.ndarray) -> np.ndarray:
    """uint8 (n, LENGTH) from cells (n, SIDE, SIDE)."""
    pooled, pool = np.empty((len(cells), DIRECTIONS, GRID, GRID), np.float32), _pooling()
    ink = np.pad(cells.astype(np.int16), ((0, 0), (1, 1), (1, 1)))
    for start in range(0, len(cells), AT_ONCE):
        own = slice(start, start + AT_ONCE)
        pooled[own] = (pool @ _edges(ink[own]) @ pool.T).swapaxes(0, 1)
    flat = np.sqrt(pooled).reshape(len(cells), LENGTH)
    flat /= np.maximum(np.linalg.norm(flat, axis=1, keepdims=True), 1e-6)
    return np.minimum(flat * 1500, 255).astype(np.uint8)


def _edges(ink: np.ndarray) -> np.ndarray:
    """float32 (DIRECTIONS, n, SIDE, SIDE) from int16 cells with a border of one pixel."""
    across, down = ink[:, :, 2:] - ink[:, :, :-2], ink[:, 2:] - ink[:, :-2]
    dx = across[:, :-2] + 2 * across[:, 1:-1] + across[:, 2:]
    dy = down[:, :, :-2] + 2 * down[:, :, 1:-1] + down[:, :, 2:]
    # Each gradient is split between the nearest axis and the nearest diagonal.
    diagonal = np.minimum(np.abs(dx), np.abs(dy))
    planes = [(np.abs(a) - diagonal) * way for a in (dx, dy) for way in (a > 0, a < 0)]
    planes += [diagonal * (x & y) for x in (dx > 0, dx < 0) for y in (dy > 0, dy < 0)]
    edges = np.array(planes, np.float32)
    edges[DIRECTIONS // 2 :] *= np.float32(2**0.5)
    return edges

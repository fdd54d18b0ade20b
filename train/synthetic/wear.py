"""Make clean ink look printed, aged and scanned."""

import cv2
import numpy as np


def noise(shape: tuple[int, ...], grain: float, rng: np.random.Generator) -> np.ndarray:
    """Smooth noise of about unit variance whose features are `grain` pixels across."""
    height, width = shape
    coarse = rng.standard_normal((int(height / grain) + 2, int(width / grain) + 2), np.float32)
    return cv2.resize(coarse, (width, height), interpolation=cv2.INTER_CUBIC)


def printed(ink: np.ndarray, size: float, rng: np.random.Generator) -> np.ndarray:
    """uint8 ink to float32 ink from 0 to 1, with bent strokes, rough edges and dry patches."""
    rows, columns = np.indices(ink.shape, np.float32)
    bend = np.float32(size * rng.uniform(0, 0.022))
    columns += bend * noise(ink.shape, size / 3, rng)
    rows += bend * noise(ink.shape, size / 3, rng)
    bent = cv2.remap(ink, columns, rows, cv2.INTER_LINEAR).astype(np.float32) / 255
    soft = cv2.GaussianBlur(bent, (0, 0), max(0.4, size * rng.uniform(0.005, 0.022)))
    rough = rng.uniform(0, 0.25) * noise(ink.shape, max(1.5, size / 18), rng)
    pressure = rng.uniform(0, 0.18) * noise(ink.shape, size * 2, rng)
    pressed = np.clip((soft * (1 + rough + pressure) - 0.4) * rng.uniform(1.5, 4) + 0.5, 0, 1)
    fading = np.clip(0.95 + rng.uniform(0, 0.2) * noise(ink.shape, size * 1.5, rng), 0.4, 1)
    return pressed * np.minimum(soft * 6, 1) * fading


def soiled(ink: np.ndarray, size: float, rng: np.random.Generator) -> np.ndarray:
    """Add what is not text: show-through, blots, specks, scratches and a seal's speckle."""
    height, width = ink.shape
    dirt = np.zeros_like(ink)
    for _ in range(rng.choice([0, 5, 40])):
        centre = int(rng.integers(width)), int(rng.integers(height))
        axes = (size * rng.exponential(0.035, 2) + 1).astype(int).tolist()
        cv2.ellipse(dirt, centre, axes, rng.uniform(0, 180), 0, 360, (rng.uniform(0.3, 1),), -1)
    for _ in range(rng.choice([0, 3], p=[0.8, 0.2])):
        path = np.cumsum(rng.normal(0, size * 0.4, (8, 2)), 0) + rng.uniform(0, width, 2)
        cv2.polylines(dirt, [path.astype(np.int32)], False, (rng.uniform(0.3, 0.9),), 1)
    if rng.random() < 0.35:
        patches = noise(ink.shape, size * rng.uniform(0.7, 3), rng) - rng.uniform(1.2, 2.2)
        grit = noise(ink.shape, max(1.5, size / 9), rng)
        dirt = np.maximum(dirt, np.clip(patches * 3, 0, 1) * np.clip(0.45 + 0.3 * grit, 0, 1))
    if rng.random() < 0.15:
        strokes = noise(ink.shape, size * rng.uniform(0.5, 3), rng) > rng.uniform(-0.6, 0.6)
        specks = noise(ink.shape, max(1.5, size / 22), rng) > rng.uniform(0.7, 1.6)
        dirt = np.maximum(dirt, (strokes & specks) * np.float32(rng.uniform(0.5, 1)))
    if rng.random() < 0.25:
        reverse = np.roll(ink[:, ::-1], rng.integers(0, 40, 2), (0, 1))
        seen = cv2.GaussianBlur(reverse, (0, 0), size * rng.uniform(0.02, 0.06))
        dirt = np.maximum(dirt, seen * rng.uniform(0.08, 0.3))
    return np.maximum(ink, dirt)


def scanned(ink: np.ndarray, scale: float, rng: np.random.Generator) -> np.ndarray:
    """Float ink to a uint8 grey scan, `scale` times the size, on paper or binarised."""
    small = cv2.resize(ink, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    small = cv2.GaussianBlur(small, (0, 0), rng.uniform(0.2, 0.7))
    if rng.random() < 0.3:
        small = np.clip(small + rng.uniform(0, 1.2) * (small - cv2.blur(small, (3, 3))), -0.1, 1)
    if scale > 0.38 and rng.random() < 0.3:
        return np.where(small > rng.uniform(0.25, 0.45), 0, 255).astype(np.uint8)
    paper = rng.uniform(160, 250) + rng.uniform(0, 8) * noise(small.shape, 60, rng)
    grey = paper * (1 - small * rng.uniform(0.55, 1))
    grey += rng.uniform(0, 6) * noise(small.shape, rng.uniform(1, 2), rng)
    quality = [cv2.IMWRITE_JPEG_QUALITY, int(rng.integers(40, 96))]
    encoded = cv2.imencode(".jpg", np.clip(grey, 0, 255).astype(np.uint8), quality)[1]
    return np.asarray(cv2.imdecode(encoded, cv2.IMREAD_GRAYSCALE))

"""The share of their labels that scans keep when turned, or photographed with a seal on them."""

import argparse
import tempfile
from collections.abc import Callable
from pathlib import Path

import cv2
import numpy as np
from PIL import Image

from benchmarks.timing import extract
from curate.reading import find_shards, stream_rows
from extractor.sources.scans import open_scan
from glyphmill.job.inventory import list_scans
from glyphmill.job.settings import Shelf


def photographed(pixels: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """On a dark table, in perspective and uneven light, with a seal a third of the page wide."""
    page = np.asarray(Image.fromarray(pixels).convert("RGB")) * np.array([0.96, 0.92, 0.82])
    height, width = page.shape[:2]
    side = min(width, height) // 3
    maze = cv2.resize(rng.random((13, 13)), (side, side), interpolation=cv2.INTER_NEAREST) < 0.45
    x, y = (rng.uniform(0.15, 0.5, 2) * (width, height)).astype(int)
    page[y : y + side, x : x + side][maze] *= (0.88, 0.25, 0.25)
    corners = np.array([(0, 0), (1, 0), (1, 1), (0, 1)], float)
    angle = np.radians(rng.uniform(-5, 5))
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    moved = ((corners - 0.5 + rng.uniform(-0.04, 0.04, (4, 2))) * (width, height)) @ turn
    size = np.array([width, height]) * 1.4
    warp = cv2.getPerspectiveTransform(
        (corners * (width, height)).astype("f"), (moved + size / 2).astype("f")
    )
    photo = cv2.warpPerspective(page, warp, size.astype(int).tolist(), borderValue=(32, 42, 36))
    photo = photo * np.linspace(1, 0.65, photo.shape[1])[:, None]
    return np.clip(photo + rng.normal(0, 3, photo.shape), 0, 255).astype(np.uint8)


CHANGES: dict[str, Callable[[np.ndarray, np.random.Generator], np.ndarray]] = {
    "unchanged": lambda pixels, _: pixels,
    "turned 90°": lambda pixels, rng: np.rot90(pixels, rng.choice([1, 3])),
    "turned 180°": lambda pixels, _: np.rot90(pixels, 2),
    "photographed": photographed,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scans", type=Path, required=True)
    parser.add_argument("--texts", type=Path, action="append", required=True)
    args, rng, labels = parser.parse_args(), np.random.default_rng(0), {}
    for name, change in CHANGES.items():
        with tempfile.TemporaryDirectory() as scratch:
            (scans := Path(scratch, "scans")).mkdir()
            for number, scan in enumerate(list_scans([Shelf(args.scans, "bench")])):
                Image.fromarray(change(open_scan(scan.path, scan.frame), rng)).save(
                    scans / f"{number}.tif"
                )
            extract(scans, args.texts, Path(scratch, "run"))
            rows = stream_rows(
                find_shards(Path(scratch, "run", "dataset")), ["page", "text_offset", "label"]
            )
            labels[name] = {tuple(row.values()) for row in rows}
        kept = len(labels[name] & labels["unchanged"]) / len(labels["unchanged"])
        print(f"{name}: {len(labels[name]):,} rows, {kept:.1%} of the labels kept", flush=True)


if __name__ == "__main__":
    main()

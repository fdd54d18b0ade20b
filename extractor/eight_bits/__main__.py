"""Rebuild the baseline's 8-bit copy: `python -m extractor.eight_bits data_manifests/demo/scans/*`."""

import argparse
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from extractor.cells import cut, to_cells
from extractor.clean import rescale, to_grey
from extractor.columns.detect import Detector
from extractor.eight_bits.rewrite import rewritten
from extractor.eight_bits.stock import Stock
from extractor.readers.baseline import EIGHT_BITS, STRIP_GLYPHS, as_input, side_by_side
from extractor.runtime import Runtime
from extractor.sources.scans import open_scan

# Each page is sampled with glyphs of these sizes, in pixels.
GLYPH_SIZES = (13, 18, 28)


def sample_lines(scans: Sequence[Path]) -> Iterator[np.ndarray]:
    """Inputs of the stock network, on which each layer's range is measured."""
    detector, rng = Detector(Runtime()), np.random.default_rng(0)
    for scan in scans:
        grey = to_grey(open_scan(scan))
        found = detector.search(grey)[0]
        for size in GLYPH_SIZES if len(found) else ():
            scale = size / found.glyph_size()
            cells = to_cells(cut(rescale(grey, scale), found.boxes * scale))
            yield as_input(side_by_side(rng.permutation(cells)[:STRIP_GLYPHS])[None], channels=3)


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m extractor.eight_bits", description=__doc__)
    parser.add_argument("scans", type=Path, nargs="+", help="pages of glyphs in columns")
    parser.add_argument("--out", type=Path, default=EIGHT_BITS, help="default: the shipped file")
    args = parser.parse_args(argv)
    model = rewritten(Stock(list(sample_lines(sorted(args.scans)))))
    args.out.write_bytes(model.SerializeToString())


if __name__ == "__main__":
    main()

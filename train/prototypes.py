"""Describe how fonts draw every character: `python -m train.prototypes --out typefaces.npz`.

Each `--face` is one typeface, whose characters may be spread over several files.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from curate.features import LENGTH, describe
from curate.space import unit
from curate.typefaces import Typefaces
from train.synthetic.fonts import Font, FontError, common_characters
from train.synthetic.repertoire import HANGUL
from train.synthetic.typefaces import draw_cells

# Iteration marks, kana, and the ideographs up to Extension B.
BLOCKS = (
    (0x3005, 0x3008),
    (0x3041, 0x3100),
    (0x3400, 0x4DC0),
    (0x4E00, 0xA000),
    (0x20000, 0x2A6E0),
)
# Twice as many rank the true character hardly better.
DIMENSIONS = 80
# Shapes are stored as whole numbers, at this length. Rounding then moves them by about 3°.
STORED_LENGTH = 48
AT_ONCE = 256


def face_features(files: Sequence[Font], characters: Sequence[str]) -> np.ndarray:
    """(len(characters), LENGTH), with NaN where the typeface lacks the character."""
    features = np.full((len(characters), LENGTH), np.nan, np.float32)
    for start in range(0, len(characters), AT_ONCE):
        drawn = draw_cells(files, characters[start : start + AT_ONCE])
        features[start + drawn.targets] = describe(drawn.cells)
    return features


def make_typefaces(faces: Sequence[Sequence[Font]], characters: Sequence[str]) -> Typefaces:
    """The faces' mean for each character, along the directions in which the faces differ least."""
    features = np.stack([face_features(files, characters) for files in faces])
    drawn = ~np.isnan(features[:, :, 0])
    features, codes = features[:, drawn.any(0)], np.array(list(map(ord, characters)))[drawn.any(0)]
    everyday = np.isin(codes, list(map(ord, common_characters())))
    shared = features[:, everyday & drawn[:, drawn.any(0)].all(0)]
    mean = shared.mean(axis=(0, 1))
    means = np.nanmean(features - shared.mean(axis=1, keepdims=True), axis=0)
    spread = shared - shared.mean(axis=1, keepdims=True)
    spread = (spread - spread.mean(axis=0)).reshape(-1, LENGTH)
    variances, axes = np.linalg.eigh(spread.T @ spread / len(spread))
    whitening = axes / np.sqrt(variances + variances.mean() + 1e-3)
    whitened = means[everyday] @ whitening
    basis = whitening @ np.linalg.eigh(whitened.T @ whitened)[1][:, ::-1][:, :DIMENSIONS]
    basis *= STORED_LENGTH / np.linalg.norm(means[everyday] @ basis, axis=1).mean()
    shapes = np.rint(STORED_LENGTH * unit(means @ basis)).astype(np.int8)
    return Typefaces(codes.astype(np.uint32), shapes, everyday, mean, basis.astype(np.float32))


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m train.prototypes", description=__doc__)
    parser.add_argument("--out", type=Path, required=True, help="the file to write")
    parser.add_argument("--face", type=Path, nargs="+", action="append", required=True)
    args = parser.parse_args(argv)
    try:
        faces = [[Font(path, supplement=path != own[0]) for path in own] for own in args.face]
    except FontError as error:
        parser.error(str(error))
    characters = sorted({*(chr(c) for block in BLOCKS for c in range(*block)), *HANGUL})
    with args.out.open("wb") as file:
        make_typefaces(faces, characters).save(file)


if __name__ == "__main__":
    main()

"""How often a letter is cut wrongly at each cut score, on generated pages of horizontal print.

    python -m benchmarks.bad_cuts --fonts /usr/share/fonts/truetype/dejavu

Prints the table that `extractor.lines.errors.CUT_ERRORS` holds.
"""

import argparse
from pathlib import Path

import numpy as np
from sklearn.isotonic import IsotonicRegression

from align.glyphs import split_glyphs
from align.variants import known_variants
from align.witness import Witness
from extractor.boxes import enclosing, overlaps, sides
from extractor.lines.ligatures import USUAL
from extractor.read import LATIN, PageReader, ReadOptions
from extractor.upright import View
from glyphmill.scripts.latin.fit import fit_latin
from train.synthetic.lines import SetPage, made_up_text, set_lines
from train.synthetic.wear import printed, scanned, soiled

SIZE, LINES, LINE_LETTERS = 56, 14, 44
EDGES = np.array([0, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.97, 1.001])
# A cut is bad if its box overlaps the true one less than this. Both are first grown by a tenth of
# a letter, so that a pixel does not decide on a stop.
LEAST_OVERLAP, GROWTH = 0.5, 0.1


def judge(reader: PageReader, truth: SetPage, rng: np.random.Generator) -> list[tuple[float, bool]]:
    """The score of each glyph that gets a place on a worn copy of a page, and whether it is bad."""
    scale = rng.uniform(0.5, 0.9)
    grey = scanned(soiled(printed(truth.ink, SIZE, rng), SIZE, rng), scale, rng)
    page = reader.read(grey)
    if not len(page):
        return []
    offsets = split_glyphs(truth.text, "latin", {}).offsets.astype(int)
    witness = Witness([truth.text[at] for at in offsets], ["made up"] * len(offsets), offsets)
    view = View.of(grey, page.turn, page.skew)
    page, alignment, typed, _ = fit_latin(page, view, witness, known_variants(), reader, 0, USUAL)
    grow = GROWTH * scale * np.median(sides(truth.boxes)) * np.array([-1, -1, 1, 1])
    judged = []
    for box, score, place, label in zip(
        page.boxes, page.scores.tolist(), alignment.places, typed, strict=True
    ):
        if place >= 0:
            true = scale * enclosing(truth.boxes[place : place + len(label)])
            judged.append((score, overlaps(box[None] + grow, true[None] + grow)[0, 0]))
    return [(score, overlap < LEAST_OVERLAP) for score, overlap in judged]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--fonts", type=Path, help="a folder of .ttf files; default: Pillow's own")
    parser.add_argument("--pages", type=int, default=60)
    args = parser.parse_args()
    files = sorted(args.fonts.glob("*.ttf")) if args.fonts else []
    fonts: list[Path | None] = [None, *(file for file in files if "Math" not in file.name)]
    reader, rng, judged = PageReader(ReadOptions(LATIN)), np.random.default_rng(0), []
    for number in range(args.pages):
        lines = made_up_text(LINES, LINE_LETTERS, rng)
        # Old print is set so close that many letters touch.
        truth = set_lines(lines, fonts[number % len(fonts)], SIZE, rng.uniform(-0.07, 0.02))
        judged += judge(reader, truth, rng)
    scores, bad = np.array(judged).T
    bins = np.searchsorted(EDGES, scores, "right") - 1
    counts = np.bincount(bins)
    middles, rates = (np.bincount(bins, values) / counts.clip(1) for values in (scores, bad))
    rates = IsotonicRegression(increasing=False).fit_transform(middles, rates, sample_weight=counts)
    print(f"{len(scores)} glyphs, {int(bad.sum())} cut wrongly; by score: {counts.tolist()}")
    print({round(float(s), 2): float(f"{r:.2g}") for s, r in zip(middles, rates, strict=True)})


if __name__ == "__main__":
    main()

"""A page set in Pillow's own font, labelled from a text with other line breaks."""

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont
from support import boxes_of, extraction, glyphmill, rows_of

from extractor.boxes import centres

LINES = [
    "The mill stands below the southern hill, where",
    "the stream runs strong in spring and sum-",
    "mer. Nobody knows who built it. An old man",
    "keeps the wheel, and tells by its sound how",
    "much grain lies between the stones; he would",
    "rather lose some wheat than grind any sand.",
]


@pytest.mark.parametrize("turn", [0, 3])
def test_letters_are_cut_and_labelled(tmp_path, turn):
    image, font, letters = Image.new("L", (1000, 520), 230), ImageFont.load_default(38), []
    for row, line in enumerate(LINES):
        x = 40
        for char in line:
            ImageDraw.Draw(image).text((x, 60 + 62 * row), char, 25, font)
            letters += [(char, x, x := x + font.getlength(char) + 1.5, row)]
    (tmp_path / "scans").mkdir()
    image.rotate(90 * turn, expand=True).save(tmp_path / "scans" / "1.png")
    text = (
        " ".join(LINES).replace("- ", "").replace("stream", "ſtream").replace("wheel", "whe¬\nel")
    )
    (tmp_path / "text.txt").write_text(text, encoding="utf-8")
    flags = extraction(tmp_path / "run", tmp_path / "scans", tmp_path / "text.txt")
    assert glyphmill("extract", *flags, "--script", "latin", "--workers", 1) == 0
    rows = rows_of(tmp_path / "run")
    middles = centres(boxes_of(rows))
    middles = np.stack([middles[:, 1], 520 - middles[:, 0]], 1) if turn else middles
    for row, (x, y) in zip(rows, middles, strict=True):
        (char,) = [
            c for c, left, right, line in letters if left <= x < right and line == (y - 60) // 62
        ]
        assert row["label"].replace("ſ", "s") == char
    assert len(rows) > 0.9 * len("".join(LINES).replace(" ", ""))

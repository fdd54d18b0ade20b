"""Set lines of alphabetic text, with the true box of every letter."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

# Each letter stands here about as often as it does in European languages.
CONSONANTS, VOWELS = "bcccdddffgghhkllllmmmnnnnnppqrrrrrsssssttttttvwxz", "aaaeeeeeiiiooouuy"
# In ems: the margins, and the distance between baselines.
MARGIN, LEADING = 1.5, 1.3


@dataclass(frozen=True)
class SetPage:
    ink: np.ndarray  # uint8
    text: str
    boxes: np.ndarray  # one for each character of the text but spaces


def made_up_text(lines: int, length: int, rng: np.random.Generator) -> list[str]:
    """Lines of about this many characters, in words that can be pronounced."""

    def word() -> str:
        shape = "".join(rng.choice(["cv", "cv", "cvc", "vc"], rng.integers(1, 4)))
        letters = "".join(rng.choice(list(CONSONANTS if c == "c" else VOWELS)) for c in shape)
        stop = rng.choice(["", ",", ".", ";"], p=[0.84, 0.09, 0.05, 0.02])
        return (letters.capitalize() if rng.random() < 0.12 else letters) + stop

    text = [word() for _ in range(lines)]
    for index in range(lines):
        while len(text[index]) < length - 4:
            text[index] += " " + word()
    return text


def set_lines(lines: Sequence[str], font: Path | None, size: int, tracking: float) -> SetPage:
    """In a font's file, or in Pillow's own font. `tracking` is added to each letter, in ems."""
    face = ImageFont.truetype(font, size) if font else ImageFont.load_default(size)
    width = max(face.getlength(line) + tracking * size * len(line) for line in lines)
    height = LEADING * size * len(lines)
    image = Image.new("L", (round(width + 2 * MARGIN * size), round(height + 2 * MARGIN * size)))
    draw, boxes = ImageDraw.Draw(image), []
    for row, line in enumerate(lines):
        x, y = MARGIN * size, round((MARGIN + LEADING * row) * size)
        for char in line:
            if char != " ":
                draw.text((round(x), y), char, 255, face)
                left, top, _, _ = face.getbbox(char)
                inked = np.array(face.getmask(char).getbbox())
                boxes.append(inked + np.tile((round(x) + left, y + top), 2))
            x += face.getlength(char) + tracking * size
    return SetPage(np.asarray(image), " ".join(lines), np.array(boxes, float))

"""Find CJK fonts and draw their glyphs."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np
from fontTools.ttLib import TTFont
from PIL import Image, ImageDraw, ImageFont

EM = 64
FONT_FOLDERS = (
    "/usr/share/fonts",
    "/usr/local/share/fonts",
    "~/.fonts",
    "~/.local/share/fonts",
    "/System/Library/Fonts",
    "/Library/Fonts",
    "~/Library/Fonts",
    "C:/Windows/Fonts",
)
# Brush and Song faces, most like old prints first. Gothic faces are a last resort.
PREFERRED = (
    "tw-kai-98", "ukai", "notoserifcjk-regular", "tw-sung-98", "notoserifcjk-bold", "cwkai",
    "lxgwwenkai-regular", "cwfs", "uming", "kaiti", "simkai", "kaiu", "songti", "simsun", "mingliu",
    "sourcehanserif", "notoserif", "hanamina",
)  # fmt: skip
# A font with thousands of Han glyphs is never smaller than this.
SMALLEST_CJK_FILE = 1_500_000


class FontError(ValueError):
    """A font file cannot be used."""


class Font:
    """One typeface, drawn as ink cropped to the glyph."""

    def __init__(self, path: Path, *, supplement: bool = False) -> None:
        """A `supplement` holds only the rare characters of some typeface."""
        self.path = path
        try:
            self._face = ImageFont.truetype(path, EM, layout_engine=ImageFont.Layout.BASIC)
            with TTFont(path, fontNumber=0, lazy=True) as tables:
                self.characters = frozenset(map(chr, tables.getBestCmap() or ()))
        except Exception as error:
            raise FontError(f"{path}: not a readable font ({error})") from error
        if not supplement and not self.characters.issuperset("國書說永"):
            raise FontError(f"{path}: the font has no traditional Chinese characters")
        self._drawn: dict[str, np.ndarray | None] = {}
        samples = [self.ink(char) for char in "國書說永"]
        # The side of a full glyph's ink, which differs by a fifth between faces of one point size.
        self.body = float(np.mean([max(s.shape) for s in samples if s is not None] or [EM]))

    def ink(self, char: str) -> np.ndarray | None:
        """The glyph as uint8 (h, w), 255 for ink; None if the font lacks it."""
        if char not in self._drawn:
            self._drawn[char] = self.draw(char)
        return self._drawn[char]

    def draw(self, char: str) -> np.ndarray | None:
        """As `ink`, without keeping it."""
        if char not in self.characters:
            return None
        canvas = Image.new("L", (2 * EM, 2 * EM))
        ImageDraw.Draw(canvas).text((EM, EM), char, fill=255, font=self._face, anchor="mm")
        box = canvas.getbbox()
        return np.asarray(canvas.crop(box)) if box else None


def find_fonts(given: Sequence[Path] = (), *, most: int = 8) -> list[Font]:
    """The fonts given, else the best installed CJK fonts, which may be none."""
    if given:
        return [Font(path) for path in given]
    files = [
        path
        for folder in FONT_FOLDERS
        for path in sorted(Path(folder).expanduser().rglob("*"))
        if path.suffix.lower() in {".ttf", ".ttc", ".otf"}
        and path.is_file()
        and path.stat().st_size > SMALLEST_CJK_FILE
    ]

    def preference(path: Path) -> int:
        name = path.name.lower()
        return next((i for i, start in enumerate(PREFERRED) if name.startswith(start)), 99)

    fonts: list[Font] = []
    for path in sorted(files, key=preference):
        try:
            fonts.append(Font(path))
        except FontError:
            continue
        if len(fonts) == most:
            break
    return fonts


@cache
def common_characters() -> str:
    """Big5's 5,401 frequent characters, which the encoding orders by stroke count."""
    trails = [*range(0x40, 0x7F), *range(0xA1, 0xFF)]
    codes = [bytes((lead, trail)) for lead in range(0xA4, 0xC7) for trail in trails]
    return b"".join(codes[:5401]).decode("big5")

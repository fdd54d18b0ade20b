"""Set a text as a generated woodblock book: `python -m train.book TEXT --out DIR`.

It makes the demo's pages and the tests'. In the text, a line is a paragraph and (brackets) hold a note.
"""

import argparse
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from train.synthetic.fonts import EM, Font, FontError, find_fonts
from train.synthetic.typeset import Design, Sheet
from train.synthetic.wear import noise, printed

# Pages are set at twice their final size.
SIZE, COLUMNS, ROWS = 56, 8, 15
DESIGN = Design(
    width=SIZE * 1.04, height=SIZE * 0.97, leading=1.14, proportional=0, column_pitch=SIZE * 1.6,
    note_width=SIZE * 0.68, note_height=SIZE * 0.76, note_leading=1.14 * 0.97 / 0.76,
    note_spread=SIZE * 0.38, note_share=0, squeezed_share=0, weight=0.3, slant=0.04,
    wobble=0.045, circles=0, punctuation=0,
)  # fmt: skip
MARGIN = 1.6 * SIZE
# A worn book is scanned at this share of that size, and its strokes bend by this share of a glyph.
WORN_SCALE, HABIT = 0.3, 0.04


class Hand(Font):
    """A cutter's hand: each character strays from the font, and always in the same way."""

    def draw(self, char: str) -> np.ndarray | None:
        if (ink := super().draw(char)) is None:
            return None
        ink, rng = np.pad(ink, EM // 4), np.random.default_rng(ord(char))
        rows, columns = (
            places + HABIT * EM * noise(ink.shape, EM / 3.5, rng)
            for places in np.indices(ink.shape, np.float32)
        )
        bent = cv2.remap(ink, columns, rows, cv2.INTER_LINEAR)
        x, y, width, height = cv2.boundingRect(bent)
        return bent[y : y + height, x : x + width]


@dataclass(frozen=True)
class Slot:
    char: str
    column: int
    row: int
    side: int  # 1 or -1 for the right or left line of a note; 0 for main text


def lay_out(text: str) -> Iterator[Slot]:
    """Each glyph's place, in reading order."""
    cell = 0
    for paragraph in text.split():
        for note, main in re.findall(r"\((\w+)\)|(\w)", re.sub(r"[^\w()]", "", paragraph)):
            if main:
                yield Slot(main, *divmod(cell, ROWS), 0)
                cell += 1
            while note:
                column, row = divmod(cell, ROWS)
                rows = min(ROWS - row, -(-len(note) // 2))
                for index, char in enumerate(note[: 2 * rows]):
                    yield Slot(char, column, row + index % rows, 1 if index < rows else -1)
                note, cell = note[2 * rows :], cell + rows
        cell += -cell % ROWS


def set_page(
    slots: Sequence[Slot], fonts: Sequence[Font], rng: np.random.Generator, *, worn: bool
) -> tuple[np.ndarray, np.ndarray]:
    """A grey page, and each glyph's box."""
    pitch, step = DESIGN.column_pitch, DESIGN.height * DESIGN.leading
    right, bottom = MARGIN + COLUMNS * pitch, MARGIN + ROWS * step + 20
    sheet = Sheet((round(bottom + MARGIN), round(right + MARGIN)), DESIGN, fonts, rng)
    for slot in slots:
        x = right - (slot.column % COLUMNS + 0.5) * pitch + slot.side * DESIGN.note_spread
        sheet.glyph(slot.char, x, MARGIN + 10 + slot.row * step, note=bool(slot.side))
    for column in range(COLUMNS + 1):
        x = MARGIN + column * pitch
        sheet.rule(x, MARGIN, x, bottom, 7 if column in (0, COLUMNS) else 2)
    for y in (MARGIN, bottom):
        sheet.rule(MARGIN, y, right, y, 7)
    ink, scale = printed(sheet.ink, SIZE, rng), WORN_SCALE if worn else 0.5
    if worn:
        ink = _rubbed(ink, rng)
    ink = cv2.resize(ink, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    paper = 222 + 6 * noise(ink.shape, 90, rng) + 2 * noise(ink.shape, 2, rng)
    boxes = np.array(sheet.boxes, float).reshape(-1, 5)[:, :4] * scale
    return np.clip(paper * (1 - 0.86 * ink), 0, 255).astype(np.uint8), boxes.round().astype(int)


def _rubbed(ink: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """As from an old block: chipped, and dry in some places where it is clogged in others."""
    chips = np.clip(3 * (noise(ink.shape, SIZE / 7, rng) - 1.3), 0, 1)
    spread = cv2.GaussianBlur(ink * (1 - chips), (0, 0), SIZE / 45)
    return np.clip(spread * (1.35 + 0.25 * noise(ink.shape, SIZE, rng)), 0, 1)


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m train.book", description=__doc__)
    parser.add_argument("text", type=Path)
    parser.add_argument("--out", type=Path, required=True, help="gets scans/ and truth.tsv")
    parser.add_argument("--font", type=Path, action="append", default=[], help="default: installed")
    parser.add_argument("--worn", action="store_true", help="make pages that OCR misreads")
    args = parser.parse_args(argv)
    try:
        fonts = find_fonts(args.font, most=2)
    except FontError as error:
        parser.error(str(error))
    if not fonts:
        parser.error("no CJK font is installed: name one with --font")
    if args.worn:
        fonts = [Hand(font.path) for font in fonts]
    rng, slots = np.random.default_rng(0), list(lay_out(args.text.read_text(encoding="utf-8")))
    rows = ["page\tx0\ty0\tx1\ty1\tlabel\tkind"]
    (args.out / "scans").mkdir(parents=True, exist_ok=True)
    # The last leaf is ruled but empty.
    for page in range(slots[-1].column // COLUMNS + 2):
        own, name = [slot for slot in slots if slot.column // COLUMNS == page], f"{page + 1}.jpg"
        grey, boxes = set_page(own, fonts, rng, worn=args.worn)
        (args.out / "scans" / name).write_bytes(
            cv2.imencode(".jpg", grey, [cv2.IMWRITE_JPEG_QUALITY, 60 if args.worn else 80])[
                1
            ].tobytes()
        )
        for slot, box in zip(own, boxes.tolist(), strict=True):
            rows.append(
                "\t".join([name, *map(str, box), slot.char, "note" if slot.side else "main"])
            )
    (args.out / "truth.tsv").write_text("\n".join(rows) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()

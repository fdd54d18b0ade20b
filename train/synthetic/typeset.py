"""Set generated pages in vertical columns, with the box of every glyph."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np

from train.synthetic.fonts import Font
from train.synthetic.parting import parted
from train.synthetic.repertoire import KANA, NUMERALS, PUNCTUATION, random_characters

# A box stands this far off the ink, as a share of the glyph's size, so that crops keep stroke ends.
MARGIN = 0.05
# 一 gets a box at least this thick: a crop of the bare stroke would not be recognisable.
THINNEST = 0.36


@dataclass(frozen=True)
class Design:
    """One page's typography. Lengths are in pixels."""

    width: float
    height: float
    leading: float
    proportional: float
    column_pitch: float
    note_width: float
    note_height: float
    note_leading: float
    note_spread: float
    note_share: float
    squeezed_share: float
    weight: float
    slant: float
    wobble: float
    circles: float
    punctuation: float
    parting: float = 0  # the share of glyphs whose parts stand apart, as in a brush hand
    ruby: float = 0  # the share of glyphs with reading aids beside them


def random_design(rng: np.random.Generator, size: float) -> Design:
    aspect = rng.uniform(0.88, 1.35)
    width, height = size * aspect**0.5, size / aspect**0.5
    leading = rng.choice([rng.uniform(0.93, 1.1), rng.uniform(1.05, 1.3), rng.uniform(1.3, 1.8)],
                         p=[0.52, 0.4, 0.08])  # fmt: skip
    column_pitch = width * rng.choice([rng.uniform(1.1, 1.5), rng.uniform(1.5, 2.1)], p=[0.7, 0.3])
    note_width = min(width * rng.uniform(0.46, 0.75), column_pitch * rng.uniform(0.41, 0.5))
    tall_notes = rng.random() < 0.3
    note_height = (
        height * rng.uniform(0.7, 1) if tall_notes else note_width * rng.uniform(0.8, 1.15)
    )
    on_main_grid = height * leading / note_height
    return Design(
        width=width,
        height=height,
        leading=leading,
        proportional=rng.choice([0, rng.uniform(0.2, 0.8)]),
        column_pitch=column_pitch,
        note_width=note_width,
        note_height=note_height,
        note_leading=on_main_grid if rng.random() < 0.45 else rng.uniform(0.97, 1.4),
        note_spread=rng.uniform(note_width * 0.5, max(note_width * 0.54, column_pitch * 0.26)),
        note_share=rng.choice([0, 0.15, 0.4, 0.7], p=[0.15, 0.3, 0.35, 0.2]),
        squeezed_share=rng.choice([0, 0.2, 0.9], p=[0.45, 0.33, 0.22]),
        weight=rng.uniform(-0.3, 1),
        slant=rng.uniform(-0.03, 0.14) * (rng.random() < 0.6),
        wobble=rng.uniform(0.01, 0.09),
        circles=rng.choice([0, 0.2, 0.8], p=[0.65, 0.28, 0.07]),
        punctuation=rng.choice([0, 0.1], p=[0.82, 0.18]),
        parting=rng.choice([0, 0.15, 0.7], p=[0.5, 0.25, 0.25]),
        ruby=rng.choice([0, 0.15, 0.6], p=[0.88, 0.07, 0.05]) * (column_pitch > 1.4 * width),
    )


def paste(ink: np.ndarray, shape: np.ndarray, x: int, y: int) -> None:
    """Print `shape` with its corner at x, y. What falls outside the page is lost."""
    shape = shape[max(0, -y) :, max(0, -x) :]
    target = ink[max(0, y) :, max(0, x) :][: shape.shape[0], : shape.shape[1]]
    np.maximum(target, shape[: target.shape[0], : target.shape[1]], out=target)


class Sheet:
    """Ink being laid on a page, and the boxes of the glyphs so far."""

    def __init__(
        self,
        shape: tuple[int, int],
        design: Design,
        fonts: Sequence[Font],
        rng: np.random.Generator,
    ) -> None:
        self.ink = np.zeros(shape, np.uint8)
        self.design, self.fonts, self.rng = design, fonts, rng
        self.boxes: list[tuple[float, float, float, float, bool]] = []

    def glyph(self, char: str, x: float, y: float, *, note: bool, boxed: bool = True) -> float:
        """Print a glyph centred on x in the cell that starts at y; return where the cell ends."""
        design, rng = self.design, self.rng
        font, ink = next((f, ink) for f in self.fonts if (ink := f.ink(char)) is not None)
        if design.parting and not note and rng.random() < design.parting:
            ink = parted(ink, font.body, rng)
        cell_w = design.note_width if note else design.width
        cell_h = design.note_height if note else design.height
        grow = np.exp(rng.normal(0, design.wobble * 0.7) + rng.normal(0, design.wobble * 0.7, 2))
        scale_x, scale_y = np.array([cell_w, cell_h]) / font.body * grow
        shape = self._shaped(ink, scale_x, scale_y, note=note)
        left, top, ink_w, ink_h = cv2.boundingRect((shape > 90).astype(np.uint8))
        leading = design.note_leading if note else design.leading
        advance = cell_h * leading + design.proportional * (max(ink_h, cell_h * 0.3) - cell_h)
        centre_x = x + rng.normal(0, design.wobble * 0.6) * cell_w
        centre_y = y + advance / 2 + rng.normal(0, design.wobble * 0.35) * cell_h
        paste(
            self.ink, shape, round(centre_x - left - ink_w / 2), round(centre_y - top - ink_h / 2)
        )
        if boxed and ink_w:
            margin = MARGIN * (design.width + cell_w) / 2
            half_w = max(ink_w / 2 + margin, THINNEST * cell_w / 2)
            half_h = max(ink_h / 2 + margin, THINNEST * cell_h / 2)
            self.boxes.append(
                (centre_x - half_w, centre_y - half_h, centre_x + half_w, centre_y + half_h, note)
            )
        return float(y + advance)

    def _shaped(self, ink: np.ndarray, scale_x: float, scale_y: float, *, note: bool) -> np.ndarray:
        design, rng = self.design, self.rng
        padded = cv2.copyMakeBorder(ink, 10, 10, 8, 8, cv2.BORDER_CONSTANT, value=(0,))
        weight = design.weight + rng.normal(0, 0.15) + 0.45 * note
        cut = float(np.clip(125 - 70 * weight, 22, 160))
        soft = cv2.GaussianBlur(padded, (0, 0), 1.1 if weight < 0.3 else 1.5)
        bold = cv2.convertScaleAbs(cv2.subtract(soft, np.full_like(soft, cut - 20)), alpha=6)
        height, width = bold.shape
        lean, rise = rng.normal(0, design.wobble * 0.5), design.slant + rng.normal(0, 0.02)
        shear = np.array([[1, lean, -lean * height / 2], [-rise, 1, rise * width / 2]])
        sheared = cv2.warpAffine(bold, shear, (width, height))
        size = (max(1, round(width * scale_x)), max(1, round(height * scale_y)))
        return cv2.resize(sheared, size, interpolation=cv2.INTER_AREA)

    def ruby(self, x: float, top: float) -> None:
        """Small kana beside a glyph. They are not main text, so they get no boxes."""
        design, rng = self.design, self.rng
        side = design.width * rng.uniform(0.3, 0.46)
        self.design = replace(design, note_width=side, note_height=side, note_leading=1.05)
        y = top + rng.uniform(-0.1, 0.5) * design.height
        for char in rng.choice(list(KANA), rng.choice([1, 2, 2, 3])):
            if self.has(char):
                y = self.glyph(char, x + (design.width + side) * 0.52, y, note=True, boxed=False)
        self.design = design

    def has(self, char: str) -> bool:
        return any(char in font.characters for font in self.fonts)

    def circle(self, x: float, y: float) -> None:
        """A reader's circle or dot beside a glyph."""
        radius = self.design.width * self.rng.uniform(0.07, 0.17)
        thickness = -1 if self.rng.random() < 0.25 else max(1, round(radius * 0.4))
        cv2.circle(self.ink, (round(x), round(y)), round(radius), (255,), thickness, cv2.LINE_AA)

    def rule(self, x0: float, y0: float, x1: float, y1: float, thickness: float) -> None:
        """A carved line: uneven, and broken in places."""
        rng = self.rng
        points = np.linspace((x0, y0), (x1, y1), 30) + rng.normal(0, 0.5, (30, 2))
        broken = rng.choice([0, 0.1, 0.4])
        for start, end in zip(points[:-1].astype(int), points[1:].astype(int), strict=True):
            if rng.random() >= broken:
                stroke = max(1, round(thickness * rng.uniform(0.75, 1.25)))
                cv2.line(self.ink, start.tolist(), end.tolist(), (255,), stroke, cv2.LINE_AA)

    def bracket(self, x: float, y: float) -> float:
        """A parenthesis as it lies in a column; return where it ends."""
        design, rng = self.design, self.rng
        room, start = design.height * rng.uniform(0.35, 0.9), int(rng.choice([0, 180]))
        axes = (
            round(design.width * rng.uniform(0.4, 0.52)),
            round(design.height * rng.uniform(0.14, 0.28)),
        )
        centre = round(x), round(y + room / 2 + axes[1] * (0.5 if start else -0.5))
        stroke = max(1, round(design.width * rng.uniform(0.04, 0.1)))
        cv2.ellipse(self.ink, centre, axes, 0, start + 12, start + 168, (255,), stroke, cv2.LINE_AA)
        return y + room

    def wave(self, y: float) -> None:
        """The wavy or dotted rule between two registers."""
        size, xs = self.design.width, np.arange(self.ink.shape[1])
        top, bottom = max(0, round(y - 0.7 * size)), max(0, round(y + 0.7 * size))
        self.ink[top:bottom] = 0
        self.boxes = [box for box in self.boxes if not top < (box[1] + box[3]) / 2 < bottom]
        ys = y + size * self.rng.uniform(0, 0.08) * np.sin(xs / size * self.rng.uniform(12, 25))
        points = np.stack([xs, ys], axis=1).astype(np.int32)
        cv2.polylines(self.ink, [points], False, (255,), max(1, round(size * 0.05)), cv2.LINE_AA)

    def fishtail(self, x: float, y: float) -> None:
        """The black mark on the fold of a leaf."""
        corners = (
            np.array([(-1, 0), (1, 0), (1, 1.3), (0, 0.6), (-1, 1.3)]) * self.design.width * 0.6
        )
        corners[:, 1] *= self.rng.choice([-1, 1])
        cv2.fillPoly(self.ink, [(corners + (x, y)).astype(np.int32)], (255,))


def _set_note(sheet: Sheet, draw: Callable[[], str], x: float, y: float, bottom: float) -> float:
    design, rng = sheet.design, sheet.rng
    rows = int(rng.choice([1, 2, 3, int(rng.integers(3, 9)), int(rng.integers(6, 30))]))
    lines = [(design.note_spread, rows), (-design.note_spread, rows - rng.choice([0, 0, 1, 1, 2]))]
    if rng.random() < 0.08:
        lines = [(rng.choice([0, design.note_spread]), rows)]
    end = y
    for offset, count in lines:
        line_y = y + rng.uniform(0, 0.1) * design.note_height
        for _ in range(count):
            if line_y + design.note_height > bottom:
                break
            line_y = sheet.glyph(draw(), x + offset, line_y, note=True)
        end = max(end, line_y)
    return max(end, y + 1)


def _set_squeezed(
    sheet: Sheet, draw: Callable[[], str], x: float, y: float, bottom: float
) -> float:
    """Counts, reading marks and marginal titles: squat small glyphs, set as close as they will go."""
    design, rng = sheet.design, sheet.rng
    width = design.width * rng.uniform(0.45, 0.75)
    sheet.design = replace(
        design,
        note_width=width,
        note_height=width * rng.uniform(0.6, 1),
        note_leading=rng.uniform(0.95, 1.2),
        proportional=rng.uniform(0.6, 1),
    )
    spread = min(width * rng.uniform(0.42, 0.55), design.column_pitch * 0.27)
    lines = [(spread, rng.choice([1, 1, 2, 2, 3])), (-spread, rng.choice([1, 1, 1, 2]))]
    if rng.random() < 0.5:
        lines = [(rng.choice([0, spread]), rng.choice([1, 2, 2, 2, 3, int(rng.integers(4, 10))]))]
    end = y + 1
    for offset, count in lines:
        line_y = y + rng.uniform(0, 0.15) * width
        for index in range(count):
            char = (
                NUMERALS[rng.integers(len(NUMERALS))]
                if rng.random() < 0.45 + 0.25 * (not index)
                else draw()
            )
            if line_y + width < bottom:
                line_y = sheet.glyph(char, x + offset, line_y, note=True)
        end = max(end, line_y)
    sheet.design = design
    return end + rng.uniform(0, 0.2) * width


def _set_column(sheet: Sheet, draw: Callable[[], str], x: float, top: float, bottom: float) -> None:
    design, rng = sheet.design, sheet.rng
    y = top + design.height * rng.choice([0, 0, 0, 0, 1, 2]) + rng.uniform(0, 0.1) * design.height
    if rng.random() < 0.2:
        bottom = rng.uniform(top, bottom)
    drift = rng.normal(0, 0.008)
    while y + design.height * 0.9 < bottom:
        if rng.random() < design.note_share:
            y = _set_note(sheet, draw, x + drift * (y - top), y, bottom)
        elif rng.random() < design.squeezed_share:
            y = _set_squeezed(sheet, draw, x + drift * (y - top), y, bottom)
        for _ in range(rng.integers(1, 4 if design.squeezed_share > 0.5 else 8)):
            if y + design.height * 0.9 > bottom:
                break
            centre = x + drift * (y - top)
            above, y = y, sheet.glyph(draw(), centre, y, note=False)
            if rng.random() < design.ruby:
                sheet.ruby(centre, above)
            elif rng.random() < design.circles:
                lift = rng.uniform(0, 0.6 if design.circles > 0.5 else 0.2) * design.height
                sheet.circle(centre + design.width * rng.uniform(0.45, 0.68), y - lift)
            mark = PUNCTUATION[rng.integers(len(PUNCTUATION))]
            if rng.random() < design.punctuation and sheet.fonts[0].ink(mark) is not None:
                y = sheet.glyph(mark, centre, y, note=False, boxed=False)
            elif rng.random() < design.punctuation:
                y = sheet.bracket(centre, y)
        if rng.random() < 0.08:
            y += design.height * rng.uniform(0.4, 3)


def _set_centre_strip(sheet: Sheet, draw: Callable[[], str], x: float, outward: int) -> None:
    """The fold of the leaf, where the running title is cut in half and is nobody's glyph."""
    design, rng = sheet.design, sheet.rng
    y, boxed = 0.0, rng.random() < 0.25
    while y < sheet.ink.shape[0]:
        if rng.random() < 0.15:
            sheet.fishtail(x, y + design.height)
            y += 2 * design.height
        y = sheet.glyph(draw(), x, y, note=False, boxed=boxed)
        y += design.height * rng.choice([0, 0, 0, 2])
    if not boxed:
        fold = max(0, round(x + design.width * rng.uniform(-0.2, 0.08) * outward))
        sheet.ink[:, slice(fold, None) if outward > 0 else slice(fold)] = 0
        if rng.random() < 0.5:
            sheet.rule(fold, 0, fold, sheet.ink.shape[0], rng.uniform(1, 5))


def random_sheet(side: int, size: float, fonts: Sequence[Font], rng: np.random.Generator) -> Sheet:
    """A square part of a page whose main glyphs are `size` pixels across."""
    design = random_design(rng, size)
    first = fonts[int(rng.integers(len(fonts)))]
    sheet = Sheet((side, side), design, [first, *fonts], rng)
    draw = random_characters(rng, sheet.has)
    left, top, right, bottom = (
        rng.uniform(0.02, 0.25) * side if rng.random() < 0.45 else -rng.uniform(1, 2) * size
        for _ in range(4)
    )
    right, bottom = side - right, side - bottom
    count = max(1, round((right - left) / design.column_pitch))
    left = right - count * design.column_pitch
    if rng.random() < 0.3:
        outward = int(rng.choice([-1, 1]))
        edge = right if outward > 0 else left
        _set_centre_strip(sheet, draw, edge + outward * design.column_pitch / 2, outward)
    ruled = rng.random() < 0.5
    for column in range(count):
        x = right - (column + 0.5) * design.column_pitch
        if rng.random() > 0.06:
            _set_column(sheet, draw, x, top, bottom)
        if ruled:
            edge = x - design.column_pitch / 2
            sheet.rule(edge, top, edge, bottom, size * rng.uniform(0.015, 0.05))
    if design.punctuation and rng.random() < 0.5:
        sheet.wave(rng.uniform(0, side))
    if rng.random() < 0.85:
        thickness = size * rng.uniform(0.04, 0.3)
        gaps = [thickness / 2 + size * rng.uniform(-0.03, 0.2)]
        if rng.random() < 0.25:
            gaps.append(gaps[0] + thickness + size * 0.12)
        for gap in gaps:
            x0, y0, x1, y1 = left - gap, top - gap, right + gap, bottom + gap
            for line in ((x0, y0, x1, y0), (x0, y1, x1, y1), (x0, y0, x0, y1), (x1, y0, x1, y1)):
                sheet.rule(*line, thickness)
    return sheet

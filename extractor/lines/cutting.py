"""Share a line's pieces of ink among the letters of its text."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from extractor.lines.finding import TextLine
from extractor.lines.pieces import Pieces, find_pieces
from extractor.lines.shapes import Shapes

# Letters that founders cast on one body. They are one glyph where their ink is joined.
LIGATURES = frozenset("ch ck ct ff ffi ffl fi fl ft ll si ss st tz ſſ ſi ſl ſt ſſi ſz".split())  # noqa: SIM905
HYPHENS = frozenset("-¬⸗‐=\u00ad")
MOST_PIECES = 7
# Costs: a letter without ink, cutting through ink, and a gap inside a glyph (each an x-height).
NO_INK, CUT, INNER_GAP = 5.0, 5.0, 14.0
# A word's first letter follows a gap of about this many x-heights or more, and no other does.
SPACE = 0.33


@dataclass(frozen=True)
class Script:
    """Letters to look for. The line may start and end at any of them, at these costs."""

    letters: Sequence[str]
    spaced: Sequence[bool]
    starts: np.ndarray  # one more than there are letters
    ends: np.ndarray

    @staticmethod
    def exactly(letters: Sequence[str], spaced: Sequence[bool]) -> "Script":
        barred = np.full(len(letters), np.inf)
        return Script(letters, spaced, np.r_[0, barred], np.r_[barred, 0])


@dataclass(frozen=True)
class Letter:
    """One glyph: a letter with its marks, or a ligature."""

    label: str
    index: int  # of its first letter in the script
    box: np.ndarray  # in the page's pixels
    measures: np.ndarray
    cost: float
    after_gap: bool  # a letter without ink, or ink without a letter, comes just before it


class Cutter:
    """Holds every run of a line's pieces, as arrays (end, number of pieces - 1)."""

    def __init__(self, line: TextLine) -> None:
        self._line, self._pieces = line, find_pieces(line)
        count = len(self._pieces.boxes)
        self._starts = np.arange(count + 1)[:, None] - 1 - np.arange(MOST_PIECES)
        self._boxes = np.zeros((count + 1, MOST_PIECES, 4))
        self._costs = np.full(self._starts.shape, np.inf)
        self._joined = np.zeros(self._starts.shape, bool)
        self._gaps = np.zeros(count + 1)
        if count:
            self._measure(self._pieces)
        x0, y0, x1, y1 = np.moveaxis(self._boxes, 2, 0)
        base = line.baseline[((x0 + x1) / 2).astype(int).clip(0, len(line.baseline) - 1)]
        self._measures = np.stack([x1 - x0, base - y0, base - y1], axis=2) / line.x_height

    def _measure(self, pieces: Pieces) -> None:
        members = self._starts.clip(0)
        boxes = pieces.boxes[members]
        self._boxes[..., :2] = np.minimum.accumulate(boxes[..., :2], axis=1)
        self._boxes[..., 2:] = np.maximum.accumulate(boxes[..., 2:], axis=1)
        reach = np.maximum.accumulate(pieces.boxes[:, 2])
        self._gaps[1:-1] = (pieces.boxes[1:, 0] - reach[:-1]) / self._line.x_height
        apart = np.where(pieces.bridges > 0, 0, 0.5 + INNER_GAP * self._gaps[:-1].clip(0))
        inner = np.cumsum(apart[members], axis=1) - apart[members]
        cut = np.where(pieces.bridges > 0, 0.5 + CUT * pieces.bridges, 0)
        self._costs = np.where(self._starts >= 0, inner + cut[members], np.inf)
        self._joined = inner == 0

    def cut(self, script: Script, shapes: Shapes) -> list[Letter]:
        letters, areas = script.letters, self._pieces.areas
        skipping = np.r_[0, np.cumsum(0.6 + 9 * areas + 2 * (self._pieces.bridges > 0))]
        best = np.full((len(letters) + 1, len(skipping)), np.inf)
        # For each state: letters and pieces that its last step took, and that step's cost.
        steps = np.zeros((*best.shape, 3))
        for done in range(len(letters) + 1):
            best[done, 0] = script.starts[done]
            for taken in range(1, min(3, done) + 1):
                costs = self._glyph_costs(script, done - taken, done, shapes)
                if costs is not None:
                    totals = best[done - taken][self._starts.clip(0)] + costs
                    rows, pieces = np.arange(len(totals)), totals.argmin(axis=1)
                    step = np.stack(
                        np.broadcast_arrays(taken, pieces + 1, costs[rows, pieces]), axis=1
                    )
                    _improve(best[done], steps[done], totals[rows, pieces], step)
            if done:
                # Another edition's line-end hyphen has no ink here.
                absent = 0.5 if letters[done - 1] in HYPHENS else NO_INK
                _improve(best[done], steps[done], best[done - 1] + absent, np.array([1, 0, 0]))
            past = np.minimum.accumulate(best[done] - skipping) + skipping
            _improve(best[done], steps[done], past + 1e-6, np.array([0, 1, 0]))
        return self._trace(script, steps, int((best[:, -1] + script.ends).argmin()))

    def _glyph_costs(
        self, script: Script, start: int, end: int, shapes: Shapes
    ) -> np.ndarray | None:
        label, ligature = "".join(script.letters[start:end]), end - start > 1
        if ligature and (label not in LIGATURES or any(script.spaced[start + 1 : end])):
            return None
        first = self._starts.clip(0)
        wider = (self._gaps[first] - SPACE) * (-1 if script.spaced[start] else 1)
        spacing = np.where(first > 0, (8 * wider).clip(0, 3 if label[0].isalnum() else 0.5), 0)
        costs = self._costs + shapes.misfit(label, self._measures) + spacing
        return np.where(self._joined, costs, np.inf) if ligature else costs

    def _trace(self, script: Script, steps: np.ndarray, done: int) -> list[Letter]:
        found: list[dict] = []
        end, corner = steps.shape[1] - 1, np.array([self._line.left, self._line.top] * 2)
        while steps[done, end, :2].any():
            taken, pieces = map(int, steps[done, end, :2])
            if taken and pieces:
                found.append(
                    {
                        "label": "".join(script.letters[done - taken : done]),
                        "index": done - taken,
                        "box": self._boxes[end, pieces - 1] + corner,
                        "measures": self._measures[end, pieces - 1],
                        "cost": float(steps[done, end, 2]),
                        "after_gap": False,
                    }
                )
            elif found:
                lost = (
                    script.letters[done - 1] not in HYPHENS
                    if taken
                    else self._pieces.areas[end - 1] > 0.12
                )
                found[-1]["after_gap"] |= bool(lost)
            done, end = done - taken, end - pieces
        return [Letter(**letter) for letter in reversed(found)]


def _improve(best: np.ndarray, steps: np.ndarray, costs: np.ndarray, step: np.ndarray) -> None:
    better = costs < best
    best[better], steps[better] = costs[better], np.broadcast_to(step, steps.shape)[better]


def cut_page(
    lines: Sequence[TextLine], scripts: Sequence[Script], passes: int
) -> list[list[Letter]]:
    """Each pass learns the page's own letter shapes from the one before."""
    cutters, shapes = [Cutter(line) for line in lines], Shapes()
    for _ in range(passes):
        cuts = [cutter.cut(script, shapes) for cutter, script in zip(cutters, scripts, strict=True)]
        shapes = Shapes((letter.label, letter.measures) for line in cuts for letter in line)
    return cuts

"""Cut a stretch of a line again, knowing what text it should hold.

Candidate cuts are the nodes of a graph and candidate glyphs its edges. An edge costs for its
geometry, for its recognition, and for differing from the text. Paths of different lengths are
compared by average cost, as in Ji's method: a sum would always favour fewer, merged glyphs.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from extractor.boxes import enclosing, in_pixels
from extractor.cells import cut, to_cells
from extractor.page import Readings

# A glyph's cell, as a share of the line's pitch.
SHORTEST, TALLEST = 0.35, 1.45
# As in the detector's training: a box stands off the ink, and even 一 gets some thickness.
MARGIN, THINNEST = 0.05, 0.36
# What a path pays for each glyph if it ignores the text.
WITHOUT_TEXT = 2.5
# Every glyph of a new cut must be read as its character with this probability.
LEAST_SUPPORT = 0.03
CUTS_A_GLYPH = 2.5


@dataclass(frozen=True)
class Cut:
    boxes: np.ndarray
    readings: Readings
    cost: float


def recut(
    grey: np.ndarray,
    boxes: np.ndarray,
    expected: Sequence[set[str]],
    pitch: float,
    read: Callable[[np.ndarray], Readings],
) -> Cut | None:
    """New boxes in place of `boxes`, one for each set of expected forms; None if none fit."""
    x0, y0, x1, y1 = in_pixels(enclosing(boxes)[None], *grey.shape[::-1])[0].tolist()
    lane = grey[y0:y1, x0:x1].astype(np.float32)
    darkest, paper = np.percentile(lane, [2, 85])
    ink = np.clip((paper - lane) / max(paper - darkest, 40), 0, 1)
    profile = ink.mean(axis=1)
    old = np.clip(np.rint((boxes[1:, 1] + boxes[:-1, 3]) / 2 - y0), 1, len(profile) - 1)
    nodes = _nodes(profile, old.astype(int).tolist(), pitch, len(expected))
    edges = [
        (a, b, box)
        for a in range(len(nodes))
        for b in range(a + 1, len(nodes))
        if nodes[b] - nodes[a] >= SHORTEST * pitch
        and (box := _ink_box(ink, nodes[a], nodes[b], pitch)) is not None
    ]
    if not edges:
        return None
    candidates = np.array([box for _, _, box in edges]) + (x0, y0, x0, y0)
    readings = read(to_cells(cut(grey, candidates)))
    through = np.r_[0, profile[nodes[1:-1]], 0]
    geometry = np.array(
        [
            through[a] + through[b] + 2 * max(0, abs(np.log((nodes[b] - nodes[a]) / pitch)) - 0.2)
            for a, b, _ in edges
        ]
    )
    support = np.array(
        [
            (np.isin(readings.characters, list(forms)) * readings.probabilities).sum(1)
            for forms in expected
        ]
    )
    links = [(a, b) for a, b, _ in edges]
    cost, path = _best_path(links, geometry - np.log(support + 1e-4), len(nodes))
    free = geometry - np.log(readings.probabilities[:, 0] + 1e-4) + WITHOUT_TEXT
    rival = min(
        _best_path(links, np.tile(free, (count, 1)), len(nodes))[0]
        for count in range(1, len(expected) + 3)
    )
    if not path or rival < cost or support[np.arange(len(path)), path].min() < LEAST_SUPPORT:
        return None
    return Cut(candidates[path], readings[np.array(path)], cost)


def _nodes(profile: np.ndarray, old: list[int], pitch: float, glyphs: int) -> list[int]:
    """Rows to cut at: the ends, the old cuts, and the rows that cross least ink."""
    nodes = {0, len(profile), *old}
    smooth = np.convolve(np.pad(profile, 1, mode="edge"), [0.2, 0.6, 0.2], "valid")
    valleys = 1 + np.flatnonzero((smooth[1:-1] <= smooth[:-2]) & (smooth[1:-1] <= smooth[2:]))
    for row in valleys[np.argsort(smooth[valleys], kind="stable")].tolist():
        if (
            len(nodes) < CUTS_A_GLYPH * glyphs + 1
            and min(abs(row - n) for n in nodes) > 0.17 * pitch
        ):
            nodes.add(row)
    return sorted(nodes)


def _ink_box(ink: np.ndarray, top: int, bottom: int, pitch: float) -> list[float] | None:
    dark = ink[top:bottom] > 0.45
    rows, columns = np.flatnonzero(dark.mean(axis=1) > 0.08), np.flatnonzero(dark.any(axis=0))
    if not len(rows) or rows[-1] + 1 - rows[0] > TALLEST * pitch:
        return None
    spans = np.array([(columns[0], top + rows[0]), (columns[-1] + 1, top + rows[-1] + 1)])
    half = np.maximum((spans[1] - spans[0]) / 2 + MARGIN * pitch, THINNEST * pitch / 2)
    return [*(spans.mean(axis=0) - half), *(spans.mean(axis=0) + half)]


def _best_path(
    links: list[tuple[int, int]], costs: np.ndarray, nodes: int
) -> tuple[float, list[int]]:
    """The average cost and edges of the best path of len(costs) steps; costs is (steps, edges)."""
    best: dict[int, tuple[float, list[int]]] = {0: (0.0, [])}
    for step in costs:
        reached: dict[int, tuple[float, list[int]]] = {}
        for edge, (a, b) in enumerate(links):
            if a in best and best[a][0] + step[edge] < reached.get(b, (np.inf,))[0]:
                reached[b] = (best[a][0] + step[edge], [*best[a][1], edge])
        best = reached
    total, path = best.get(nodes - 1, (np.inf, []))
    return total / len(costs), path

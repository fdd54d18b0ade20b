"""Cut a line's ink into pieces so small that every letter is a run of them."""

from dataclasses import dataclass

import numpy as np

from extractor.boxes import overlaps, sides
from extractor.lines.blots import label_blots
from extractor.lines.finding import TextLine

# In x-heights: a speck's area, the thinnest piece, and the thickest bridge that may be cut.
SPECK, THINNEST, THICKEST_BRIDGE = 0.012, 0.2, 0.5
# A blot with no ink darker than the first is a speck up to the second area.
FAINT, FAINT_SPECK = 0.7, 0.04
# Ink this wide may hold two letters, so it is cut at its thinnest however thick that is.
WIDEST_PIECE = 0.95
# Letters are parted between these heights. Above and below, hoods and tails overhang neighbours.
CORE = (0.0, 1.0)
# A mark lies at most this far above or below its letter.
FARTHEST_MARK, WIDEST_MARK_BELOW = 0.65, 0.6
# A blot this near to a letter has broken off it, as the hood of a long s often does.
CRACK = 0.2
OUTWARDS = np.array([-1, -1, 1, 1])
# How far an italic's stems may lean, in x-heights across for each one up.
SLANTS = (0.0, 0.1, 0.17, 0.24, 0.31, 0.38, 0.45)


@dataclass(frozen=True)
class Pieces:
    """From left to right. A letter that leans is cut along its slant."""

    boxes: np.ndarray  # in the pixels of the line's ink
    spans: np.ndarray  # (n, 2): left and right as if the line did not lean, in pixels
    areas: np.ndarray  # in square x-heights
    bridges: np.ndarray  # the ink, in x-heights, that joins each to the piece before it
    blots: np.ndarray  # the same number for pieces whose ink is connected
    # For each pixel of ink: its piece, its upright column, and x-heights above the baseline.
    owners: np.ndarray
    columns: np.ndarray
    heights: np.ndarray

    def __len__(self) -> int:
        return len(self.boxes)


def find_pieces(line: TextLine) -> Pieces:
    unit = line.x_height
    labels, stats = label_blots(line.ink)
    kept = stats[:, 4] >= SPECK * unit**2
    darkest = np.zeros(len(stats), np.uint8)
    np.maximum.at(darkest, labels[labels > 0], line.ink[labels > 0])
    kept &= (darkest > FAINT * 255) | (stats[:, 4] >= FAINT_SPECK * unit**2)
    # What is left of an underlining is no mark.
    kept &= (stats[:, 1] < line.baseline[stats[:, 0]]) | (stats[:, 2] < WIDEST_MARK_BELOW * unit)
    kept[0] = False
    y, x = np.nonzero(kept[labels])
    blot = (kept.cumsum() - 1)[labels[y, x]]
    above = line.baseline[x] - y - 0.5
    columns = np.rint(x - _slant(x, above, unit) * (above - unit / 2)).astype(int)
    core = (above > CORE[0] * unit) & (above < CORE[1] * unit)
    owners, bridges, blots = _share_out(blot, columns, y, core, unit)
    owners = _follow_strokes(owners, y, x, line.ink.shape)
    spans = _extents(owners, columns)
    return Pieces(
        boxes=np.stack([_extents(owners, x), _extents(owners, y)], axis=2).reshape(-1, 4),
        spans=spans,
        areas=np.bincount(owners, minlength=len(spans)) / unit**2,
        bridges=bridges,
        blots=blots,
        owners=owners,
        columns=columns,
        heights=above / unit,
    )


def _slant(x: np.ndarray, above: np.ndarray, unit: float) -> float:
    """The lean at which the line's stems stack into the sharpest columns."""

    def sharpness(slant: float) -> float:
        upright = np.rint(x - slant * above + 2 * unit).astype(int).clip(0)
        return float((np.convolve(np.bincount(upright, minlength=1), [1, 2, 1]) ** 2).sum())

    return max(SLANTS, key=sharpness)


def _extents(groups: np.ndarray, values: np.ndarray) -> np.ndarray:
    """(groups, 2): each group's least value, and one more than its greatest."""
    count = groups.max(initial=-1) + 1
    low, high = np.full(count, values.max(initial=0)), np.full(count, values.min(initial=0))
    np.minimum.at(low, groups, values)
    np.maximum.at(high, groups, values)
    return np.stack([low, high + 1], axis=1)


def _share_out(
    blot: np.ndarray, columns: np.ndarray, rows: np.ndarray, core: np.ndarray, unit: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each pixel's piece, and each piece's bridge and blot. Marks stay whole, with their letter.

    A pixel outside the core of a blot that is cut has -1 for its piece.
    """
    from scipy.spatial.distance import cdist  # slow to import, and only Latin needs it

    boxes = np.stack([_extents(blot, columns), _extents(blot, rows)], axis=2).reshape(-1, 4)
    sizes = np.bincount(blot)
    pixels = np.split(np.argsort(blot, kind="stable"), sizes.cumsum()[:-1])
    owners = np.full(len(blot), -1)
    points, bodies = np.column_stack([columns, rows]), list[int]()
    pieces: list[tuple[int, int, float, int]] = []  # left, right, bridge, blot
    for index in np.argsort(-sizes, kind="stable").tolist():
        own, (left, _, right, _) = pixels[index], boxes[index]
        host = _host(boxes[index] / unit, boxes[bodies] / unit)
        if not core[own].any() and not _is_upright(boxes[index] / unit):
            near = overlaps(boxes[index, None] + CRACK * unit * OUTWARDS, boxes[bodies])[0] > 0
            cracks = {
                body: cdist(points[own], points[pixels[bodies[body]]]).min()
                for body in np.flatnonzero(near).tolist()
            }
            if cracks and min(cracks.values()) <= CRACK * unit:
                host = min(cracks, key=cracks.__getitem__)
        if host is not None:
            under = {
                number: min(end, right) - max(start, left)
                for number, (start, end, _, body) in enumerate(pieces)
                if body == bodies[host]
            }
            owners[own] = max(under, key=under.__getitem__)
            continue
        bodies.append(index)
        inner = own[core[own]] if core[own].any() else own
        left = columns[inner].min()
        profile = np.bincount(columns[inner] - left) / unit
        cuts = _cuts(profile, unit)
        parts, part = np.unique(np.searchsorted(cuts, columns[inner] - left, "right"), False, True)
        owners[own] = len(pieces) if len(parts) == 1 else -1
        owners[inner] = len(pieces) + part
        for number, (start, end) in enumerate((cuts[n - 1], cuts[n]) for n in parts):
            bridge = max(profile[start], 0.02) if number else 0.0
            pieces.append((left + start, left + end, bridge, index))
    table = np.array(pieces, float).reshape(-1, 4)
    # Pieces of one blot stay together, or a kerned letter would be dealt in among its neighbour's.
    middles = np.bincount(blot, columns) / np.maximum(sizes, 1)
    order = np.lexsort((table[:, 0], middles[table[:, 3].astype(int)]))
    return np.r_[np.argsort(order), -1][owners], table[order, 2], table[order, 3].astype(int)


def _follow_strokes(
    owners: np.ndarray, y: np.ndarray, x: np.ndarray, shape: tuple[int, ...]
) -> np.ndarray:
    """Pixels without a piece take the one that is nearest along their stroke."""
    image = np.full((shape[0] + 2, shape[1] + 2), -1)
    image[y + 1, x + 1] = owners
    flat, waiting = image.ravel(), ((y + 1) * image.shape[1] + x + 1)[owners < 0]
    around = (np.arange(-1, 2)[:, None] * image.shape[1] + np.arange(-1, 2)).ravel()
    while len(waiting):
        flat[waiting] = flat[waiting[:, None] + around].max(axis=1)
        waiting = waiting[flat[waiting] < 0]
    return image[y + 1, x + 1]


def _host(box: np.ndarray, bodies: np.ndarray) -> int | None:
    """The larger blot that this one is a dot, an accent or a broken part of. All in x-heights."""
    (width, height), (widths, heights) = sides(box[None])[0], sides(bodies).T
    across, down = (np.minimum(bodies[:, 2:], box[2:]) - np.maximum(bodies[:, :2], box[:2])).T
    covered = across / np.minimum(width, widths)
    stacked = (down < 0.3) | (height < 0.6)
    # A whole letter may stand under the hood of an f, or over the tail of a Q.
    fits = np.where(stacked, covered > 0.45, (covered > 0.9) & (min(width, height) < 0.3))
    # The dots of a colon are of a size, unlike a stop and a speck above it.
    fits &= np.where(heights < 0.5, width * height > 0.35 * widths * heights, -down < FARTHEST_MARK)
    # An apostrophe may hang over the end of a word, and is then free to be a glyph or a mark.
    fits &= ~(
        _is_upright(box) & (widths > 0.7) & (box[1] < bodies[:, 1]) & (box[2] > bodies[:, 2] - 0.1)
    )
    return int(np.where(fits, covered - 0.02 * down, 0).argmax()) if fits.any() else None


def _is_upright(box: np.ndarray) -> bool:
    return bool(box[3] - box[1] > max(0.35, 1.1 * (box[2] - box[0])))


def _cuts(profile: np.ndarray, unit: float) -> list[int]:
    cuts = [0, len(profile)]
    smooth = np.convolve(np.pad(profile, 1, mode="edge"), [0.15, 0.7, 0.15], "valid")
    valleys = 1 + np.flatnonzero((smooth[1:-1] <= smooth[:-2]) & (smooth[1:-1] <= smooth[2:]))
    for column in valleys[np.argsort(smooth[valleys], kind="stable")].tolist():
        before = max(cut for cut in cuts if cut < column)
        after = min(cut for cut in cuts if cut > column)
        thin = profile[column] < THICKEST_BRIDGE or after - before > WIDEST_PIECE * unit
        if thin and min(column - before, after - column) >= THINNEST * unit:
            cuts.append(column)
    return sorted(cuts)

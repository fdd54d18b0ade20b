"""Find glyph boxes with the centre-point network, at whatever size the page has them."""

from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from extractor.boxes import sides, spread_out
from extractor.clean import flatten, rescale
from extractor.runtime import Runtime

SHIPPED = Path(__file__).parent.parent / "models" / "detector.onnx"
# The network's maps have one cell for this many pixels, and give sizes in this unit.
STRIDE, UNIT = 4, 16
# Pages are scaled until a main glyph's box has this side, the middle of the training range.
WORKING_SIZE = 29
# A note glyph's side as a share of a main glyph's, for pages with little main text.
NOTE_SIZE = 0.64
LOWEST_SCORE = 0.3
SURE_SCORE = 0.55
# Long sides at which to look for glyphs. The network sees a fourfold range of sizes.
SEARCH_SIDES = (280, 700, 1750, 4000)
# The evidence, about one for each clear glyph, at which a style's usual scale needs no search.
CONVINCING = 40
# Taller images are cut into bands, which bounds memory. Bands overlap by the network's reach.
BAND_PIXELS, BAND_OVERLAP = 3_000_000, 96
MAX_WORKING_PIXELS = 80_000_000


@dataclass(frozen=True)
class Detections:
    boxes: np.ndarray  # (n, 4)
    scores: np.ndarray  # (n,) 0 to 1
    noteness: np.ndarray  # (n,) probability of being a small glyph in a note

    def __len__(self) -> int:
        return len(self.boxes)

    def __getitem__(self, which: np.ndarray) -> "Detections":
        return Detections(self.boxes[which], self.scores[which], self.noteness[which])

    @property
    def sure(self) -> "Detections":
        return self[self.scores >= SURE_SCORE]

    def glyph_size(self) -> float:
        """The side of a main glyph."""
        size = np.sqrt(sides(self.boxes).prod(1))
        main = self.noteness < 0.5
        if main.mean() > 0.15:
            return float(np.percentile(size[main], 55))
        return float(np.median(np.where(main, size, size / NOTE_SIZE)))


class Detector:
    def __init__(self, runtime: Runtime, network: Path = SHIPPED, usual_side: float = 0) -> None:
        """`usual_side` is the long side of a style's pages at the working size, if it is known."""
        self._session, self._usual_side = runtime.open(network), usual_side

    def detect(self, grey: np.ndarray, scale: float) -> Detections:
        """Glyphs found with the page at `scale`, in the pixels of `grey`."""
        ink = flatten(rescale(grey, scale))
        found = _without_doubles(_peaks(self._maps(ink)))
        back = np.array(grey.shape[::-1]) / ink.shape[::-1]
        return Detections(found.boxes * np.tile(back, 2), found.scores, found.noteness)

    def search(self, grey: np.ndarray) -> tuple[Detections, float]:
        """Glyphs at the scale that suits the page, and that scale."""
        largest = (MAX_WORKING_PIXELS / grey.size) ** 0.5
        trials: list[tuple[Detections, float]] = []
        if self._usual_side:
            scale = min(self._usual_side / max(grey.shape), largest)
            found = self.detect(grey, scale)
            sure = found.sure
            if _evidence(found) > CONVINCING and _is_near(
                WORKING_SIZE / sure.glyph_size(), scale, 0.08
            ):
                return found, scale
        for side in SEARCH_SIDES:
            scale = side / max(grey.shape)
            # The first two are cheap. The others are for small print and for blank pages.
            if len(trials) >= 2 and (scale > 3.2 or max(_evidence(t[0]) for t in trials) > 8):
                break
            trials.append((self.detect(grey, scale), scale))
        found, scale = max(trials, key=lambda trial: _evidence(trial[0]))
        # Headings may have set the first estimate; the body text shows once it is large enough.
        for tolerance in (0.08, 0.2, 0.2):
            if not len(found.sure):
                break
            wanted = min(WORKING_SIZE / found.sure.glyph_size(), largest)
            if _is_near(wanted, scale, tolerance):
                break
            found, scale = self.detect(grey, wanted), wanted
        return found, scale

    def _maps(self, ink: np.ndarray) -> np.ndarray:
        height, width = ink.shape
        padded = np.pad(ink, ((0, -height % 16), (0, -width % 16)))
        rows = max(256, BAND_PIXELS // width // 16 * 16)
        bands = []
        for top in range(0, len(padded), rows):
            start = max(0, top - BAND_OVERLAP)
            band = padded[None, None, start : top + rows + BAND_OVERLAP]
            maps = self._session.run(None, {"ink": band})[0][0]
            bands.append(maps[:, (top - start) // STRIDE :][:, : rows // STRIDE])
        return np.concatenate(bands, axis=1)


def _is_near(wanted: float, scale: float, tolerance: float) -> bool:
    return abs(np.log(wanted / scale)) < tolerance


def _evidence(found: Detections) -> float:
    return float((found.sure.scores**4).sum())


def _sigmoid(logits: np.ndarray) -> np.ndarray:
    return 1 / (1 + np.exp(-np.clip(logits, -30, 30)))


def _peaks(maps: np.ndarray) -> Detections:
    heat = _sigmoid(maps[0])
    rows, columns = np.nonzero((heat >= LOWEST_SCORE) & (heat == cv2.dilate(heat, np.ones((3, 3)))))
    _, dx, dy, log_w, log_h, note = maps[:, rows, columns]
    centre = np.stack([columns + 0.5 + dx, rows + 0.5 + dy], axis=1) * STRIDE
    half = np.exp(np.stack([log_w, log_h], axis=1)) * UNIT / 2
    return Detections(
        np.hstack([centre - half, centre + half]), heat[rows, columns], _sigmoid(note)
    )


def _without_doubles(found: Detections) -> Detections:
    """Drop a box that better boxes mostly cover, or that mostly covers a better one."""
    found = found[np.argsort(found.boxes[:, 1], kind="stable")]
    boxes, areas = found.boxes, sides(found.boxes).prod(1)
    reach = sides(boxes)[:, 1].max(initial=0)
    starts = np.searchsorted(boxes[:, 1], boxes[:, 1] - reach)
    ends = np.searchsorted(boxes[:, 1], boxes[:, 3])
    a, b = spread_out(starts, ends)
    beside = (boxes[a, 0] < boxes[b, 2]) & (boxes[b, 0] < boxes[a, 2]) & (a != b)
    a, b = a[beside], b[beside]
    extent = np.minimum(boxes[a, 2:], boxes[b, 2:]) - np.maximum(boxes[a, :2], boxes[b, :2])
    common, bounds = extent.clip(0).prod(1), np.searchsorted(a, np.arange(len(found) + 1))
    # Most boxes would stay even if all their neighbours were better.
    kept = np.bincount(a, common, len(found)) < 0.55 * areas
    kept[a[common >= 0.6 * areas[b]]] = False
    order = np.argsort(-found.scores, kind="stable")
    rank = np.argsort(order)
    for index in order[~kept[order]]:
        pairs = np.arange(bounds[index], bounds[index + 1])
        pairs = pairs[kept[b[pairs]] & (rank[b[pairs]] < rank[index])]
        covered, covers = common[pairs].sum() / areas[index], common[pairs] / areas[b[pairs]]
        kept[index] = covered < 0.55 and (covers < 0.6).all()
    return found[kept]

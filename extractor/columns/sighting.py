"""Find the way of looking at a scan that shows its text: as it is, inverted, in red, or turned."""

from dataclasses import dataclass, replace

import numpy as np

from extractor.clean import to_grey
from extractor.columns.detect import Detections, Detector
from extractor.polarity import PLAINLY_DARK, PLAINLY_LIGHT, stroke_lightness
from extractor.triage import FEWEST_GLYPHS, classify, is_copybook
from extractor.upright import View

# Text printed in red changes this share of the pixels, and has more glyphs than seals have.
RED_SHARE, RED_GLYPHS = 0.02, 60
# A page is tried turned if its clear glyphs are fewer than this share of its boxes. A turn must
# show so many times as many, at a glance: with a long side in this range.
DOUBTFUL, CLEARER, GLANCE_SIDES = 0.12, 1.5, (700, 1750)
# Long sides at which to look for a copybook's few glyphs, which are too large for the usual search.
COPYBOOK_SIDES = (90, 120, 160)


@dataclass(frozen=True)
class Sighting:
    grey: np.ndarray  # dark on light
    found: Detections  # in the pixels of the scan
    scale: float
    verdict: str
    inverted: bool = False
    keep_red: bool = False


def sight(pixels: np.ndarray, detector: Detector) -> Sighting:
    """The first way that shows text. An ordinary page needs only the first."""
    seen = at_first_sight(pixels, detector)
    if seen.verdict != "text" and pixels.ndim == 3 and not seen.inverted:
        seen = _in_red(pixels, seen, detector)
    if _is_doubtful(seen) and len(seen.found) >= FEWEST_GLYPHS:
        seen = _turned(seen, detector)
    return seen


def at_first_sight(pixels: np.ndarray, detector: Detector) -> Sighting:
    """In the polarity that the strokes show. Where they leave it open, the detector decides."""
    lightness = stroke_lightness(pixels)
    plain = None if lightness > PLAINLY_LIGHT else _look(to_grey(pixels), detector)
    if plain and lightness < PLAINLY_DARK:
        return plain
    inverse = replace(_look(to_grey(pixels, inverted=True), detector), inverted=True)
    if inverse.verdict == "text" and not plain:
        return inverse
    plain = plain or _look(to_grey(pixels), detector)
    if _clear(inverse.found) <= _clear(plain.found):
        return plain
    # Inverted, the cloth of a cover would pass for blank paper.
    textless = "text" not in (inverse.verdict, plain.verdict)
    return replace(inverse, verdict=plain.verdict) if textless else inverse


def _look(grey: np.ndarray, detector: Detector) -> Sighting:
    found, scale = detector.search(grey)
    seen = Sighting(grey, found, scale, classify(grey, found))
    if seen.verdict == "text":
        return seen
    scales = [side / max(grey.shape) for side in COPYBOOK_SIDES]
    found, scale = max(((detector.detect(grey, s), s) for s in scales), key=lambda t: _clear(t[0]))
    return Sighting(grey, found, scale, "text") if is_copybook(grey, found) else seen


def _in_red(pixels: np.ndarray, seen: Sighting, detector: Detector) -> Sighting:
    """First impressions were often pulled in red."""
    red = to_grey(pixels, keep_red=True)
    if np.mean(red != seen.grey) <= RED_SHARE:
        return seen
    again = _look(red, detector)
    is_text = not _is_doubtful(again) and len(again.found.sure) > RED_GLYPHS
    return replace(again, keep_red=True) if is_text else seen


def _turned(seen: Sighting, detector: Detector) -> Sighting:
    """The detector is unsure of glyphs that lie on their side or stand on their head."""
    longest = max(seen.grey.shape)
    scales = {GLANCE_SIDES[0] / longest, min(seen.scale, GLANCE_SIDES[1] / longest)}
    views = [View.of(seen.grey, turn, 0) for turn in (1, 2, 3)]
    glances = [max(_clear(detector.detect(view.grey, s)) for s in scales) for view in views]
    if max(glances) <= CLEARER * _clear(seen.found):
        return seen
    view = views[int(np.argmax(glances))]
    again = _look(view.grey, detector)
    if again.verdict != "text":
        return seen
    found = replace(again.found, boxes=view.in_scan(again.found.boxes))
    return replace(seen, found=found, scale=again.scale, verdict="text")


def _clear(found: Detections) -> float:
    """About the number of clear glyphs. Cloth, grain and turned glyphs draw many unclear boxes."""
    return float((found.sure.scores**4).sum())


def _is_doubtful(seen: Sighting) -> bool:
    return seen.verdict != "text" or _clear(seen.found) < DOUBTFUL * len(seen.found)

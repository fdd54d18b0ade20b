"""Glyphs much wider than tall, as in clerical script, which the detector takes for two."""

from dataclasses import replace

import cv2
import numpy as np

from extractor.boxes import sides
from extractor.columns.detect import Detections, Detector

# A page is narrowed if its glyphs are this much wider than tall, and their median score is below
# this. Many woodblock faces are squat too, but the detector is sure of those.
SQUAT, UNSURE = 1.15, 0.84
# Split glyphs make a page seem less squat than it is, so it is narrowed by this much more.
FURTHER, NARROWEST = 1.1, 0.6


def with_squat_glyphs_whole(
    grey: np.ndarray, found: Detections, scale: float, detector: Detector
) -> Detections:
    """`found` on an upright page, or what is found on the page narrowed, if that is surer."""
    sure = found.sure
    # Small glyphs are enlarged for the detector, and their blur alone makes it unsure.
    if not len(sure) or scale > 1:
        return found
    width, height = sides(sure.boxes).T
    aspect = float(np.median(width / height))
    if aspect < SQUAT or np.median(sure.scores) >= UNSURE:
        return found
    columns = max(1, round(grey.shape[1] * max(NARROWEST, 1 / (FURTHER * aspect))))
    narrowed = cv2.resize(grey, (columns, grey.shape[0]), interpolation=cv2.INTER_AREA)
    back = grey.shape[1] / columns
    again = detector.detect(narrowed, scale * back**0.5)
    if len(again.sure) < len(sure) / 2 or again.scores.mean() <= found.scores.mean():
        return found
    return replace(again, boxes=again.boxes * (back, 1, back, 1))

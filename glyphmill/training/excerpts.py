"""When a first model of a style pays for itself, and the excerpt of the style that it learns from."""

from collections.abc import Sequence
from typing import TypeVar

T = TypeVar("T")

# Core-seconds, measured on pages of about USUAL_GLYPHS: to extract one with the baseline and with a
# style model, and to train a model at an effort of 1.
BASELINE_COST, MODEL_COST, TRAINING_COST = 1.5, 0.5, 630
USUAL_GLYPHS = 400
# Pages are placed with the help of three neighbours on each side, so the excerpt is made of stretches.
# Together they give about as many crops as a training has the steps to learn from.
STRETCHES, STRETCH_PAGES = 15, 8
# The costs vary by this much between machines, and a model keeps slightly fewer faint glyphs.
MARGIN = 1.25
_FIRST_MODEL_COST = STRETCHES * STRETCH_PAGES * BASELINE_COST + TRAINING_COST
# From this many pages on, about 1,000, a first model saves more time than it takes.
LONG_STYLE = round(MARGIN * _FIRST_MODEL_COST / (BASELINE_COST - MODEL_COST))


def is_long(pages: int, already_read: int = 0, glyphs_a_page: float | None = None) -> bool:
    """A page that the baseline has already read saves nothing, but the model must read it too."""
    saved = pages - already_read * BASELINE_COST / (BASELINE_COST - MODEL_COST)
    fullness = 1 if glyphs_a_page is None else glyphs_a_page / USUAL_GLYPHS
    return saved * fullness >= LONG_STYLE


def excerpt_of(pages: Sequence[T]) -> list[T]:
    """Stretches at even distances, so that each volume has its share. None is at an end.

    That is where covers and prefaces are, which may be in another hand or have no transcription.
    """
    chosen: set[int] = set()
    for stretch in range(STRETCHES):
        middle = len(pages) * (stretch + 0.5) / STRETCHES
        first = round(middle - STRETCH_PAGES / 2)
        chosen.update(range(first, first + STRETCH_PAGES))
    return [page for number, page in enumerate(pages) if number in chosen]

"""Turn what a reviewer types into labels."""

import unicodedata
from collections.abc import Sequence
from itertools import accumulate, pairwise

from align.scripts import PLACEHOLDERS
from glyphmill.errors import GlyphmillError
from glyphmill.scripts.script import Script

LONGEST_LABEL = 50


def is_label(label: str, script: Script) -> bool:
    glyphs = script.glyphs_of(label)
    fits = 1 <= len(glyphs) <= script.longest_ligature and len(label) <= LONGEST_LABEL
    plain = not any(unicodedata.category(char) in {"Cc", "Cs"} for char in label)
    return fits and plain and "".join(glyphs) == label and not PLACEHOLDERS.intersection(label)


def check_label(label: str, script: Script) -> None:
    if PLACEHOLDERS.intersection(label):
        raise GlyphmillError(f"{label!r} marks a gap, and is no label: reject the glyph instead")
    if not is_label(label, script):
        raise GlyphmillError(f"{label!r} is not one {script.name.title()} glyph")


def labels_for(text: str, earlier: Sequence[str | None], script: Script) -> list[str | None]:
    """One for each box that has an `earlier` label or none; None where the text has a placeholder.

    A box that held a ligature takes as many letters again, unless spaces part the text box by box.
    """
    glyphs, words, boxes = script.glyphs_of(text), text.split(), len(earlier)
    ends = list(accumulate(len(script.glyphs_of(label or "")) or 1 for label in earlier))
    if len(glyphs) != boxes and script.longest_ligature > 1:
        if len(words) == boxes:
            glyphs = words
        elif len(glyphs) == ends[-1]:
            glyphs = ["".join(glyphs[start:end]) for start, end in pairwise([0, *ends])]
    if len(glyphs) != boxes:
        ligatures = "; for ligatures, put a space between boxes" * (script.longest_ligature > 1)
        raise GlyphmillError(
            f"the text has {len(glyphs)} glyphs and {boxes} boxes are selected:"
            f" mend the boxes, or type □ for one to be left alone{ligatures}"
        )
    labels = [None if glyph in PLACEHOLDERS else glyph for glyph in glyphs]
    for label in filter(None, labels):
        check_label(label, script)
    return labels

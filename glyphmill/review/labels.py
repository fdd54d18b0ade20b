"""Turn what a reviewer types into labels."""

import unicodedata

from align.scripts import PLACEHOLDERS
from glyphmill.errors import GlyphmillError
from glyphmill.scripts.script import Script

LONGEST_LABEL = 50


def check_label(label: str, script: Script) -> None:
    if PLACEHOLDERS.intersection(label):
        raise GlyphmillError(f"{label!r} marks a gap, and is no label: reject the glyph instead")
    glyphs = script.glyphs_of(label)
    fits = 1 <= len(glyphs) <= script.longest_ligature
    plain = not any(unicodedata.category(char) in {"Cc", "Cs"} for char in label)
    if not (fits and plain and "".join(glyphs) == label and len(label) <= LONGEST_LABEL):
        raise GlyphmillError(f"{label!r} is not one {script.name.title()} glyph")


def labels_for(text: str, boxes: int, script: Script) -> list[str | None]:
    """One for each box, or None where the text has a placeholder.

    Where boxes hold ligatures, spaces in the text say what belongs to each.
    """
    glyphs, words = script.glyphs_of(text), text.split()
    if len(glyphs) != boxes and script.longest_ligature > 1 and len(words) == boxes:
        glyphs = words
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

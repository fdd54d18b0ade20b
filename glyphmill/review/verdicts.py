"""Accept, reject and relabel glyphs. On a mixed selection an action does what it can."""

from collections import Counter
from dataclasses import dataclass

from align.scripts import PLACEHOLDERS
from glyphmill.errors import GlyphmillError
from glyphmill.review.desk import Sitting
from glyphmill.review.labels import check_label, is_label, labels_for
from glyphmill.store.edits import PageKey, Step
from glyphmill.store.records import Glyph

ACTIONS = ("accept", "relabel", "reject", "read")
GONE = "no longer on the page"
NO_GLYPH = "no such glyph; if the run was repeated, reload"


@dataclass(frozen=True)
class Outcome:
    edit: int
    done: int
    left: dict[str, int]  # by the reason


def judge(sitting: Sitting, name: str, action: str, ids: list[str], label: str) -> Outcome:
    """The action "read" relabels each glyph with what was read in it."""
    if action not in ACTIONS or not ids:
        raise GlyphmillError(f"an edit needs some glyphs and one of {', '.join(ACTIONS)}")
    script = sitting.script
    if action == "relabel":
        check_label(label, script)
    if not (glyphs := sitting.glyphs(ids)):
        raise GlyphmillError(NO_GLYPH)
    verdicts, left = [], Counter({GONE: len(set(ids)) - len(glyphs)})
    for glyph, was in zip(glyphs, labels_now(sitting, glyphs), strict=True):
        new = {"accept": was, "relabel": label, "reject": None, "read": glyph.reading}[action]
        if action == "accept" and (not new or new in PLACEHOLDERS):
            left["without a label"] += 1
        elif action == "read" and not is_label(glyph.reading, script):
            left["without a reading"] += 1
        else:
            verdicts.append((glyph, was, new))
    if not verdicts:
        lacking = "label to accept" if action == "accept" else "reading to take"
        raise GlyphmillError(
            f"{'these have' if glyphs[1:] else 'this glyph has'} no {lacking}: relabel"
        )
    edit = sitting.log(name, "relabel" if action == "read" else action, verdicts)
    return Outcome(edit, len(verdicts), dict(+left))


def transcribe(sitting: Sitting, name: str, ids: list[str], text: str) -> Outcome:
    """Give glyphs of one page, in the order of their ids, the characters of a text."""
    glyphs = glyphs_of_one_page(sitting, ids)
    were = labels_now(sitting, glyphs)
    labels = labels_for(text, were, sitting.script)
    verdicts = zip(glyphs, were, labels, strict=True)
    if not (given := [verdict for verdict in verdicts if verdict[2]]):
        raise GlyphmillError("the text holds only placeholders")
    page = PageKey.of(sitting.page(glyphs[0].page_number))
    gaps = any(glyph.skipped for glyph in glyphs)
    steps = [Step(page, "spell", sitting.marks(glyphs))] if gaps else []
    summary = f"type {''.join(label or '□' for label in labels)}"
    edit = sitting.log(name, "type", given, steps=steps, summary=summary)
    return Outcome(edit, len(given), dict(+Counter({"typed as □": len(glyphs) - len(given)})))


def labels_now(sitting: Sitting, glyphs: list[Glyph]) -> list[str | None]:
    """As the reviewer sees them."""
    return [state["label"] for state in sitting.states_of(glyphs)]


def glyphs_of_one_page(sitting: Sitting, ids: list[str]) -> list[Glyph]:
    glyphs = sitting.glyphs(ids)
    if not glyphs or len(glyphs) < len(set(ids)):
        raise GlyphmillError(NO_GLYPH)
    if len({glyph.page_number for glyph in glyphs}) > 1:
        raise GlyphmillError("these glyphs are on several pages")
    return glyphs

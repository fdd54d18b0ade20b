"""Settle a steady difference, or a group of printed forms, with one edit.

The crops that the reviewer had in view get a verdict each. For all others, on this run's pages and
on later ones, those crops are the examples of a decision.
"""

from collections import Counter
from collections.abc import Sequence
from typing import TypeVar

from glyphmill.audit.views import DIFFERENCES, EXAMPLES, Json
from glyphmill.errors import GlyphmillError
from glyphmill.review.desk import Sitting
from glyphmill.review.labels import check_label
from glyphmill.review.verdicts import NO_GLYPH, Outcome, labels_now
from glyphmill.store.edits import Decision
from glyphmill.store.settling import other_forms
from glyphmill.store.steady import Steady

T = TypeVar("T")
CHOICES = {
    "print": "the print is right",
    "text": "the text is right",
    "variants": "they are variants",
    "reject": "leave it out",
}
# The most crops that a decision keeps as examples, and as many again as contrasts.
MOST_EXAMPLES = 24


def settle(
    sitting: Sitting, name: str, choice: str, ids: list[str], character: str, *, steady: bool
) -> Outcome:
    """`character` is what the print has. Of a steady difference that is known."""
    if choice not in CHOICES:
        raise GlyphmillError(f"the choice must be one of {', '.join(CHOICES)}")
    if not (shown := [glyph for glyph in sitting.glyphs(ids) if glyph.label and not glyph.refusal]):
        raise GlyphmillError(NO_GLYPH)
    groups = Counter((glyph.style, glyph.label, glyph.seen if steady else None) for glyph in shown)
    style, label, seen = groups.most_common(1)[0][0]
    if steady and (len(groups) > 1 or not seen):
        raise GlyphmillError("these glyphs are not one steady difference; reload")
    assert label
    character = character or seen or ""
    if choice in ("print", "variants"):
        check_label(character, sitting.script)
    becomes = {"print": character, "reject": None}.get(choice, label)
    printed = character if choice == "variants" and character != label else None

    members = [glyph for glyph in shown if (glyph.style, glyph.label) == (style, label)]
    struck = [g for g in members if sitting.edits.labels.get(g.number, becomes) != becomes]
    if not (examples := [glyph for glyph in members if glyph not in struck]):
        raise GlyphmillError("all of these have another verdict already: undo that first")
    others = [glyph.number for glyph in struck]
    if becomes != label or printed:
        form = None if steady else sitting.ledger.entry(examples[0].number).verdict.form
        kept = other_forms(sitting.ledger, style, label, form, MOST_EXAMPLES)
        # A steady difference's own crops are among the kept ones once some have been settled.
        others += [n for n in kept if not seen or sitting.ledger.glyph_numbered(n).seen != seen]
    decision = Decision(
        style=style,
        label=label,
        seen=seen,
        becomes=becomes,
        printed=printed,
        readings=tuple(sorted({glyph.ocr for glyph in examples})),
        examples=tuple(sitting.ledger.png(g.number) for g in spread(examples, MOST_EXAMPLES)),
        contrasts=tuple(map(sitting.ledger.png, others[:MOST_EXAMPLES])),
    )
    was = labels_now(sitting, examples)
    verdicts = [(glyph, old, becomes) for glyph, old in zip(examples, was, strict=True)]
    subject = f"{label} printed as {character}" if character else f"a form of {label}"
    summary = f"settle {subject}: {CHOICES[choice]}"
    edit = sitting.log(name, "settle", verdicts, decision=decision, summary=summary)
    left = {"with another verdict": len(struck), "of another label": len(shown) - len(members)}
    return Outcome(edit, len(examples), {why: count for why, count in left.items() if count})


def spread(items: Sequence[T], most: int) -> list[T]:
    """Evenly, from the first to the last."""
    if len(items) <= most:
        return list(items)
    return [items[index * (len(items) - 1) // (most - 1)] for index in range(most)]


def steady_view(sitting: Sitting, part: int) -> Json:
    """As the report's, with what is still open of each, and crops of that."""
    found, start = sitting.steady_differences(), part * DIFFERENCES
    rows = [_row(sitting, one) for one in found[start : start + DIFFERENCES]]
    return {"rows": rows, "more": len(found) > start + DIFFERENCES}


def _row(sitting: Sitting, steady: Steady) -> Json:
    ledger, views = sitting.ledger, sitting.views
    glyphs = list(map(ledger.glyph_numbered, steady.numbers))
    settled, given = sitting.settler.among(glyphs), sitting.edits.labels
    waiting = [g for g in glyphs if g.number not in settled and g.number not in given]
    shown = spread(waiting or glyphs, EXAMPLES)
    crops = [views.glyph(ledger.entry(glyph.number), with_crop=True) for glyph in shown]
    facts = {name: value for name, value in vars(steady).items() if name != "numbers"}
    return facts | {"open": len(waiting), "crops": crops}

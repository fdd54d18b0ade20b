"""Settle a steady difference, or a group of printed forms, with one edit.

The crops that the reviewer had in view get a verdict each. For all others, on this run's pages and
on later ones, those crops are the examples of a decision.
"""

from collections import Counter
from collections.abc import Sequence
from itertools import compress
from typing import TypeVar

from glyphmill.audit.views import DIFFERENCES, EXAMPLES, Json, steady_row
from glyphmill.errors import GlyphmillError
from glyphmill.review.desk import Sitting
from glyphmill.review.labels import check_label
from glyphmill.review.verdicts import NO_GLYPH, Outcome, labels_now
from glyphmill.store.edits import Decision
from glyphmill.store.lookups import other_forms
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
# Of a larger difference that has a decision, the crops that are still open are told from this many.
MOST_TRIED = 500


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
        others += [
            g.number for g in sitting.ledger.glyphs_numbered(kept) if not seen or g.seen != seen
        ]
    decision = Decision(
        style=style,
        label=label,
        seen=seen,
        becomes=becomes,
        printed=printed,
        readings=tuple(sorted({glyph.ocr for glyph in examples})),
        examples=tuple(sitting.ledger.pngs([g.number for g in spread(examples, MOST_EXAMPLES)])),
        contrasts=tuple(sitting.ledger.pngs(others[:MOST_EXAMPLES])),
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
    some = found[start : start + DIFFERENCES]
    opened = _still_open(sitting, some)
    shown = [
        spread(own or one.numbers, EXAMPLES) for one, (own, _) in zip(some, opened, strict=True)
    ]
    rows = [
        steady_row(one, crops) | {"open": count}
        for one, crops, (_, count) in zip(some, sitting.views.sheets(shown), opened, strict=True)
    ]
    return {"rows": rows, "more": len(found) > start + DIFFERENCES}


def _still_open(sitting: Sitting, found: list[Steady]) -> list[tuple[list[int], int]]:
    """For each, glyphs that have no verdict and that no decision covers, and how many there are."""
    settler, given = sitting.settler, sitting.edits.labels
    unseen = [[number for number in one.numbers if number not in given] for one in found]
    decided = [settler.has_decided(one.style, one.transcribed) for one in found]
    tried = [
        spread(own, MOST_TRIED) if has else own for own, has in zip(unseen, decided, strict=True)
    ]
    numbers = [number for own in compress(tried, decided) for number in own]
    settled = settler.among(sitting.ledger.glyphs_numbered(numbers))
    waiting = [[number for number in own if number not in settled] for own in tried]
    return [
        (own, round(len(own) * len(whole) / max(len(sample), 1)))
        for own, sample, whole in zip(waiting, tried, unseen, strict=True)
    ]

"""A glyph's verdict as it will be once the dataset is written again."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from curate.verdicts import DOUBTFUL, KEPT, REJECTED, Settled
from glyphmill.pipeline.decisions import Settler
from glyphmill.store.following import Applied
from glyphmill.store.records import Entry, Verdict


@dataclass(frozen=True)
class LiveVerdicts:
    edits: Applied
    settler: Settler
    min_confidence: float

    def __call__(self, entries: Sequence[Entry]) -> list[Verdict]:
        glyphs = (entry.glyph for entry in entries if entry.glyph.number not in self.edits.labels)
        settled = self.settler.among(glyphs)
        return [self._verdict(entry, settled.get(entry.glyph.number)) for entry in entries]

    def _verdict(self, entry: Entry, settled: Settled | None) -> Verdict:
        glyph, verdict = entry.glyph, entry.verdict
        if verdict.reviewed or verdict.settled:
            # The edit behind it may have been undone since.
            verdict = replace(
                verdict,
                label=glyph.label,
                printed=glyph.variant or glyph.label,
                confidence=glyph.confidence,
                reason=KEPT if verdict.accepted else glyph.refusal or DOUBTFUL,
                reviewed=False,
                settled=False,
            )
        if glyph.number in self.edits.labels:
            label, variant = self.edits.labels[glyph.number], self.edits.printed.get(glyph.number)
            verdict = replace(verdict, reviewed=True, reason=KEPT if label else REJECTED)
        elif settled:
            label, variant = settled.label, settled.printed
            reason = settled.reason(self.min_confidence)
            verdict = replace(verdict, settled=True, confidence=settled.confidence, reason=reason)
        else:
            return verdict
        if label in (None, glyph.label):
            return replace(verdict, printed=variant or verdict.printed)
        return replace(verdict, label=label, printed=label)

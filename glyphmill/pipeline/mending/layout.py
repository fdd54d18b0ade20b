"""Replay reviewers' steps on a page's glyphs. This is geometry and text alone: no pixels."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import count, groupby, pairwise
from typing import Any, NamedTuple

import numpy as np

from extractor.boxes import CORNERS, overlaps
from glyphmill.store.edits import Box, Mark, Step
from glyphmill.store.following import best_fits
from glyphmill.store.mended import changed
from glyphmill.store.records import Crop, Glyph

DRAWN = "drawn in review"
# A moved or resized box keeps its label while it overlaps its first box this much. That is over a
# half, since a box that held two glyphs may have been drawn in to the wrong one.
STILL_ITS_OWN = 0.6
# Two boxes stand in one line if they share this much of the narrower one's breadth.
IN_LINE = 0.5
# The text that a glyph with one of these refusals took does not belong between its neighbours'.
OUT_OF_PLACE = {"text used twice", "box found twice", "outside the text block", "isolated match"}
Letter = dict[str, Any]  # the fields of a glyph that give its place in the text


class Span(NamedTuple):
    """A box as a reader meets it. Lines run along, and follow each other across."""

    start: int
    end: int
    near: int
    far: int

    @property
    def along(self) -> float:
        return (self.start + self.end) / 2

    @property
    def across(self) -> float:
        return (self.near + self.far) / 2

    def in_line_with(self, other: "Span") -> bool:
        shared = min(self.far, other.far) - max(self.near, other.near)
        return shared >= IN_LINE * min(self.far - self.near, other.far - other.near)


def span_of(box: Box, turn: int, vertical: bool) -> Span:
    x0, y0, x1, y1 = box
    # Columns from the right are lines from the top after one more quarter turn.
    for _ in range((turn + vertical) % 4):
        x0, y0, x1, y1 = y0, -x1, y1, -x0
    return Span(x0, x1, y0, y1)


@dataclass(eq=False)
class Piece:
    """A glyph while its page is mended. Its column and line are mere names until the end."""

    glyph: Glyph
    crop: Crop | None = None  # None if it has to be cut
    origin: str = ""
    former: list[Box] = field(default_factory=list)
    passed: list[Letter] = field(default_factory=list)  # text just before it that has no box

    def change(self, **fields: Any) -> None:
        self.glyph = changed(self.glyph, **fields)

    @property
    def awaits_text(self) -> bool:
        return self.glyph.refusal == DRAWN and not self.glyph.label


class Layout:
    def __init__(
        self, pieces: list[Piece], turn: int, vertical: bool, spell: Callable[[str], list[str]]
    ) -> None:
        self._pieces, self._turn, self._vertical = pieces, turn, vertical
        self._names = count(-1, -1)
        self._passed_at_end: list[Letter] = []
        for piece in pieces:
            skipped = spell(piece.glyph.skipped) if piece.glyph.skipped else []
            work = piece.glyph.work
            piece.passed = [{"label": c, "transcribed": c, "work": work} for c in skipped]

    def take(self, step: Step, uid: str) -> bool:
        """False if the step found nothing to work on, as may happen after a rerun."""
        found = self._find(step.marks)
        pieces = list(dict.fromkeys(piece for piece in found if piece))
        match step.kind:
            case "redraw" if pieces or step.boxes:
                self.redraw(pieces, step.boxes, uid)
            case "reshape":
                self.reshape(found[0], step.marks[0], step.boxes[0], uid)
            case "follow" if pieces:
                self.follow(pieces)
            case "column" if pieces:
                self.column(pieces)
            case "before" | "after" if found[0] and pieces[1:]:
                self.move(pieces[1:], pieces[0], after=step.kind == "after")
            case "note" | "main" if pieces:
                self.set_kind(pieces, step.kind)
            case "spell" if pieces:
                self.spell(pieces)
            case _:
                return False
        self._offer_text()
        return True

    def finish(self) -> list[Piece]:
        """The pieces in reading order, with their columns and lines numbered."""
        line = 0
        columns = [list(own) for _, own in groupby(self._pieces, lambda p: p.glyph.column)]
        for column, pieces in enumerate(columns):
            names = [piece.glyph.line for piece in pieces]
            for position, piece in enumerate(pieces):
                line += position > 0 and names[position] != names[position - 1]
                skipped = "".join(letter["transcribed"] for letter in piece.passed)
                piece.change(column=column, position=position, line=line, skipped=skipped)
            line += 1
        return self._pieces

    def redraw(self, old: list[Piece], boxes: Sequence[Box], uid: str) -> None:
        """Add, delete, split or merge: these boxes take the place of those pieces."""
        first = old[0] if old else None
        for index, box in enumerate(sorted(boxes, key=lambda box: self._span(box).along)):
            others = [piece for piece in self._pieces if piece not in old and not piece.origin]
            (same,) = best_fits([Mark(box)], [Mark(piece.glyph.box) for piece in others])
            if same is not None:
                # A later run has found this box by itself.
                others[same].origin = uid
                self._set_box(others[same], box)
            elif first:
                piece = self._drawn(box, first.glyph, uid)
                piece.change(spaced=bool(first.glyph.spaced) and not index)
                self._pieces.insert(self._pieces.index(first), piece)
            else:
                self._insert(box, uid)
        for piece in old:
            self._remove(piece)

    def reshape(self, piece: Piece | None, mark: Mark, box: Box, uid: str) -> None:
        if piece is None:
            if not mark.origin and (piece := self._find([Mark(box)])[0]):
                piece.former.append(mark.box)
                self._set_box(piece, box)
            else:
                self.redraw([], [box], mark.origin or uid)
        elif _overlap([*piece.former, piece.glyph.box][0], box) >= STILL_ITS_OWN:
            self._set_box(piece, box)
        elif _overlap(piece.glyph.box, box):
            self.redraw([piece], [box], uid)
        else:
            self._remove(piece)
            self.redraw([], [box], uid)

    def follow(self, pieces: list[Piece]) -> None:
        """Read these one after another, from where the first stands."""
        for before, piece in pairwise(pieces):
            self._pieces.remove(piece)
            self._pieces.insert(self._pieces.index(before) + 1, piece)
            piece.change(column=before.glyph.column, line=self._line_after(before, piece))

    def column(self, pieces: list[Piece]) -> None:
        """Make these a column of their own, beside the one that held the first."""
        first, members = pieces[0], self._column_of(pieces[0])
        opens_it = members[0] is first
        self._put(pieces, self._pieces.index(first if opens_it else members[-1]) + (not opens_it))
        first.change(column=next(self._names), line=next(self._names))
        self.follow(pieces)

    def move(self, pieces: list[Piece], beside: Piece, *, after: bool) -> None:
        """Read a column before or after the one that holds `beside`."""
        members = self._column_of(beside)
        self._put(pieces, self._pieces.index(members[-1 if after else 0]) + after)

    def set_kind(self, pieces: list[Piece], kind: str) -> None:
        lines = {piece.glyph.line: next(self._names) for piece in pieces}
        for piece in pieces:
            piece.change(kind=kind, line=lines[piece.glyph.line])
        for before, piece in pairwise(self._pieces):
            if before in pieces or piece in pieces:
                self._join_lines(before, piece)

    def spell(self, pieces: list[Piece]) -> None:
        """A reviewer typed the text of these, so none of it lacks a box."""
        for before, piece in pairwise(self._pieces):
            if before in pieces and piece in pieces:
                piece.passed = []

    def _join_lines(self, before: Piece, piece: Piece) -> None:
        old, new = piece.glyph.line, self._line_after(before, piece)
        if piece.glyph.column == before.glyph.column and new == before.glyph.line:
            for member in self._pieces[self._pieces.index(piece) :]:
                if member.glyph.line != old:
                    break
                member.change(line=new)

    def _put(self, pieces: list[Piece], place: int) -> None:
        before = [piece for piece in self._pieces[:place] if piece not in pieces]
        after = [piece for piece in self._pieces[place:] if piece not in pieces]
        self._pieces = before + pieces + after

    def _find(self, marks: Sequence[Mark]) -> list[Piece | None]:
        own = [Mark(piece.glyph.box, piece.origin) for piece in self._pieces]
        return [None if index is None else self._pieces[index] for index in best_fits(marks, own)]

    def _span(self, box: Box) -> Span:
        return span_of(box, self._turn, self._vertical)

    def _column_of(self, piece: Piece) -> list[Piece]:
        return [other for other in self._pieces if other.glyph.column == piece.glyph.column]

    def _line_after(self, before: Piece, piece: Piece) -> int:
        earlier, later = self._span(before.glyph.box), self._span(piece.glyph.box)
        runs_on = earlier.in_line_with(later) and before.glyph.kind == piece.glyph.kind
        return before.glyph.line if runs_on else next(self._names)

    def _set_box(self, piece: Piece, box: Box) -> None:
        piece.former.append(piece.glyph.box)
        piece.change(**dict(zip(CORNERS, box, strict=True)))
        piece.crop = None

    def _drawn(self, box: Box, like: Glyph | None, uid: str) -> Piece:
        x0, y0, x1, y1 = box
        glyph = Glyph(
            x0=x0,
            y0=y0,
            x1=x1,
            y1=y1,
            column=like.column if like else next(self._names),
            line=like.line if like else next(self._names),
            kind=like.kind if like else "main",
            position=0,
            spaced=False,
            ocr="",
            reading="",
            probability=0.0,
            box_score=1.0,
            refusal=DRAWN,
        )
        return Piece(glyph, origin=uid)

    def _insert(self, box: Box, uid: str) -> None:
        """Beside the nearest glyph of its line, or else as a new column."""
        new, spans = self._span(box), {p: self._span(p.glyph.box) for p in self._pieces}

        def distance(piece: Piece) -> float:
            # Edges, not centres: a note's glyph is nearer to its like than to the main text's.
            own = spans[piece]
            return abs(own.along - new.along) + 2 * (
                abs(own.near - new.near) + abs(own.far - new.far)
            )

        if in_line := [piece for piece, span in spans.items() if span.in_line_with(new)]:
            nearest = min(in_line, key=distance)
            piece, follows = self._drawn(box, nearest.glyph, uid), new.along > spans[nearest].along
            if not follows and nearest.glyph.spaced:
                piece.change(spaced=True)
                nearest.change(spaced=False)
            place = self._pieces.index(nearest) + follows
        elif spans:
            nearest = min(spans, key=distance)
            piece, follows = self._drawn(box, None, uid), new.across > spans[nearest].across
            place = self._pieces.index(self._column_of(nearest)[-1 if follows else 0]) + follows
        else:
            piece, place = self._drawn(box, None, uid), 0
        self._pieces.insert(place, piece)

    def _remove(self, piece: Piece) -> None:
        """Its text has no box now, unless one is drawn for it."""
        glyph, index = piece.glyph, self._pieces.index(piece)
        del self._pieces[index]
        freed = piece.passed
        if glyph.label and glyph.refusal not in OUT_OF_PLACE:
            names = "label", "transcribed", "work", "text_offset"
            freed = [*freed, {name: getattr(glyph, name) for name in names}]
        self._passed_before(index)[:0] = freed

    def _passed_before(self, index: int) -> list[Letter]:
        return self._pieces[index].passed if index < len(self._pieces) else self._passed_at_end

    def _offer_text(self) -> None:
        """New boxes are offered the text that had none there, if there is just enough of it."""
        indices = range(len(self._pieces))
        for awaits, group in groupby(indices, lambda index: self._pieces[index].awaits_text):
            own = list(group)
            held = [self._passed_before(index) for index in (*own, own[-1] + 1)] if awaits else []
            if len(letters := [letter for part in held for letter in part]) == len(own):
                for index, letter in zip(own, letters, strict=True):
                    self._pieces[index].change(**letter)
                for part in held:
                    part.clear()


def _overlap(a: Box, b: Box) -> float:
    return float(overlaps(np.array([a]), np.array([b]))[0, 0])

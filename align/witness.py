"""The text that a placed page is aligned with."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from align.library import Library
from align.lines import TextLines
from align.pages import Passage
from align.scripts import RULES


@dataclass(frozen=True)
class Witness:
    """Stretches of the library, joined. Every sequence has one entry a glyph."""

    glyphs: list[str]
    works: list[str]
    offsets: np.ndarray  # in the work's text
    lines: TextLines | None = None  # if it is a text that was made for the page

    def __len__(self) -> int:
        return len(self.glyphs)


def witness_for(passages: Sequence[Passage], library: Library) -> Witness:
    margin = RULES[library.script].margin
    spans: list[list[int]] = []
    wanted = {passage.bounds for passage in passages if passage.bounds}
    for position in {p for passage in passages for p in passage.positions.tolist()}:
        work = library.work_at(position)
        wanted.add((max(work.start, position - margin), min(work.end, position + margin)))
    for start, end in sorted(wanted):
        if spans and start <= spans[-1][1] and spans[-1][0] >= library.work_at(start).start:
            spans[-1][1] = max(spans[-1][1], end)
        else:
            spans.append([start, end])
    return Witness(
        [glyph for start, end in spans for glyph in library.glyphs(start, end)],
        [name for start, end in spans for name in [library.work_at(start).name] * (end - start)],
        np.concatenate(
            [np.zeros(0, np.int64), *(library.offsets(start, end) for start, end in spans)]
        ),
        passages[0].lines if len(passages) == 1 else None,
    )

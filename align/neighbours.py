"""What a page's neighbours say about its place: in a book, the text runs on."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from align.pages import Found, Passage

# Characters by which the text between two pages' matches may differ from the glyphs between them,
# and the further share of those glyphs.
SLIP, SLIP_SHARE = 8, 0.1
# Unmatched pages in a row that are given the text between their neighbours.
MOST_BETWEEN = 3
# A page with more main text than this would have matched, had that been its text.
LONGEST_UNMATCHED = 60


@dataclass(frozen=True)
class Chain:
    """A page's passage, with the totals of the best run of pages that continue it."""

    passage: Passage
    weight: float
    glyphs: int


def continued(pages: Sequence[Found]) -> list[list[Chain]]:
    """For each page, its passages that run on from the page before or into the next."""
    before, after = _totals(pages, 1), _totals(pages, -1)
    return [
        [
            Chain(
                passage, passage.weight + earlier[0] + later[0], page.glyphs + earlier[1] + later[1]
            )
            for passage, earlier, later in zip(page.passages, behind, ahead, strict=True)
            if earlier[1] or later[1]
        ]
        for page, behind, ahead in zip(pages, before, after, strict=True)
    ]


def _totals(pages: Sequence[Found], direction: int) -> list[list[tuple[float, int]]]:
    """For each passage the weight and glyphs of the pages that lead up to it, in one direction."""
    totals = [[(0.0, 0)] * len(page.passages) for page in pages]
    for last, index in pairwise(range(len(pages))[::direction]):
        first_page = pages[min(last, index)]
        for number, passage in enumerate(pages[index].passages):
            for other, (weight, glyphs) in zip(pages[last].passages, totals[last], strict=True):
                first, second = (other, passage)[::direction]
                if _runs_on(first, first_page.glyphs, second):
                    total = weight + other.weight, glyphs + pages[last].glyphs
                    totals[index][number] = max(totals[index][number], total)
    return totals


def _runs_on(first: Passage, glyphs: int, second: Passage) -> bool:
    """Whether `second` continues `first`, which is on the page before, among so many glyphs."""
    if first.work != second.work:
        return False
    gap, unmatched = second.start - first.end, _unmatched(first, glyphs, second)
    # The glyphs between them are either misread text, or commentary that the text lacks.
    return gap >= 0 and (gap <= SLIP or abs(gap - unmatched) <= SLIP + SLIP_SHARE * unmatched)


def _unmatched(first: Passage, glyphs: int, second: Passage) -> int:
    """The glyphs after one page's last match, and before a later page's first."""
    return glyphs - 1 - int(first.glyphs[-1]) + int(second.glyphs[0])


def stretches_between(
    pages: Sequence[Found], chosen: Sequence[Sequence[Passage]]
) -> Iterator[tuple[int, Passage]]:
    """Unplaced pages that just fill the text between two placed ones, each with that text."""
    placed = [index for index, passages in enumerate(chosen) if passages]
    for before, after in pairwise(placed):
        first, second = chosen[before][0], chosen[after][0]
        between = [index for index in range(before + 1, after) if pages[index].glyphs]
        if not 0 < len(between) <= MOST_BETWEEN or first.work != second.work:
            continue
        if first.bounds or second.bounds:
            continue
        left = second.start - first.end - _unmatched(first, pages[before].glyphs, second)
        glyphs = sum(pages[index].glyphs for index in between)
        if min(SLIP, glyphs / 2) <= left <= (1 + SLIP_SHARE) * glyphs + SLIP:
            known = Passage.known(first.work, first.end, second.start)
            short = (i for i in between if pages[i].glyphs - pages[i].notes <= LONGEST_UNMATCHED)
            yield from ((index, known) for index in short)

"""Work level: decide which passages a volume's pages really print."""

from collections import Counter
from collections.abc import Collection, Container, Sequence
from dataclasses import dataclass

import numpy as np
from rapidfuzz import fuzz, process

from align.library import Work
from align.neighbours import continued, stretches_between
from align.pages import Found, Passage
from align.scripts import RULES
from align.variants import search_key

# A title is a hint only, so it may be loose.
TITLE_SIMILARITY, PROPOSED_WORKS = 70, 5
# A page proves its work alone with this share of its glyphs matched, or with this many matches.
# Formulae and quotations shared between works stay below both.
STRONG_SHARE, STRONG_MATCHES = 0.35, 120
FEWEST_MATCHES = 16
# No stock formula has this many matches. They prove a work if they are this share of a page's main
# text, whatever its notes hold, or if they run on from page to page.
BEYOND_FORMULA, MAIN_SHARE = 40, 0.5
# Beside a commentary in full-size glyphs, this many do, if this share of their stretch matches.
UNBROKEN_MATCHES, UNBROKEN_SHARE = 80, 0.75
# Where other pages have proved the work, this many matches place a page or a further passage,
# unless they may be a stock formula.
WEAK_MATCHES = 10
# A passage with this share of the best one's matches may be the true place of a repeated text.
RIVAL = 0.9
# Pages on each side that are asked to settle a repeat, and how far away their text may be.
NEIGHBOURS, NEARBY = 3, 4000
# A few matches are vouched for by a neighbour if they follow on from it: with at most this much
# text for each page between them, and overlapping it by no more than a title.
PAGE_LENGTH, OVERLAP = 500, 20


@dataclass(frozen=True)
class Placement:
    passages: list[Passage]  # best first; none if refused
    score: float  # the share of the page's glyphs that match
    reason: str  # "" if placed


def propose(title: str, works: Sequence[Work]) -> frozenset[str]:
    """The works whose name or title resembles a volume's."""

    def folded(text: str) -> str:
        return "".join(chr(search_key(char)) for char in text if char.isalnum())

    names = [folded(name) for work in works for name in (work.name, work.title)]
    close = process.extract(
        folded(title),
        names,
        scorer=fuzz.WRatio,
        limit=PROPOSED_WORKS,
        score_cutoff=TITLE_SIMILARITY,
    )
    return frozenset(works[index // 2].name for _, _, index in close)


def rank_works(pages: Sequence[Found]) -> list[tuple[str, float]]:
    """Each work with the share of the volume's glyphs that it matches, best first."""
    matches: Counter[str] = Counter()
    for page in pages:
        for work in sorted({passage.work for passage in page.passages}):
            glyphs = [passage.glyphs for passage in page.passages if passage.work == work]
            matches[work] += len(np.unique(np.concatenate(glyphs)))
    total = max(1, sum(page.glyphs for page in pages))
    return [(work, count / total) for work, count in matches.most_common()]


def place_pages(
    pages: Sequence[Found], proposed: Collection[str] = (), script: str = "han"
) -> list[Placement]:
    unit = RULES[script].unit
    strong = [_strong_rivals(page, unit) for page in pages]
    # A page with too little to prove its place may run on from its neighbours.
    lent = _proved_together(pages, unit)
    strong = [alone or together for alone, together in zip(strong, lent, strict=True)]
    proved: Counter[str] = Counter()
    for rivals in strong:
        proved.update({rivals[0].work: len(rivals[0])} if rivals else {})
    placements = []
    for index, page in enumerate(pages):
        if page.own_text is not None:
            placements.append(
                Placement([page.own_text], _share_matched(page, page.own_text.work), "")
            )
            continue
        near = [
            (other - index, passage)
            for other in range(max(0, index - NEIGHBOURS), min(len(pages), index + NEIGHBOURS + 1))
            for passage in strong[other]
            if other != index
        ]
        allowed = _allowed(page, strong[index], near, proved, unit)
        chosen: list[Passage] = []
        taken = np.zeros(page.glyphs, bool)
        while gains := {
            number: gain
            for number, passage in enumerate(allowed)
            if (gain := (~taken[passage.glyphs]).mean() * passage.weight) >= WEAK_MATCHES * unit
            and gain > 0.25 * passage.weight
        }:
            rivals = [
                allowed[n] for n, gain in gains.items() if gain >= RIVAL * max(gains.values())
            ]
            chosen.append(_settle(rivals, near + [(0, p) for p in chosen], proposed, proved))
            taken[chosen[-1].glyphs] = True
        if not chosen and lent[index]:
            chosen = [_settle(lent[index], near, proposed, proved)]
            taken[chosen[0].glyphs] = True
        best = len(page.passages[0]) if page.passages else 0
        reason = "" if chosen else "weak match" if best >= WEAK_MATCHES * unit else "no match"
        score = (int(taken.sum()) if chosen else best) / max(page.glyphs, 1)
        placements.append(Placement(chosen, score, reason))
    for index, passage in stretches_between(pages, [p.passages for p in placements]):
        placements[index] = Placement([passage], placements[index].score, "")
    return placements


def _allowed(
    page: Found,
    strong: list[Passage],
    near: list[tuple[int, Passage]],
    proved: Container[str],
    unit: int,
) -> list[Passage]:
    """The passages that the page may print, given its own strong ones and its neighbours'."""
    # One work may end on the page and another begin, which then has only the rest to match.
    rest = page.glyphs - (len(strong[0]) if strong else 0)
    own_works = {passage.work for passage in strong}

    def is_more_than_a_formula(passage: Passage) -> bool:
        return (
            passage.weight >= BEYOND_FORMULA * unit
            or len(passage) - passage.notes >= MAIN_SHARE * (page.glyphs - page.notes)
            or any(_follows(passage, step, other, unit) for step, other in near)
        )

    return [
        passage
        for passage in page.passages
        if passage.work in own_works
        or _is_strong(passage.weight, rest, unit)
        or (passage.work in proved and is_more_than_a_formula(passage))
    ]


def _follows(passage: Passage, step: int, other: Passage, unit: int) -> bool:
    """Whether a passage is about where it should be, given one that is `step` pages on."""
    gap = passage.start - other.end if step < 0 else other.start - passage.end
    return other.work == passage.work and -OVERLAP <= gap <= abs(step) * PAGE_LENGTH * unit


def _share_matched(page: Found, work: str) -> float:
    own = (len(passage) for passage in page.passages if passage.work == work)
    return max(own, default=0) / max(page.glyphs, 1)


def _is_strong(weight: float, glyphs: float, unit: int) -> bool:
    needed = min(max(STRONG_SHARE * glyphs, FEWEST_MATCHES * unit), STRONG_MATCHES * unit)
    return weight >= needed


def _proves_alone(passage: Passage, page: Found, unit: int) -> bool:
    weight = passage.weight
    # Kana weigh less as matches, so they must weigh less in the page too.
    readable = (page.glyphs - passage.hangul) * weight / len(passage)
    in_main, main = len(passage) - passage.notes, page.glyphs - page.notes
    stretch = int(np.ptp(passage.glyphs)) + 1
    return (
        _is_strong(weight, readable, unit)
        or (weight >= BEYOND_FORMULA * unit and in_main >= max(MAIN_SHARE * main, BEYOND_FORMULA))
        or (weight >= UNBROKEN_MATCHES * unit and len(passage) >= UNBROKEN_SHARE * stretch)
    )


def _proved_together(pages: Sequence[Found], unit: int) -> list[list[Passage]]:
    """For each page the passages that prove their work with those that they run on from or into."""
    proved: list[list[Passage]] = []
    for chains in continued(pages):
        strong = [
            chain
            for chain in chains
            if chain.weight >= BEYOND_FORMULA * unit or _is_strong(chain.weight, chain.glyphs, unit)
        ]
        best = max((chain.weight for chain in strong), default=0)
        proved.append([chain.passage for chain in strong if chain.weight >= RIVAL * best])
    return proved


def _strong_rivals(page: Found, unit: int) -> list[Passage]:
    return [
        passage
        for passage in page.passages
        if _proves_alone(passage, page, unit) and len(passage) >= RIVAL * len(page.passages[0])
    ]


def _settle(
    rivals: list[Passage],
    near: list[tuple[int, Passage]],
    proposed: Collection[str],
    proved: Counter[str],
) -> Passage:
    """Of passages that match about equally, the one that continues the neighbouring pages."""

    def continuity(passage: Passage) -> float:
        by_page: dict[int, float] = {}
        for step, other in near:
            gap = passage.start - other.end if step < 0 else other.start - passage.end
            if other.work == passage.work and abs(gap) < NEARBY:
                by_page[step] = max(by_page.get(step, 0), 1 / (1 + abs(gap) / 100))
        return sum(by_page.values())

    def merit(passage: Passage) -> tuple[float, int]:
        bonus = 0.08 * continuity(passage) + 0.01 * (passage.work in proposed)
        return len(passage) * (1 + bonus), proved[passage.work]

    return max(rivals, key=merit)

"""How often each character is to be expected on a run's pages, by its library."""

from collections import Counter
from collections.abc import Collection

from align.library import Library
from glyphmill.store.ledger import Ledger

FACT = "character_shares"
# Beyond these a library has only stray characters, and each class slows a style model a little.
MOST_CHARACTERS = 12_000
# The works that pages were placed in say more than the rest of the library. This much of them is read.
PLACED_WEIGHT, MOST_READ = 0.8, 1_000_000


def record_shares(ledger: Ledger, library: Library) -> None:
    placed = {page.work for page in ledger.pages(placed=True) if page.work}
    ledger.set_fact(FACT, shares_in(library, placed))


def shares_in(library: Library, placed: Collection[str]) -> dict[str, float]:
    """The likeliest character first."""
    works = [work for work in library.works if work.name in placed]
    read = min(1, MOST_READ / max(1, sum(work.end - work.start for work in works)))
    near: Counter[str] = Counter()
    for work in works:
        near.update(library.glyphs(work.start, work.start + int(read * (work.end - work.start))))
    near_total, total = max(1, near.total()), len(library)
    shares = {
        char: PLACED_WEIGHT * near[char] / near_total + (1 - PLACED_WEIGHT) * count / total
        for char, count in library.counts().items()
    }
    ranked = sorted(shares, key=shares.__getitem__, reverse=True)[:MOST_CHARACTERS]
    return {char: float(f"{shares[char]:.3g}") for char in ranked}


def stored_shares(ledger: Ledger) -> dict[str, float]:
    """A ledger of format 1 has only the characters' order, and Zipf's law gives their shares."""
    ranked = enumerate(ledger.fact("common_characters") or [], 10)
    return ledger.fact(FACT) or {char: 2 / rank**1.6 for rank, char in ranked}

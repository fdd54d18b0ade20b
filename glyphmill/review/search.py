"""Find a phrase on the pages, whatever its punctuation, its variant forms and stray boxes in it."""

import re
from collections.abc import Iterator, Mapping
from itertools import chain, islice
from typing import NamedTuple

from glyphmill.audit.views import Json
from glyphmill.pipeline.record import searchable
from glyphmill.scripts.script import Script
from glyphmill.store.ledger import Ledger
from glyphmill.store.records import Glyph, PageRecord

Edits = Mapping[int, str | None]
HITS, CONTEXT, LONGEST_PHRASE = 100, 8, 200
# The most stray boxes in a row that a phrase is followed across.
MOST_STRAYS = 8


class Written(NamedTuple):
    glyph: Glyph
    text: str
    stray: bool  # it is in neither the text nor a review, and may be a blot

    @property
    def spaced(self) -> str:
        return " " * bool(self.glyph.spaced) + self.text


def printed_text(ledger: Ledger, page_number: int, edits: Edits) -> list[Written]:
    written = []
    for glyph in ledger.glyphs(page_number):
        given = edits.get(glyph.number)
        written.append(Written(glyph, given or glyph.shown, glyph.is_stray and not given))
    return written


def search(ledger: Ledger, script: Script, edits: Edits, query: str) -> list[Json]:
    wanted = searchable("".join(script.glyphs_of(query[:LONGEST_PHRASE])))
    pages = _likely_pages(ledger, wanted, edits) if wanted else ()
    hits = (_hits(page, printed_text(ledger, page.number, edits), wanted) for page in pages)
    return list(islice(chain.from_iterable(hits), HITS))


def _likely_pages(ledger: Ledger, wanted: str, edits: Edits) -> Iterator[PageRecord]:
    """Pages store their text with its strays, and without reviewers' labels."""
    given = {
        label for label in set(edits.values()) if label and set(searchable(label)) & set(wanted)
    }
    relabelled = ledger.pages_relabelled({n: label for n, label in edits.items() if label in given})
    # Pair by pair, since one pattern with a gap after every character could take for ever to fail.
    pairs = [
        re.compile(f"{re.escape(a)}.{{0,{MOST_STRAYS}}}{re.escape(b)}")
        for a, b in zip(wanted, [*wanted[1:], ""], strict=True)
    ]
    for number, text in ledger.search_texts():
        likely = number in relabelled or all(pair.search(text) for pair in pairs)
        if likely and (page := ledger.page(number)):
            yield page


def _hits(page: PageRecord, written: list[Written], wanted: str) -> Iterator[Json]:
    keys = [searchable(one.text) for one in written]
    for first in range(len(written)):
        if found := _phrase_at(first, written, keys, wanted):
            before = [one.spaced for one in written[:first] if not one.stray][-CONTEXT:]
            after = [one.spaced for one in written[found[-1] + 1 :] if not one.stray][:CONTEXT]
            phrase = [written[first].text, *(written[index].spaced for index in found[1:])]
            parts = [*before, " " * bool(written[first].glyph.spaced)], phrase, after
            yield {
                "page_number": page.number,
                "volume": page.volume,
                "page": page.page,
                "id": written[first].glyph.id,
                "length": found[-1] + 1 - first,
                "text": list(map("".join, parts)),
            }


def _phrase_at(first: int, written: list[Written], keys: list[str], wanted: str) -> list[int]:
    """The glyphs that spell it from there on. A stray counts if it fits, and else is passed over."""
    # A phrase may start or end within a ligature.
    starts = (keys[first][skip:] for skip in range(len(keys[first])))
    start = next((part for part in starts if part[: len(wanted)] == wanted[: len(part)]), None)
    if start is None:
        return []
    ways = {len(start): [first]}  # by how much of the phrase each has spelled
    for index in range(first + 1, len(written)):
        if not ways or max(ways) >= len(wanted):
            break
        key, passing = keys[index], ways if written[index].stray else {}
        ways = passing | {
            done + len(key): [*way, index]
            for done, way in ways.items()
            if wanted[done : done + len(key)] == key[: len(wanted) - done]
        }
    return ways[max(ways)] if ways and max(ways) >= len(wanted) else []

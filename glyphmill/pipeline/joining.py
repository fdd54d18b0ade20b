"""Take into a new ledger the pages that other runs have. None is read or aligned again."""

from collections.abc import Sequence
from itertools import chain, zip_longest
from typing import Any

from glyphmill.errors import GlyphmillError
from glyphmill.pipeline.characters import FACT as SHARES
from glyphmill.store.folder import RunFolder
from glyphmill.store.joining import copy_pages
from glyphmill.store.ledger import Ledger, open_ledger
from glyphmill.store.records import PageRecord

# Crops of two scripts cannot be judged together, nor the readings of two engines.
SHARED_SETTINGS = ("script", "engine")
LISTED_SETTINGS = ("volumes", "texts", "page_texts", "variants")
LISTED_FACTS = ("variant_pairs", "skipped_texts", "skipped_files")


def check_joinable(settings: dict[str, Any], source: RunFolder) -> None:
    with open_ledger(source) as ledger:
        theirs = ledger.fact("settings")
    for name in SHARED_SETTINGS:
        if theirs[name] != settings[name]:
            raise GlyphmillError(
                f"{source.original or source.path}: its {name} is {theirs[name]}, not"
                f" {settings[name]}, and a run has only one: keep them in two runs"
            )


def take_in(draft: Ledger, sources: Sequence[RunFolder]) -> None:
    """Their pages and facts. Of a page that several have, the draft's or the first is taken.

    One that was placed goes before one that was not, except for the draft's own.
    """
    for source, numbers in zip(sources, _wanted(draft, sources), strict=True):
        with open_ledger(source) as ledger:
            _join_facts(draft, ledger)
        copy_pages(draft, source, numbers)
    styles = draft.styles()
    if len({style.casefold() for style in styles}) < len(styles):
        raise GlyphmillError(f"the styles {', '.join(styles)} would share a folder on some disks")


def _wanted(draft: Ledger, sources: Sequence[RunFolder]) -> list[list[int]]:
    contents = {key for page in draft.pages() for key in _keys(page)}
    names = {_name(page): page.path for page in draft.pages()}
    wanted: list[list[int]] = [[] for _ in sources]
    for placed in True, False:
        for source, own in zip(sources, wanted, strict=True):
            with open_ledger(source) as ledger:
                pages = (page for page in ledger.pages() if (page.reason == "") == placed)
                new = {
                    page.number: (_name(page), page.path, _keys(page))
                    for page in pages
                    if contents.isdisjoint(_keys(page)) and not _is_replaced(page, names, source)
                }
            own += new
            for name, path, keys in new.values():
                names[name] = path
                contents.update(keys)
    return wanted


def _keys(page: PageRecord) -> set[str]:
    return set(filter(None, (page.page_id, page.page_hash)))


def _name(page: PageRecord) -> tuple[str, str, int]:
    return page.volume, page.page, page.frame


def _is_replaced(
    page: PageRecord, names: dict[tuple[str, str, int], bytes], run: RunFolder
) -> bool:
    """By a new scan in the same file. Another file of its name would give its glyphs the same ids."""
    if (path := names.get(_name(page))) is None:
        return False
    if path == page.path or not page.page_id:
        return True
    raise GlyphmillError(
        f"{run.original or run.path}: its volume {page.volume} has a page {page.page}, and so has"
        " another volume of that name: extract one of them from a folder with another name, or"
        " with a `name` in a manifest"
    )


def _join_facts(draft: Ledger, other: Ledger) -> None:
    def both(name: str, empty: Any) -> tuple[Any, Any]:
        return draft.fact(name) or empty, other.fact(name) or empty

    ours, theirs = both("settings", {})
    lists = {n: _union(ours.get(n, []), theirs.get(n, [])) for n in LISTED_SETTINGS}
    draft.set_fact("settings", theirs | ours | lists)
    for name in LISTED_FACTS:
        draft.set_fact(name, _union(*both(name, [])))
    ours, theirs = both("inputs", {})
    draft.set_fact("inputs", {n: theirs.get(n, {}) | ours.get(n, {}) for n in theirs | ours})
    for name in "inherited", "ligatures":
        ours, theirs = both(name, {})
        draft.set_fact(name, theirs | ours)
    ours, theirs = both("common_characters", [])
    by_rank = dict.fromkeys(filter(None, chain.from_iterable(zip_longest(ours, theirs))))
    draft.set_fact("common_characters", list(by_rank)[: max(len(ours), len(theirs))])
    ours, theirs = both(SHARES, {})
    shares = {char: max(ours.get(char, 0), theirs.get(char, 0)) for char in theirs | ours}
    draft.set_fact(SHARES, dict(sorted(shares.items(), key=lambda entry: -entry[1])))
    draft.set_fact("pages_read", draft.fact("pages_read") or 0)


def _union(ours: list[Any], theirs: list[Any]) -> list[Any]:
    return list({repr(entry): entry for entry in (*ours, *theirs)}.values())

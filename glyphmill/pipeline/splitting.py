"""Keep pages in the splits that they were given when the run had too few pages for the draw."""

from contextlib import suppress

from curate.splits import Splits, drawn_split
from glyphmill.errors import GlyphmillError
from glyphmill.store.folder import RunFolder
from glyphmill.store.ledger import Ledger, open_ledger
from glyphmill.store.tables import pages_in_dataset

# With more pages than this the draw fills every split, so no page of them will ever be moved.
FEW_PAGES = 200


def splits_of(ledger: Ledger, style: str) -> Splits:
    return Splits(pages_in_dataset(ledger, style), ledger.fact("settled_splits"))


def carry_over_splits(run: RunFolder, new: Ledger) -> None:
    """A page that moved from train to test would be scored by a model that has seen it."""
    with suppress(GlyphmillError), open_ledger(run) as earlier:
        settled = earlier.fact("settled_splits") or {}
        for style in earlier.styles():
            splits = splits_of(earlier, style)
            pages = pages_in_dataset(earlier, style)
            for page in pages:
                if len(pages) <= FEW_PAGES or splits.of(page) != drawn_split(page):
                    settled[page] = splits.of(page)
        new.set_fact("settled_splits", settled | (new.fact("settled_splits") or {}))

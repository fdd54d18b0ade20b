"""Tell the user what a new extraction leaves out that the run's earlier one had."""

from collections import Counter, defaultdict
from contextlib import suppress

from glyphmill.errors import GlyphmillError
from glyphmill.store.folder import RunFolder
from glyphmill.store.ledger import Ledger, open_ledger
from glyphmill.store.records import PageRecord
from glyphmill.system.console import warn

KEPT = "Their readings and corrections are kept"


def mention_losses(run: RunFolder, new: Ledger) -> None:
    """Call it before the new ledger takes the place of the earlier one."""
    with suppress(GlyphmillError), open_ledger(run) as earlier:
        placed: Counter[str] = Counter()
        missing: dict[str, list[PageRecord]] = defaultdict(list)
        still_placed, settings = set(), earlier.fact("settings")
        for page in earlier.pages(placed=True):
            placed[page.volume] += 1
            same = new.pages_with_id(page.page_id)
            now = same or new.pages_named(page.volume, page.page, page.frame)
            if not now:
                missing[page.volume].append(page)
            elif any(not one.reason for one in now):
                still_placed.add(page.volume)
            if same and (same[0].width, same[0].height) != (page.width, page.height):
                run.preview(page.scan_hash, page.frame).unlink(missing_ok=True)
        for volume, count in placed.items():
            if pages := missing.get(volume):
                warn(
                    f"the volume {volume} (style {pages[0].style}) loses {len(pages):,} of its"
                    f" {count:,} pages in the dataset, since they are not among these scans."
                    f" {KEPT}: to get them back, extract again with {pages[0].scan_path.parent}"
                    " as well, as another --scans or a [[volume]] of a manifest"
                )
            elif volume not in still_placed:
                warn(
                    f"the volume {volume} leaves the dataset, since none of its pages is placed now."
                    f" {KEPT}: to get it back, extract again with the earlier texts"
                    f" ({', '.join(settings['texts'])}) and settings"
                )

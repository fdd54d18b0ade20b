"""Say why a volume gave no labels, where that is plain, and what to try."""

from collections import defaultdict
from collections.abc import Container, Iterator, Sequence

from align.library import Library
from align.passed_over import ALPHABETIC, EAST_ASIAN
from extractor.errors import ScanError, one_page
from extractor.read import ReadOptions
from extractor.sources.scans import open_scan
from glyphmill.pipeline.reading import reader_for
from glyphmill.scripts import SCRIPTS
from glyphmill.scripts.script import Script
from glyphmill.store.ledger import Ledger
from glyphmill.store.records import PageRecord

# A page is legible if this share of its glyphs, and this many, are read as letters with this
# probability. Vietnamese Nôm, of which the baseline lacks most characters, still passes.
LEGIBLE_SHARE, FEWEST_LEGIBLE, LEGIBLE = 0.6, 10, 0.5
# A volume is judged by a few pages, and only a few volumes are: a page may be read once more.
PAGES_TRIED, VOLUMES_TRIED = 3, 5
MOST_NAMED = 5
ILLEGIBLE = (
    "the baseline can read next to nothing of these pages, as with cursive, seal script, hangul"
    " alone or glyphs under 12 pixels. Give a transcription for each page with --page-texts, or"
    " read them with --model or --engine sidecar"
)


def find_causes(
    ledger: Ledger, script: Script, library: Library, own_texts: Container[str]
) -> list[str]:
    """`own_texts` holds the works that are the text of one scan."""
    unlabelled = {volume.volume for volume in ledger.volumes() if not volume.placed}
    volumes: dict[str, list[PageRecord]] = defaultdict(list)
    unfitting = []
    for page in ledger.pages():
        if page.work in own_texts and page.text_start is None:
            unfitting.append(page.page)
        if page.volume in unlabelled and page.verdict:
            volumes[page.volume].append(page)
            if len(volumes) == VOLUMES_TRIED:
                unlabelled = set(volumes)
    by_cause = defaultdict(list)
    for volume, pages in volumes.items():
        by_cause[_cause(ledger, pages, script, library)].append(volume)
    causes = [f"{_named(names)}: {cause}" for cause, names in by_cause.items() if cause]
    if unfitting:
        causes.append(
            f"{_named(unfitting)}: nothing on the page fits its page text. Check that each text is"
            " named after its own scan, and that it keeps the lines of the print"
        )
    return causes


def _cause(ledger: Ledger, pages: Sequence[PageRecord], script: Script, library: Library) -> str:
    with_text = [page for page in pages if page.glyphs]
    sample = list(_spread(with_text or pages))
    for page in sample:
        if _is_legible([(g.reading, g.probability) for g in ledger.glyphs(page.number)]):
            return _texts_in_another_script(script, library)
    for other in SCRIPTS.values():
        if other is not script and any(_reads_as(other, page) for page in sample):
            return (
                f"these pages are {other.name.title()} print, and were read as"
                f" {script.name.title()}: add --script {other.name}"
            )
    return ILLEGIBLE if with_text else ""


def _spread(pages: Sequence[PageRecord]) -> Iterator[PageRecord]:
    """A few pages from all through the volume, since its ends hold covers and prefaces."""
    count = min(PAGES_TRIED, len(pages))
    return (pages[(2 * index + 1) * len(pages) // (2 * count)] for index in range(count))


def _is_legible(readings: Sequence[tuple[str, float]]) -> bool:
    letters = sum(read[:1].isalpha() and probability >= LEGIBLE for read, probability in readings)
    return letters >= max(FEWEST_LEGIBLE, LEGIBLE_SHARE * len(readings))


def _reads_as(script: Script, page: PageRecord) -> bool:
    try:
        with one_page():
            pixels = open_scan(page.scan_path, page.frame)
            read = reader_for(ReadOptions(script.writing)).read(pixels)
    except ScanError:
        return False
    return _is_legible(list(zip(read.characters[:, 0], read.probabilities[:, 0], strict=True)))


def _texts_in_another_script(script: Script, library: Library) -> str:
    passed_over = library.passed_over()
    for kind in (ALPHABETIC, EAST_ASIAN):
        if passed_over[kind] > len(library):
            return f"these pages are {script.name.title()} print, but the texts are mostly {kind}"
    return ""


def _named(names: Sequence[str]) -> str:
    more = f" and {len(names) - MOST_NAMED:,} more" * (len(names) > MOST_NAMED)
    return ", ".join(names[:MOST_NAMED]) + more

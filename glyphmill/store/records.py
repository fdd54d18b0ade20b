"""What the ledger holds. Each record is one table, and each field one of its columns.

To add a column, add a field with a default and fill it in. The stored table, its Arrow schema and
the upgrade of older ledgers follow from the field. A bool may come back from the ledger as 0 or 1.
"""

import hashlib
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

# The reasons of pages that were not read at all.
UNREAD = UNREADABLE, COPY = "unreadable", "copy"

# Of a SHA-256 in hexadecimal.
HASH_LENGTH = 32


@dataclass(frozen=True, kw_only=True)
class Volume:
    volume: str
    style: str
    title: str
    pages: int
    placed: int  # pages that were found in the library
    scans_hash: str
    work: str | None
    score: float
    runner_up: str | None
    runner_up_score: float
    reason: str  # why none of its pages was placed; "" if some were


@dataclass(frozen=True, kw_only=True)
class PageFacts:
    """The fields of the extractor's `Page` that are kept. An unreadable page has the defaults."""

    width: int = 0
    height: int = 0
    verdict: str = ""
    turn: int = 0
    skew: float = 0.0
    glyph_size: float = 0.0
    keep_red: bool = False
    inverted: bool = False  # light on dark


@dataclass(frozen=True, kw_only=True)
class PageRecord(PageFacts):
    number: int = 0  # from 1, given by the ledger
    style: str
    volume: str
    page: str
    frame: int
    path: bytes
    scan_hash: str  # of its file
    page_hash: str = ""  # of the page alone; "" in a ledger that format 1 wrote
    page_id: str = ""  # the page's hash, unless the run knew the page under another identity
    window: str | None = None  # JSON: the part of a PDF's page that was read, if not all of it
    glyphs: int = 0
    work: str | None = None
    score: float
    text_start: int | None = None
    text_end: int | None = None
    reason: str  # why it was not placed; "" if it was
    detail: str | None = None
    search_text: str | None = None

    @property
    def scan_path(self) -> Path:
        return Path(os.fsdecode(self.path))


@dataclass(frozen=True, kw_only=True)
class Glyph:
    # These four are given when its page is entered. On a page, numbers follow the reading order.
    number: int = 0
    page_number: int = 0
    style: str = ""
    id: str = ""  # a hash of its place, so the same in every run

    x0: int
    y0: int
    x1: int
    y1: int
    column: int
    position: int
    line: int
    kind: str  # main or note
    spaced: bool
    ocr: str
    reading: str  # the reader's first choice
    probability: float  # of that choice
    box_score: float

    refusal: str = ""  # why the alignment gave no label; "" if it gave one
    certainty: float | None = None  # of the glyph's place in the text
    # These are None for a glyph that has no place in the text.
    label: str | None = None
    transcribed: str | None = None
    work: str | None = None
    text_offset: int | None = None
    skipped: str | None = None  # text passed over just before this glyph
    agrees: bool | None = None  # the reading is the label or a variant of it
    support: float | None = None  # the reader's probability for the label and its variants

    # These are None for a glyph that has a refusal.
    confidence: float | None = None
    label_right: float | None = None  # the part of that which is not about the box or the place
    variant: str | None = None  # the listed variant of the label that it surely shows, if any
    seen: str | None = None  # the likeliest character besides the label and its variants
    legible: float | None = None  # the probability that it is that one, if it is not the label

    @property
    def box(self) -> tuple[int, int, int, int]:
        return self.x0, self.y0, self.x1, self.y1

    @property
    def shown(self) -> str:
        return shown_as(self.label, self.reading)

    @property
    def is_stray(self) -> bool:
        """Its page was placed, and the text has nothing for it."""
        return not self.label and self.refusal != "page not placed"


@dataclass(frozen=True, kw_only=True)
class Crop:
    """Every glyph of a placed page has one."""

    number: int
    features: bytes
    png: bytes
    # What the baseline alone saw, as `claims.packed` gives it. None if it was not asked.
    candidates: str | None = None
    probabilities: bytes | None = None


@dataclass(frozen=True, kw_only=True)
class LearnedPair:
    """Only in a run of format 1, which took a steady misreading for a variant."""

    style: str
    transcribed: str
    printed: str
    count: int
    pages: int


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """What follows from the selection and the corrections. Rewritten whenever they change."""

    number: int
    style: str
    id: str
    label: str | None
    confidence: float | None
    accepted: bool  # by confidence alone, before any review
    reviewed: bool
    reason: str  # why it is not in the dataset; "" if it is
    settled: bool = False  # by a reviewer's decision about its form, without being seen
    printed: str | None = None  # the label, or the variant of it that the crop shows
    typicality: float | None = None
    form: int | None = None
    rank: int | None = None


@dataclass(frozen=True, kw_only=True)
class Mending:
    """A page that reviewers have changed."""

    number: int  # the page's
    digest: str  # of the edits that it shows
    unmatched: int  # steps that found no glyph
    carried: bool = False  # from another ledger, whose confidences its glyphs still have


@dataclass(frozen=True, kw_only=True)
class Lineage:
    """Where a glyph of a mended page comes from."""

    number: int = 0
    origin: str  # the uid of the edit that drew its box; "" for a box that was found
    former: str  # JSON: its earlier boxes
    source: int | None  # the extracted glyph whose label and nearly whose box it has


@dataclass(frozen=True, kw_only=True)
class Draw:
    """A place in the random sample."""

    number: int
    glyph: int
    # As it was extracted.
    label: str = ""
    confidence: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Place:
    """Where a page's glyphs lie, as they were extracted. A page without any has no place."""

    number: int  # the page's
    part: str
    start: int
    length: int


@dataclass(frozen=True, kw_only=True)
class PageYield:
    """A page that has glyphs in the dataset."""

    number: int
    kept: int


@dataclass(frozen=True, kw_only=True)
class ClassRecord:
    """The glyphs of one style and label that are in the dataset."""

    style: str
    label: str
    rows: int
    forms: int
    corrected: int
    reviewed: int
    mean_confidence: float
    # Where they are listed by rank.
    file: str
    start: int


@dataclass(frozen=True)
class Entry:
    """A glyph with its verdict."""

    glyph: Glyph
    verdict: Verdict


# The catalogue's tables.
TABLES: dict[str, type] = {
    "volumes": Volume,
    "pages": PageRecord,
    "places": Place,
    "yields": PageYield,
    "classes": ClassRecord,
    "learned": LearnedPair,
    "sample": Draw,
    # The rest are only for pages that reviewers have mended.
    "mendings": Mending,
    "original_pages": PageRecord,
    "glyphs": Glyph,
    "crops": Crop,
    "verdicts": Verdict,
    "lineages": Lineage,
}


def glyph_id(page: PageRecord, box: Sequence[int]) -> str:
    place = [page.volume, page.page, page.frame, *box]
    return hashlib.sha256(ascii(place).encode()).hexdigest()[:24]


def shown_as(label: str | None, reading: str) -> str:
    """The text's character where a glyph has a place in it, else what was read."""
    return label or reading or "□"

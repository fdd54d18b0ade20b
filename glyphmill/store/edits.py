"""What an edit may hold: verdicts on glyphs, steps that mend a page, and decisions about forms.

None of it names a row of the ledger. A page is known by its content and a glyph by its box, so an
edit means the same in every run that has the page.
"""

import json
from dataclasses import dataclass, replace
from typing import NamedTuple

from glyphmill.store.records import PageRecord

Box = tuple[int, int, int, int]
# The action of an edit that came from a file. Nobody need have looked at its glyphs.
IMPORT = "import"


class PageKey(NamedTuple):
    """A page as it was when it was edited."""

    page_id: str | None  # None for a page that format 1 read
    scan_hash: str
    volume: str
    page: str
    frame: int
    width: int
    height: int

    @staticmethod
    def of(page: PageRecord) -> "PageKey":
        key = PageKey(*(getattr(page, name) for name in PageKey._fields))
        return key if page.page_hash else key._replace(page_id=None)


class Mark(NamedTuple):
    """Points at a glyph of a page."""

    box: Box
    # The uid of the edit that drew it, or "". Half of a split box overlaps the whole by half, and
    # must not be taken for it.
    origin: str = ""


@dataclass(frozen=True)
class Target:
    """A verdict on one glyph."""

    page: PageKey
    mark: Mark
    reading: str
    was: str | None
    label: str | None  # None for a rejection
    printed: str | None = None  # the variant of that label which it shows


@dataclass(frozen=True)
class Text:
    """What a page is aligned with. It is logged whole, so it needs no library."""

    glyphs: list[str]
    works: list[str]  # one a glyph
    offsets: list[int]
    lines: list[int] | None = None  # their lengths, if it was typed for this very page


@dataclass(frozen=True)
class Step:
    """One change to a page. The kinds are those that `Layout` takes, and two that have a text.

    Those are "rescue", for a passage of the library that the run failed to find, and "place".
    """

    page: PageKey
    kind: str
    marks: tuple[Mark, ...] = ()
    boxes: tuple[Box, ...] = ()
    text: Text | None = None

    def dump(self) -> str:
        marks = [mark._asdict() for mark in self.marks]
        text = self.text and vars(self.text)
        return json.dumps({"kind": self.kind, "marks": marks, "boxes": self.boxes, "text": text})

    @staticmethod
    def load(page: PageKey, dumped: str) -> "Step":
        stored = json.loads(dumped)
        marks = tuple(Mark(tuple(mark["box"]), mark["origin"]) for mark in stored["marks"])
        step = Step(page, stored["kind"], marks, tuple(map(tuple, stored["boxes"])))
        return replace(step, text=Text(**stored["text"])) if stored["text"] else step


@dataclass(frozen=True, kw_only=True)
class Decision:
    """What becomes of the crops of one label that show one form, on any page."""

    style: str
    label: str  # that the run gives them
    seen: str | None  # for a steady difference, the character that the print seems to show
    becomes: str | None  # None for a rejection
    printed: str | None = None  # the variant of the label that the form is
    readings: tuple[str, ...]  # what the baseline read in its examples
    # The form is given by PNG crops that show it and crops that do not, since its number and even
    # its features may be others in the next run.
    examples: tuple[bytes, ...]
    contrasts: tuple[bytes, ...]

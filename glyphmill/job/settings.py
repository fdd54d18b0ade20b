"""What a user asks to have extracted, from the command line or a manifest."""

import codecs
import re
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from extractor.readers.engines import ENGINES
from glyphmill.errors import GlyphmillError
from glyphmill.job.defaults import DEFAULT_ENGINE, DEFAULT_SCRIPT, MIN_CONFIDENCE
from glyphmill.scripts import SCRIPTS
from glyphmill.system.disk import DEVICE_NAME


@dataclass(frozen=True)
class Shelf:
    """A scan, or a folder whose every folder of scans is a volume."""

    scans: Path
    style: str
    title: str = ""
    name: str = ""
    model: Path | None = None

    def __post_init__(self) -> None:
        if not re.fullmatch(r"\w[\w.+ -]{0,62}(?<![ .])", self.style) or "__" in self.style[:2]:
            raise GlyphmillError(
                f"the style {self.style!r} cannot name a folder: use letters, digits, - and _"
            )
        if DEVICE_NAME.match(self.style):
            raise GlyphmillError(f"the style {self.style!r} cannot name a folder on Windows")


@dataclass(frozen=True)
class Selection:
    """Which labelled glyphs go into the dataset. It can change without any page being read."""

    min_confidence: float = MIN_CONFIDENCE
    top_n: int | None = None

    def __post_init__(self) -> None:
        if not 0 <= self.min_confidence <= 1:
            raise GlyphmillError(f"min_confidence is {self.min_confidence}, not from 0 to 1")
        if self.top_n is not None and self.top_n < 1:
            raise GlyphmillError(f"top_n is {self.top_n}, not 1 or more")


@dataclass(frozen=True)
class Reading:
    """How pages and text files are read."""

    script: str = DEFAULT_SCRIPT
    engine: str = DEFAULT_ENGINE
    lang: str = ""
    encoding: str | None = None
    device: str = "cpu"
    always_baseline: bool = False

    @staticmethod
    def stored_as(settings: Mapping[str, Any]) -> "Reading":
        """From a run's settings."""
        return Reading(**{f.name: settings[f.name] for f in fields(Reading) if f.name in settings})

    def __post_init__(self) -> None:
        for name, value, allowed in (
            ("script", self.script, SCRIPTS),
            ("engine", self.engine, ENGINES),
        ):
            if value not in allowed:
                raise GlyphmillError(f"{name} is {value!r}, not one of {', '.join(allowed)}")
        if self.lang and not ENGINES[self.engine].takes_language:
            raise GlyphmillError("--lang names a Tesseract language: add --engine tesseract")
        try:
            if self.encoding:
                b" ".decode(codecs.lookup(self.encoding).name, errors="ignore")
        except LookupError as error:
            raise GlyphmillError(
                f"unknown encoding {self.encoding!r}: try gb18030, big5 or utf-16"
            ) from error


@dataclass(frozen=True)
class Job:
    shelves: tuple[Shelf, ...]
    texts: tuple[Path, ...]
    variants: tuple[Path, ...] = ()
    reading: Reading = Reading()
    selection: Selection = Selection()
    page_texts: tuple[Path, ...] = ()
    add: bool = False  # the run keeps its other pages

    def __post_init__(self) -> None:
        seen: dict[str, str] = {}
        for shelf in self.shelves:
            if (other := seen.setdefault(shelf.style.casefold(), shelf.style)) != shelf.style:
                raise GlyphmillError(
                    f"the styles {other!r} and {shelf.style!r} would share a folder on some disks"
                )

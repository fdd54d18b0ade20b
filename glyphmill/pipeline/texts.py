"""Open the user's library and variant tables."""

import shutil
from collections import Counter
from collections.abc import Container, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from align.errors import TextError
from align.library import Library, build_library
from align.segments import Source
from align.variant_table import read_variant_table
from align.variants import Pair, Variants, known_variants
from glyphmill.errors import GlyphmillError
from glyphmill.job.settings import Reading
from glyphmill.scripts import SCRIPTS
from glyphmill.scripts.script import Script
from glyphmill.store.cache import Cache
from glyphmill.system.console import warn


@dataclass(frozen=True)
class Texts:
    """What a worker needs to open the library for itself."""

    segments: tuple[Path, ...]
    script: Script
    pairs: tuple[Pair, ...]

    @property
    def library(self) -> Library:
        return _library(self.segments, self.script.name)

    @property
    def variants(self) -> Variants:
        return known_variants(self.pairs)


_library = lru_cache(maxsize=1)(Library)


def read_pairs(tables: Sequence[Path], encoding: str | None) -> tuple[Pair, ...]:
    pairs: set[Pair] = set()
    for table in tables:
        try:
            read = read_variant_table(table, encoding)
        except TextError as error:
            raise GlyphmillError(f"{table}: {error}") from error
        pairs.update(read.pairs)
        if read.remarks:
            line, cell = read.remarks[0]
            warn(
                f"{table}: {len(read.remarks):,} cells are taken for remarks, not variants, such as"
                f" {cell} on line {line}: if they are variants, give each a line of its own"
            )
    return tuple(sorted(pairs))


def open_texts(
    works: Sequence[Source], reading: Reading, cache: Cache, pairs: tuple[Pair, ...] = ()
) -> Texts:
    segments = build_library(
        works, cache.library, digest=cache.digest, script=reading.script, encoding=reading.encoding
    )
    texts = Texts(segments, SCRIPTS[reading.script], pairs)
    for path, cause in texts.library.problems:
        warn(f"{path}: skipped: {cause}")
    if not len(texts.library):
        others = [name for name in SCRIPTS if name != reading.script]
        hint = "".join(f"; for {name.title()} print add --script {name}" for name in others)
        raise GlyphmillError(
            f"the library is empty: no readable {reading.script.title()} text in"
            f" {works[0].files[0]}{' or the other files' * (len(works) > 1)}{hint}"
        )
    return texts


def text_counts(library: Library, names: Container[str]) -> dict[str, Any]:
    """The glyphs of the named works, and by kind their other characters."""
    works = [work for work in library.works if work.name in names]
    others = sum((Counter(work.passed_over) for work in works), Counter())
    glyphs = sum(work.end - work.start for work in works)
    return {"works": len(works), "glyphs": glyphs, "passed_over": dict(others.most_common())}


def drop_stale_segments(texts: Texts) -> None:
    for folder in set(texts.segments[0].parent.iterdir()) - set(texts.segments):
        shutil.rmtree(folder, ignore_errors=True)

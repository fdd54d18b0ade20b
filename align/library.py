"""The works that pages are matched against, indexed once and kept on disk."""

import hashlib
import json
import os
import shutil
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from align.glyphs import spell
from align.scripts import PLACEHOLDERS, RULES
from align.segments import Segment, Source, grams_of, write_segment

# Raise it whenever the same files would give another index.
INDEX_VERSION = 4
# A changed text costs the rebuilding of its segment, and each segment costs every page a lookup.
# The larger size, about 20 million characters, is indexed in half a gigabyte.
SMALLEST_SEGMENT_BYTES, LARGEST_SEGMENT_BYTES = 30_000_000, 60_000_000


@dataclass(frozen=True)
class Work:
    """Positions count glyphs from the start of the library."""

    name: str
    title: str
    start: int
    end: int
    # The characters of its files that are no glyphs of the script, by kind.
    passed_over: dict[str, int] = field(default_factory=dict, compare=False)


def build_library(
    sources: Sequence[Source],
    folder: Path,
    *,
    digest: Callable[[Path], str],
    script: str = "han",
    encoding: str | None = None,
) -> tuple[Path, ...]:
    """The folders of the library's segments. Only those not yet in `folder` are built."""
    segments = []
    for group in _groups(sources):
        files = [[s.name, [(path.name, digest(path)) for path in s.files]] for s in group]
        identity = json.dumps([INDEX_VERSION, script, encoding, files])
        segment = folder / hashlib.sha256(identity.encode()).hexdigest()[:24]
        if not _is_intact(segment, group):
            shutil.rmtree(segment, ignore_errors=True)
            partial = segment.with_suffix(".partial")
            shutil.rmtree(partial, ignore_errors=True)
            partial.mkdir(parents=True)
            write_segment(group, partial, script, encoding)
            _sync(partial)
            partial.rename(segment)
        segments.append(segment)
    return tuple(segments)


def _is_intact(segment: Path, sources: Sequence[Source]) -> bool:
    """A power failure leaves files empty or short. A move leaves warnings that name old paths."""
    try:
        named = {path for path, _ in Segment(segment).problems}
    except (OSError, EOFError, ValueError, LookupError, TypeError):
        return False
    return named <= {str(path) for source in sources for path in source.files}


def _sync(folder: Path) -> None:
    for path in folder.iterdir():
        with path.open("r+b") as file:
            os.fsync(file.fileno())


def _groups(sources: Sequence[Source]) -> Iterator[list[Source]]:
    """Segments end at works chosen by name, so that adding a work leaves most segments alone."""
    group: list[Source] = []
    size = 0
    for source in sources:
        own = sum(path.stat().st_size for path in source.files if path.is_file())
        if group and size + own > LARGEST_SEGMENT_BYTES:
            yield group
            group, size = [], 0
        group.append(source)
        size += own
        draw = hashlib.sha256(ascii(source.name).encode()).digest()[0] / 256
        if size > SMALLEST_SEGMENT_BYTES and draw < 3 * own / SMALLEST_SEGMENT_BYTES:
            yield group
            group, size = [], 0
    if group:
        yield group


class Library:
    def __init__(self, segments: Sequence[Path], script: str = "han") -> None:
        self.script = script
        self._segments = [Segment(folder) for folder in segments]
        self._bases = np.cumsum([0, *(len(segment.codes) for segment in self._segments)]).tolist()
        self.works = [
            Work(**work | {"start": base + work["start"], "end": base + work["end"]})
            for base, segment in zip(self._bases, self._segments, strict=False)
            for work in segment.works
        ]
        self._starts = [work.start for work in self.works]
        self.problems = [(path, cause) for s in self._segments for path, cause in s.problems]

    def __len__(self) -> int:
        return self._bases[-1]

    def work_at(self, position: int) -> Work:
        return self.works[max(0, bisect_right(self._starts, position) - 1)]

    def passed_over(self) -> Counter[str]:
        """As for a work, over all files: also those that hold no glyph at all."""
        return sum((Counter(segment.passed_over) for segment in self._segments), Counter())

    def counts(self) -> Counter[str]:
        counts = sum((Counter(segment.counts) for segment in self._segments), Counter())
        return Counter({glyph: n for glyph, n in counts.items() if glyph not in PLACEHOLDERS})

    def commonest(self, count: int) -> list[str]:
        return [glyph for glyph, _ in self.counts().most_common(count)]

    def find(self, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each place where an n-gram of `keys` occurs: its index in `keys`, and its position."""
        grams = grams_of(keys, self.script)
        count = max(1, len(grams))
        if any(segment.has_hangul for segment in self._segments):
            masked = [
                grams_of(keys, self.script, place) for place in range(RULES[self.script].gram)
            ]
            grams = np.concatenate([grams, *masked])
        found = [segment.find(grams) for segment in self._segments]
        return (
            np.concatenate([which for which, _ in found]) % count,
            np.concatenate([at + base for (_, at), base in zip(found, self._bases, strict=False)]),
        )

    def glyphs(self, start: int, end: int) -> list[str]:
        """The glyphs of a stretch that lies within one work."""
        segment, span = self._slice(start, end)
        return spell(segment.codes[span], segment.composites)

    def offsets(self, start: int, end: int) -> np.ndarray:
        """Where those glyphs stand in their work's text."""
        segment, span = self._slice(start, end)
        return segment.offsets[span].astype(np.int64)

    def _slice(self, start: int, end: int) -> tuple[Segment, slice]:
        index = min(bisect_right(self._bases, start), len(self._segments)) - 1
        return self._segments[index], slice(start - self._bases[index], end - self._bases[index])

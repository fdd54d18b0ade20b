"""One stored part of the library: some works' glyphs and their n-gram index."""

import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from align.errors import TextError
from align.formats.files import read_transcription
from align.glyphs import spell, split_glyphs
from align.passed_over import passed_over
from align.scripts import RULES
from align.syllables import hangul_keys
from align.variants import search_key

# An n-gram found more often than this in a segment says nothing about the place.
MOST_POSTINGS = 120
# Stands in an n-gram for any hangul syllable. No glyph has this key.
ANY_HANGUL = 1
NO_GLYPHS = "it holds no {script} text: if it should, check --script and --encoding"
ARRAYS = ("codes", "offsets", "grams", "postings")


@dataclass(frozen=True)
class Source:
    """A work's files in order."""

    name: str
    files: tuple[Path, ...]


def grams_of(keys: np.ndarray, script: str, masked: int | None = None) -> np.ndarray:
    """A 32-bit hash for each n-gram of search keys, with ANY_HANGUL as its key number `masked`."""
    count = max(0, len(keys) - RULES[script].gram + 1)
    hashes = np.zeros(count, np.uint32)
    for shift in range(RULES[script].gram):
        hashes ^= np.uint32(ANY_HANGUL) if shift == masked else keys[shift : shift + count]
        hashes *= np.uint32(0x9E3779B1)
        hashes ^= hashes >> np.uint32(15)
    return hashes


def write_segment(
    sources: Sequence[Source], folder: Path, script: str, encoding: str | None
) -> None:
    composites: dict[str, int] = {}
    codes, offsets = [np.zeros(0, np.uint32)], [np.zeros(0, np.uint32)]
    works, problems, total = [], [], 0
    all_others: Counter[str] = Counter()
    for source in sources:
        start, title, length = total, "", 0
        others: Counter[str] = Counter()
        for path in source.files:
            try:
                transcription = read_transcription(path, encoding)
            except TextError as error:
                problems.append([str(path), str(error)])
                continue
            glyphs = split_glyphs(transcription.text, script, composites)
            if not len(glyphs.codes):
                problems.append([str(path), NO_GLYPHS.format(script=script.title())])
            others += passed_over(transcription.text, glyphs, list(composites), script)
            codes.append(glyphs.codes)
            offsets.append(glyphs.offsets + np.uint32(length))
            title = title or transcription.title
            total, length = total + len(glyphs.codes), length + len(transcription.text)
        if total > start:
            work = {"name": source.name, "title": title, "start": start, "end": total}
            works.append(work | {"passed_over": others})
        all_others += others
    joined = np.concatenate(codes)
    np.save(folder / "codes.npy", joined)
    np.save(folder / "offsets.npy", np.concatenate(offsets))
    del codes, offsets
    used, counts = np.unique(joined, return_counts=True)
    spelled = spell(used, list(composites))
    keys = np.zeros(int(joined.max(initial=0)) + 1, np.uint32)
    keys[used] = [search_key(glyph) for glyph in spelled]
    _write_index(keys[joined], script, folder)
    contents: dict[str, object] = {
        "works": works,
        "composites": list(composites),
        "problems": problems,
        "passed_over": all_others,
        "hangul": bool(hangul_keys(keys).any()),
    }
    contents["counts"] = dict(zip(spelled, counts.tolist(), strict=True))
    (folder / "contents.json").write_text(json.dumps(contents), encoding="utf-8")


def _entries(grams: np.ndarray) -> np.ndarray:
    """Each n-gram's hash and position in one number."""
    entries = grams.astype(np.uint64)
    entries <<= np.uint64(32)
    entries |= np.arange(len(entries), dtype=np.uint32)
    return entries


def _write_index(keys: np.ndarray, script: str, folder: Path) -> None:
    entries, hangul = _entries(grams_of(keys, script)), hangul_keys(keys)
    if hangul.any() and len(entries):
        # The baseline cannot read hangul, and the Han words between them are mostly shorter than
        # an n-gram. So an n-gram with one syllable is also entered with that one masked.
        windows = np.lib.stride_tricks.sliding_window_view(hangul, RULES[script].gram)
        single = windows.sum(axis=1, dtype=np.uint8) == 1
        masked = [
            _entries(grams_of(keys, script, place))[single & windows[:, place]]
            for place in range(RULES[script].gram)
        ]
        entries = np.concatenate([entries, *masked])
    entries.sort()
    np.save(folder / "postings.npy", entries.astype(np.uint32))
    entries >>= np.uint64(32)
    np.save(folder / "grams.npy", entries.astype(np.uint32))


class Segment:
    """Memory-mapped, so that workers share one copy and touch only what they look up."""

    def __init__(self, folder: Path) -> None:
        self.codes, self.offsets, self._grams, self._postings = (
            np.asarray(np.load(folder / f"{name}.npy", mmap_mode="r")) for name in ARRAYS
        )
        contents = json.loads((folder / "contents.json").read_text(encoding="utf-8"))
        self.works: list[dict] = contents["works"]
        self.composites: list[str] = contents["composites"]
        self.counts: dict[str, int] = contents["counts"]
        self.problems: list[list[str]] = contents["problems"]
        self.passed_over: dict[str, int] = contents["passed_over"]
        self.has_hangul: bool = contents["hangul"]

    def find(self, grams: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each occurrence: which of `grams` it is, and its position."""
        first = np.searchsorted(self._grams, grams)
        counts = np.searchsorted(self._grams, grams, side="right") - first
        counts[counts > MOST_POSTINGS] = 0
        which = np.repeat(np.arange(len(grams)), counts)
        within = np.arange(len(which)) - (np.cumsum(counts) - counts)[which]
        return which, self._postings[first[which] + within].astype(np.int64)

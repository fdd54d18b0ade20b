"""One style's labelled crops, as the judge takes them."""

import hashlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import fields
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from align.variants import matching_key
from curate.features import LENGTH
from curate.judging.claims import UNKNOWN, Claim, Crops, Label
from curate.judging.evidence import FAINTEST
from extractor.page import CANDIDATES, Readings
from glyphmill.store.arrow import Arrays, bytes_as_rows, from_arrays, write_table
from glyphmill.store.buckets import BucketReader, Buckets, in_order
from glyphmill.store.parts import Part
from glyphmill.store.shuffle import Pile

# Glyphs of several code points have a hash of their key, added to this.
FIRST_COMPOSITE = 0x110000
CLAIMED = "number id label refusal kind features candidates probabilities ocr box_score certainty"
OF_CROPS = [field.name for field in fields(Crops)]


def packed(readings: Readings) -> Iterator[tuple[str, bytes]]:
    """Each glyph's candidates and their probabilities, as a crop's record holds them."""
    counts = (readings.probabilities >= FAINTEST / 10).sum(axis=1).tolist()
    halves = readings.probabilities.astype(np.float16)
    for characters, own, count in zip(readings.characters.tolist(), halves, counts, strict=True):
        yield "\t".join(characters[:count]), own.tobytes()


@cache
def code_of(glyph: str) -> int:
    """A number that is the same for glyphs with one key, such as s and long s; 0 for no glyph."""
    if len(key := matching_key(glyph)) == 1:
        return ord(key)
    return FIRST_COMPOSITE + int.from_bytes(hashlib.sha256(key.encode()).digest()[:6]) if key else 0


def census_of(part: Part) -> dict[str, Any]:
    """Its `labels`, those `unasked` that only a style model has seen, and its glyphs `in_text`."""
    part.check()
    glyphs = part.glyphs("label", "refusal", "candidates")
    labelled = glyphs.filter(pc.equal(glyphs["refusal"], ""))
    return {
        "labels": label_counts(labelled["label"]),
        "unasked": labelled["candidates"].null_count,
        "in_text": len(glyphs) - glyphs["label"].null_count,
    }


def label_counts(labels: pa.ChunkedArray) -> dict[str, int]:
    counted = labels.value_counts()
    return dict(zip(*(own.to_pylist() for own in counted.flatten()), strict=True))


def claimed_in(part: Part, index: int, taken_as_heard: bytes | None) -> pa.Table:
    """Its labelled crops. With `taken_as_heard`, a stored first choice stands for no candidates."""
    rows = part.glyphs(*CLAIMED.split())
    rows = rows.filter(pc.equal(rows["refusal"], ""))
    columns = dict(zip(rows.column_names, rows.columns, strict=True))
    if taken_as_heard:
        columns["candidates"] = pc.coalesce(rows["candidates"], rows["ocr"])
        columns["probabilities"] = rows["probabilities"].fill_null(taken_as_heard)
    columns["note"] = pc.equal(columns.pop("kind"), "note")
    columns["part"] = np.full(len(rows), index)
    return pa.table(columns).drop_columns(["refusal", "ocr"])


def write_bucket(buckets: Buckets, bucket: int, pile: Pile) -> tuple[int, list[str]]:
    """Its number of crops, and its candidates of several code points."""
    rows = in_order(pile)
    listed = pc.split_pattern(rows["candidates"].fill_null(""), "\t").combine_chunks()
    read = listed.flatten().dictionary_encode()
    spellings = read.dictionary.to_pylist()
    codes = np.array(list(map(code_of, spellings)), int)
    candidates = np.zeros((len(rows), CANDIDATES), int)
    lengths = listed.value_lengths().to_numpy()
    candidates[np.arange(CANDIDATES) < lengths[:, None]] = codes[read.indices.to_numpy()]
    halves = bytes_as_rows(rows["probabilities"].fill_null(bytes(2 * CANDIDATES)), 2 * CANDIDATES)
    crops = Crops(
        numbers=rows["number"].to_numpy(),
        features=bytes_as_rows(rows["features"], LENGTH),
        candidates=candidates,
        probabilities=halves.view(np.float16).astype(np.float32) * (candidates > 0),
        asked=rows["candidates"].is_valid().to_numpy(),
        note=rows["note"].to_numpy(),
        beaten_by=np.full(len(rows), UNKNOWN),
    )
    others = {name: rows[name].to_numpy() for name in ("class", "part", "box_score", "certainty")}
    write_table(buckets.path(bucket), from_arrays(vars(crops) | others), synced=False)
    return len(rows), np.array(spellings, object)[codes >= FIRST_COMPOSITE].tolist()


class StoredClaims:
    """Labels with one code are one claim."""

    def __init__(
        self,
        buckets: Buckets,
        composites: Iterable[str],
        *,
        forms: Callable[[str], set[str]],
        readable: Callable[[str], bool],
        letters: bool = False,
        layer: Path | None = None,
    ) -> None:
        """`composites` are the candidates whose spelling their code does not tell."""
        self.reader = BucketReader(buckets, layer)
        self._forms, self._readable, self._letters = forms, readable, letters
        _, commonest = np.unique(buckets.classes, return_index=True)
        spelled = [buckets.labels[index] for index in commonest]
        self.codes = list(map(code_of, spelled))  # by class
        self.sizes = dict(zip(self.codes, buckets.sizes.tolist(), strict=True))
        self._index = {code: index for index, code in enumerate(self.codes)}
        self._spellings = {code_of(glyph): glyph for glyph in ("", *composites)}
        self._spellings.update(zip(self.codes, spelled, strict=True))
        self._labels: dict[int, Label] = {}

    def text(self, code: int) -> str:
        return self._spellings[code] if code in self._spellings else chr(code)

    def label(self, code: int) -> Label:
        if code not in self._labels:
            forms = {code_of(form): form for form in sorted(self._forms(self.text(code)))}
            for own, form in forms.items():
                self._spellings.setdefault(own, form)
            readable = any(map(self._readable, forms.values()))
            codes = tuple(dict.fromkeys([code, *forms]))
            self._labels[code] = Label(code, codes, readable, self._letters)
        return self._labels[code]

    def sample(self, code: int, most: int) -> Claim:
        return self._claim(code, self.reader.first(self._index[code], most))

    def in_bucket(self, bucket: int) -> Iterator[Claim]:
        return (self._claim(self.codes[index], own) for index, own in self.reader.classes(bucket))

    def _claim(self, code: int, arrays: Arrays) -> Claim:
        return Claim(self.label(code), Crops(*(arrays[name] for name in OF_CROPS)))

"""One style's labelled crops, as the judge takes them."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from curate.judging.claims import Claim, Crops, Label
from curate.judging.evidence import FAINTEST
from extractor.page import CANDIDATES, Readings
from glyphmill.store.classes import as_crops
from glyphmill.store.ledger import Ledger

# Glyphs of several code points are numbered from here.
FIRST_COMPOSITE = 0x110000
# Each class is fetched several times, so this many crops are kept (40 MB), of the smaller classes.
MOST_HELD, LARGEST_HELD = 50_000, 1000
ROWS = """SELECT number, features, candidates, probabilities, kind = 'note'
    FROM glyphs JOIN crops USING (number) WHERE style = ? AND refusal = '' AND label IN ({})
    ORDER BY id LIMIT ?"""


def packed(readings: Readings) -> Iterator[tuple[str, bytes]]:
    """Each glyph's candidates and their probabilities, as a crop's record holds them."""
    counts = (readings.probabilities >= FAINTEST / 10).sum(axis=1).tolist()
    halves = readings.probabilities.astype(np.float16)
    for characters, own, count in zip(readings.characters.tolist(), halves, counts, strict=True):
        yield "\t".join(characters[:count]), own.tobytes()


class Codes(dict[str, int]):
    """A number for each glyph, which is the same for those with the same key."""

    def __init__(self, key: Callable[[str], str]) -> None:
        super().__init__({"": 0})
        self._key, self._by_key = key, dict[str, int]()
        self.text = {0: ""}  # the first spelling that was met

    def __missing__(self, glyph: str) -> int:
        key = self._key(glyph)
        code = ord(key) if len(key) == 1 else FIRST_COMPOSITE + len(self._by_key)
        self[glyph] = code = self._by_key.setdefault(key, code)
        self.text.setdefault(code, glyph)
        return code


class StoredClaims:
    """Labels with one key, such as s and long s, are one claim."""

    def __init__(
        self,
        ledger: Ledger,
        style: str,
        *,
        key: Callable[[str], str],
        forms: Callable[[str], set[str]],
        readable: Callable[[str], bool],
        letters: bool = False,
    ) -> None:
        self._sql, self._style, self._forms, self._readable = ledger.sql, style, forms, readable
        self._letters, self.codes = letters, Codes(key)
        self.sizes: dict[int, int] = {}
        self._spellings: dict[int, list[str]] = {}
        self._labels: dict[int, Label] = {}
        self._held, self._room = dict[int, Crops](), MOST_HELD
        for label, size in self._sql.execute(
            "SELECT label, count(*) FROM glyphs WHERE style = ? AND refusal = ''"
            " GROUP BY label ORDER BY 2 DESC, label",
            (style,),
        ):
            code = self.codes[label]
            self.sizes[code] = self.sizes.get(code, 0) + size
            self._spellings.setdefault(code, []).append(label)

    def label(self, code: int) -> Label:
        if code not in self._labels:
            forms = sorted(self._forms(self.codes.text[code]))
            codes = dict.fromkeys([code, *map(self.codes.__getitem__, forms)])
            self._labels[code] = Label(
                code, tuple(codes), any(map(self._readable, forms)), self._letters
            )
        return self._labels[code]

    def sample(self, code: int, most: int) -> Claim:
        if code not in self._held and self.sizes[code] <= min(self._room, LARGEST_HELD):
            self._held[code] = self._claim(code, self._rows(code, -1).fetchall()).crops
            self._room -= self.sizes[code]
        if code in self._held:
            return Claim(self.label(code), self._held[code][:most])
        return self._claim(code, self._rows(code, most).fetchall())

    def parts(self, code: int, most: int) -> Iterator[Claim]:
        if self.sizes[code] <= most:
            yield self.sample(code, most)
            return
        rows = self._rows(code, -1)
        while part := rows.fetchmany(most):
            yield self._claim(code, part)

    def any_unasked(self) -> bool:
        """Whether only a style model has seen some of the crops."""
        query = """SELECT EXISTS (SELECT 1 FROM glyphs JOIN crops USING (number)
            WHERE style = ? AND refusal = '' AND candidates IS NULL)"""
        return bool(self._sql.execute(query, (self._style,)).fetchone()[0])

    def share_unaligned(self) -> float:
        """Of the glyphs that have a place in the text, those that the alignment refused."""
        query = "SELECT avg(refusal != '') FROM glyphs WHERE style = ? AND label IS NOT NULL"
        return self._sql.execute(query, (self._style,)).fetchone()[0]

    def boxes_and_places(self, numbers: np.ndarray) -> np.ndarray:
        """(2, n): each glyph's box score, and the certainty of its place in the text."""
        query = "SELECT box_score, certainty FROM glyphs WHERE number = ?"
        return np.array([self._sql.execute(query, (n,)).fetchone() for n in numbers.tolist()]).T

    def _rows(self, code: int, most: int) -> Any:
        """Ids are hashes, so their order is a random one that reruns have too."""
        labels = self._spellings[code]
        query = ROWS.format(", ".join("?" * len(labels)))
        return self._sql.execute(query, (self._style, *labels, most))

    def _claim(self, code: int, rows: Sequence[Sequence[Any]]) -> Claim:
        _, _, read, weights, notes = zip(*rows, strict=True)
        candidates = np.zeros((len(rows), CANDIDATES), int)
        for row, joined in zip(candidates, read, strict=True):
            codes = list(map(self.codes.__getitem__, (joined or "").split("\t")))
            row[: len(codes)] = codes
        halves = b"".join(own or bytes(2 * CANDIDATES) for own in weights)
        probabilities = np.frombuffer(halves, np.float16).reshape(-1, CANDIDATES)
        crops = as_crops(rows)
        return Claim(
            self.label(code),
            Crops(
                numbers=crops.numbers,
                features=crops.features,
                candidates=candidates,
                probabilities=probabilities.astype(np.float32) * (candidates > 0),
                asked=np.array([joined is not None for joined in read]),
                note=np.array(notes, bool),
            ),
        )

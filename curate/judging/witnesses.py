"""Hear the witnesses on a label: the baseline, the crops that it confirmed, and fonts.

A crop that only the text vouches for vouches for nothing. Crops of one wrong label look like each
other however many they are, so their likeness only makes them a group, which is judged as one.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from curate.features import LENGTH
from curate.judging.claims import Batch, Claim, Claims, Crops, together
from curate.judging.evidence import FAINTEST, Evidence
from curate.judging.fonts import FontOpinion, ask_fonts
from curate.likeness import EXEMPLARS, closeness
from curate.space import Space, Spread, unit
from curate.typefaces import StyleMap, shipped_typefaces

# Enough to keep characters apart, and a third of the time of all.
DIMENSIONS = 160
# The crops of each label from which the map to the fonts is learned.
MAP_CROPS = 6
# A crop's group is at most this many. A neighbour counts as its likeness, relative to the usual
# one between prints of a character, to this power.
GROUP, SHARPNESS = 12, 4
# That usual likeness, until this many labels have two confirmed crops to measure it by.
USUAL_LIKENESS, FEWEST_PAIRS = 0.6, 6
# The baseline has heard a group if the crops that it saw count this much.
GROUP_HEARD = 0.2
# A large class is heard in random parts of this size.
HEARD_AT_ONCE = 2 * EXEMPLARS


@dataclass(frozen=True)
class Case:
    claim: Claim
    vouchers: Crops
    robbed: Claim | None = None  # if it is planted: the true label, and the vouchers that it keeps


@dataclass(frozen=True)
class Hearing:
    batch: Batch
    evidence: Evidence
    groups: np.ndarray  # (crops, crops): how much each counts in each one's group
    rivals: np.ndarray  # the code of each crop's nearest other label, or 0
    fonts: FontOpinion


def pooled(weights: np.ndarray, values: np.ndarray) -> np.ndarray:
    """For each row of weights, the mean of the values, which have one row a crop."""
    return weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-6) @ values


def map_to_fonts(claims: Claims) -> StyleMap:
    few = ((code, claims.sample(code, MAP_CROPS).crops.features) for code in claims.sizes)
    return StyleMap.fitted(shipped_typefaces(), few)


def _in_parts(claim: Claim) -> Iterator[Claim]:
    for start in range(0, len(claim.crops), HEARD_AT_ONCE):
        yield Claim(claim.label, claim.crops[start : start + HEARD_AT_ONCE])


def font_ranks(claims: Iterable[Claim], style: StyleMap) -> np.ndarray:
    """Each crop's `beaten_by`. It is the dearest evidence, and no reading changes it."""
    parts = (part for claim in claims for part in _in_parts(claim))
    batches = together(parts, lambda claim: len(claim.crops), HEARD_AT_ONCE)
    return np.concatenate([ask_fonts(Batch.of(own), style).beaten_by for own in batches])


def confirm(claims: Iterable[Claim], style: StyleMap) -> Iterator[Crops]:
    """Of each, the crops that the baseline read as their label, or where it is silent, that fonts do.

    A letter that neither knows is taken on trust, and must then differ from all other letters.
    """
    for own in together(claims, lambda claim: len(claim.crops), HEARD_AT_ONCE):
        batch = Batch.of(own)
        confirmed, heard = batch.matches[:, 0], batch.crops.asked & batch.readable
        if not heard.all():
            fonts = ask_fonts(batch, style)
            by_fonts = np.where(fonts.drawn, fonts.beaten_by == 0, batch.letter & ~batch.readable)
            confirmed = np.where(heard, confirmed, by_fonts)
        yield from (c.crops[which] for c, which in zip(own, batch.parted(confirmed), strict=True))


@dataclass(frozen=True)
class Vouchers:
    """The confirmed crops among the exemplars of some labels."""

    codes: np.ndarray  # of the labels that have any
    numbers: np.ndarray
    pairs: np.ndarray  # (n, 2, LENGTH): the features of two, for each label that has two
    spread: Spread

    @staticmethod
    def of(claims: Claims, codes: Collection[int], style: StyleMap) -> "Vouchers":
        found = confirm((claims.sample(code, EXEMPLARS) for code in codes), style)
        confirmed = {code: crops for code, crops in zip(codes, found, strict=True) if len(crops)}
        pairs = [crops.features[:2] for crops in confirmed.values() if len(crops) > 1]
        return Vouchers(
            codes=np.array(list(confirmed), int),
            numbers=np.concatenate([np.zeros(0, int), *(c.numbers for c in confirmed.values())]),
            pairs=np.array(pairs, np.uint8).reshape(-1, 2, LENGTH),
            spread=Spread.of(crops.features for crops in confirmed.values()),
        )

    @staticmethod
    def joined(parts: Iterable["Vouchers"]) -> "Vouchers":
        columns: list[tuple[np.ndarray, ...]] = []

        def spreads() -> Iterator[Spread]:
            for part in parts:
                columns.append((part.codes, part.numbers, part.pairs))
                yield part.spread

        spread = Spread.joined(spreads())
        codes, numbers, pairs = map(np.concatenate, zip(*columns, strict=True))
        return Vouchers(codes, numbers, pairs, spread)


@dataclass(frozen=True)
class Witnesses:
    """For one style. It holds a centre for each label, and no crops."""

    style: StyleMap
    space: Space
    codes: np.ndarray  # of the labels that have confirmed crops
    centres: np.ndarray  # of those crops
    vouchers: np.ndarray  # their numbers, ascending
    usual: float  # the likeness between prints of one character

    @staticmethod
    def fitted(style: StyleMap, vouchers: Vouchers) -> "Witnesses":
        space, usual = Space.fitted(vouchers.spread, DIMENSIONS), USUAL_LIKENESS
        if len(vouchers.pairs) >= FEWEST_PAIRS:
            one, other = map(space.points, vouchers.pairs.swapaxes(0, 1))
            usual = max(0.1, float(np.median(np.vecdot(one, other))))
        centres = space.points(vouchers.spread.centres)
        return Witnesses(style, space, vouchers.codes, centres, np.sort(vouchers.numbers), usual)

    def confirmed(self, claim: Claim) -> Crops:
        """As `confirm`, for a sample of the style's own claims."""
        numbers = claim.crops.numbers
        start, stop = (self.vouchers.searchsorted(numbers, side) for side in ("left", "right"))
        return claim.crops[start < stop]

    def hear(self, cases: Sequence[Case]) -> Hearing:
        """No case has any bearing on another."""
        batch = Batch.of([case.claim for case in cases])
        crops, matches = batch.crops, batch.matches
        support = (crops.probabilities * matches).sum(axis=1).clip(max=1)
        against = (crops.probabilities * ~matches).max(axis=1)
        heard = crops.asked & batch.readable

        vouchers = Crops.joined([case.vouchers for case in cases])
        vouching_in = np.repeat(np.arange(len(cases)), [len(case.vouchers) for case in cases])
        points, known = self.space.points(crops.features), self.space.points(vouchers.features)
        other = (batch.claim[:, None] == vouching_in) & (crops.numbers[:, None] != vouchers.numbers)
        own, count = closeness(points, known, other)
        rival, rivals = self._rivals(cases, points)
        fonts = ask_fonts(batch, self.style)
        rank = np.log1p(fonts.beaten_by)

        alike = np.where(batch.claim[:, None] == batch.claim, points @ points.T, -1)
        near = (alike >= np.sort(alike, axis=1)[:, -GROUP:][:, :1]) & (alike > 0)
        groups = np.zeros_like(alike)
        groups[near] = np.minimum(alike[near] / self.usual, 1) ** SHARPNESS
        np.fill_diagonal(groups, 1)
        read = pooled(groups * heard, np.c_[np.log(support + FAINTEST), support, against])
        seen = pooled(groups, np.c_[own - rival, rank, fonts.lead].astype(np.float32))
        evidence = Evidence(
            note=crops.note,
            unasked=~crops.asked & batch.readable,
            heard=heard,
            support=support,
            against=against,
            vouchers=count,
            own=own,
            centre=np.vecdot(points, unit(other.astype(np.float32) @ known)),
            rival=rival,
            rival_share=rival / self.usual,
            drawn=fonts.drawn,
            font=fonts.best,
            font_rank=rank,
            font_lead=fonts.lead,
            group=groups.sum(axis=1),
            group_heard=groups @ heard > GROUP_HEARD,
            group_read=read[:, 0],
            group_support=read[:, 1],
            group_against=read[:, 2],
            group_lead=seen[:, 0],
            group_font_rank=seen[:, 1],
            group_font_lead=seen[:, 2],
        )
        return Hearing(batch, evidence, groups, rivals, fonts)

    def hearings(self, claims: Claims, heard: Iterable[Claim]) -> Iterator[Hearing]:
        """Each of `heard` holds some of a label's crops, in their random order."""

        def cases() -> Iterator[Case]:
            for claim in heard:
                code = claim.label.code
                is_whole = len(claim.crops) == claims.sizes[code]
                vouchers = self.confirmed(claim if is_whole else claims.sample(code, EXEMPLARS))
                yield from (Case(part, vouchers) for part in _in_parts(claim))

        return map(self.hear, together(cases(), lambda case: len(case.claim.crops)))

    @cached_property
    def _places(self) -> dict[int, int]:
        return {code: place for place, code in enumerate(self.codes.tolist())}

    def _rivals(self, cases: Sequence[Case], points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if not len(self.codes):
            return np.zeros(len(points), np.float32), np.zeros(len(points), int)
        likeness, places, start = points @ self.centres.T, self._places, 0
        for case in cases:
            own = slice(start, start := start + len(case.claim.crops))
            if case.robbed and case.robbed.label.code in places:
                left = self.space.whitened(case.robbed.crops.features).sum(axis=0, keepdims=True)
                likeness[own, places[case.robbed.label.code]] = points[own] @ unit(left)[0]
            likeness[own, [places[form] for form in case.claim.label.forms if form in places]] = 0
        best = likeness.argmax(axis=1)
        nearest = np.maximum(likeness[np.arange(len(best)), best], 0)
        return nearest, self.codes[best] * (nearest > 0)

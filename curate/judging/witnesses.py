"""Hear the witnesses on a label: the baseline, the crops that it confirmed, and fonts.

A crop that only the text vouches for vouches for nothing. Crops of one wrong label look like each
other however many they are, so their likeness only makes them a group, which is judged as one.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from curate.features import LENGTH
from curate.judging.claims import Claim, Claims, Crops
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
class Hearing:
    claim: Claim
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


def confirm(claim: Claim, style: StyleMap) -> Crops:
    """The crops that the baseline read as their label, or where it is silent, that fonts do.

    A letter that neither knows is taken on trust, and must then differ from all other letters.
    """
    crops = claim.crops
    confirmed = crops.matches(claim.label)[:, 0]
    silent = ~crops.asked | (not claim.label.readable)
    if silent.any():
        fonts = ask_fonts(Claim(claim.label, crops[silent]), shipped_typefaces(), style)
        unwitnessed = claim.label.letter and not claim.label.readable
        confirmed[silent] = fonts.beaten_by == 0 if fonts.drawn else unwitnessed
    return crops[confirmed]


@dataclass(frozen=True)
class Vouchers:
    """The confirmed crops among the exemplars of some labels."""

    codes: np.ndarray  # of the labels that have any
    numbers: np.ndarray
    pairs: np.ndarray  # (n, 2, LENGTH): the features of two, for each label that has two
    spread: Spread

    @staticmethod
    def of(claims: Claims, codes: Iterable[int], style: StyleMap) -> "Vouchers":
        confirmed = {code: confirm(claims.sample(code, EXEMPLARS), style) for code in codes}
        confirmed = {code: crops for code, crops in confirmed.items() if len(crops)}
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

    def hear(self, claim: Claim, vouchers: Crops, robbed: Claim | None = None) -> Hearing:
        """`robbed` is for planted labels: the crops' true label, and the vouchers that it keeps."""
        label, crops = claim.label, claim.crops
        matches = crops.matches(label)
        support = (crops.probabilities * matches).sum(axis=1).clip(max=1)
        against = (crops.probabilities * ~matches).max(axis=1)
        heard = crops.asked & label.readable

        points, known = self.space.points(crops.features), self.space.points(vouchers.features)
        other = crops.numbers[:, None] != vouchers.numbers
        own, count = closeness(points, known, other)
        rival, rivals = self._rivals(claim, points, robbed)
        fonts = ask_fonts(claim, shipped_typefaces(), self.style)
        rank = np.log1p(fonts.beaten_by)

        alike = points @ points.T
        near = alike >= np.sort(alike, axis=1)[:, -GROUP:][:, :1]
        groups = near * np.clip(alike / self.usual, 0, 1) ** SHARPNESS
        np.fill_diagonal(groups, 1)
        evidence = Evidence(
            note=crops.note,
            unasked=~crops.asked & label.readable,
            heard=heard,
            support=support,
            against=against,
            vouchers=count,
            own=own,
            centre=np.vecdot(points, unit(other.astype(np.float32) @ known)),
            rival=rival,
            rival_share=rival / self.usual,
            drawn=np.full(len(crops), fonts.drawn),
            font=fonts.best,
            font_rank=rank,
            font_lead=fonts.lead,
            group=groups.sum(axis=1),
            group_heard=groups @ heard > GROUP_HEARD,
            group_read=pooled(groups * heard, np.log(support + FAINTEST)),
            group_support=pooled(groups * heard, support),
            group_against=pooled(groups * heard, against),
            group_lead=pooled(groups, own - rival),
            group_font_rank=pooled(groups, rank),
            group_font_lead=pooled(groups, fonts.lead),
        )
        return Hearing(claim, evidence, groups, rivals, fonts)

    def hearings(self, claims: Claims, heard: Iterable[Claim]) -> Iterator[Hearing]:
        """Each of `heard` holds some of a label's crops, in their random order."""
        for claim in heard:
            vouchers = self.confirmed(claims.sample(claim.label.code, EXEMPLARS))
            for start in range(0, len(claim.crops), HEARD_AT_ONCE):
                part = claim.crops[start : start + HEARD_AT_ONCE]
                yield self.hear(Claim(claim.label, part), vouchers)

    def _rivals(
        self, claim: Claim, points: np.ndarray, robbed: Claim | None
    ) -> tuple[np.ndarray, np.ndarray]:
        if not len(self.codes):
            return np.zeros(len(points), np.float32), np.zeros(len(points), int)
        likeness = points @ self.centres.T
        if robbed:
            left = self.space.whitened(robbed.crops.features).sum(axis=0, keepdims=True)
            likeness[:, self.codes == robbed.label.code] = points @ unit(left).T
        likeness[:, (self.codes[:, None] == claim.label.forms).any(axis=1)] = 0
        nearest = likeness.max(axis=1, initial=0)
        return nearest, self.codes[likeness.argmax(axis=1)] * (nearest > 0)

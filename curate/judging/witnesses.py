"""Hear the witnesses on a label: the baseline, the crops that it confirmed, and fonts.

A crop that only the text vouches for vouches for nothing. Crops of one wrong label look like each
other however many they are, so their likeness only makes them a group, which is judged as one.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from curate.judging.claims import Claim, Claims, Crops
from curate.judging.evidence import FAINTEST, Evidence
from curate.judging.fonts import FontOpinion, ask_fonts
from curate.likeness import EXEMPLARS, closeness
from curate.space import Space, unit
from curate.typefaces import StyleMap, Typefaces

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


class Witnesses:
    """For one style. It holds a centre for each label, and no crops."""

    def __init__(self, claims: Claims, fonts: Typefaces) -> None:
        self._claims, self._fonts = claims, fonts
        few = ((code, claims.sample(code, MAP_CROPS).crops.features) for code in claims.sizes)
        self._style = StyleMap(fonts, few)
        self._confirmed: dict[int, np.ndarray] = {}
        pairs: list[np.ndarray] = []

        def classes() -> Iterator[np.ndarray]:
            for code in claims.sizes:
                if len(crops := self.confirm(claims.sample(code, EXEMPLARS))):
                    self._confirmed[code] = crops.numbers
                    pairs.extend([crops.features[:2]] * (len(crops) > 1))
                    yield crops.features

        self.space = Space(classes(), DIMENSIONS)
        self.codes, self.centres = np.array(list(self._confirmed), int), unit(self.space.means)
        self.usual = USUAL_LIKENESS
        if len(pairs) >= FEWEST_PAIRS:
            one, other = map(self.space.points, np.array(pairs).swapaxes(0, 1))
            self.usual = max(0.1, float(np.median(np.vecdot(one, other))))

    def confirm(self, claim: Claim) -> Crops:
        """The crops that the baseline read as their label, or where it is silent, that fonts do.

        A letter that neither knows is taken on trust, and must then differ from all other letters.
        """
        crops = claim.crops
        confirmed = crops.matches(claim.label)[:, 0]
        silent = ~crops.asked | (not claim.label.readable)
        if silent.any():
            fonts = ask_fonts(Claim(claim.label, crops[silent]), self._fonts, self._style)
            unwitnessed = claim.label.letter and not claim.label.readable
            confirmed[silent] = fonts.beaten_by == 0 if fonts.drawn else unwitnessed
        return crops[confirmed]

    def confirmed(self, claim: Claim) -> Crops:
        """As `confirm`, for a sample of the style's own claims."""
        known = self._confirmed.get(claim.label.code, ())
        return claim.crops[(claim.crops.numbers[:, None] == known).any(axis=1)]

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
        fonts = ask_fonts(claim, self._fonts, self._style)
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

    def hearings(self) -> Iterator[Hearing]:
        """On all the style's claims. A large class is heard in random parts."""
        for code in self._claims.sizes:
            vouchers = None
            for claim in self._claims.parts(code, 2 * EXEMPLARS):
                vouchers = self.confirmed(claim) if vouchers is None else vouchers
                yield self.hear(claim, vouchers)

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

"""Plant wrong labels, as another edition would, to learn what the evidence on them looks like."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from curate.judging.claims import UNKNOWN, Claim, Claims, Crops, Label, together
from curate.judging.evidence import Evidence
from curate.judging.witnesses import Case, Witnesses, confirm

# The number of differences planted: one for this many crops, within these bounds.
CROPS_A_PLANT, FEWEST_PLANTS, MOST_PLANTS = 2, 300, 1500
# Of each label, this many crops are fetched; a difference takes at most the second number, and is
# heard among the third number of the wrong label's own.
FETCHED, MOST_MOVED, HOSTS = 64, 16, 24
# A difference takes one crop of a character by chance, half of them as in one phrase, or all.
EXTENTS, EXTENT_SHARES = (0.0, 0.5, 1.0), (0.3, 0.35, 0.35)
# The wrong label is one that the baseline confuses with the crop, one of the print's most similar
# characters, any of its characters, or a character that the print never has.
MISREAD, SIMILAR, ANY, FOREIGN = range(4)
SOURCE_SHARES = (0.25, 0.22, 0.32, 0.21)
CONFUSED, NEAREST = 6, 4


@dataclass(frozen=True)
class Plant:
    moved: Claim  # crops under a wrong label
    hosts: Crops | None  # that label's own crops
    robbed: Claim  # the true label, with the crops that it keeps

    def __len__(self) -> int:
        """The crops that are heard."""
        return len(self.moved.crops) + min(len(self.hosts or ()), HOSTS)


def planted(claims: Claims, witnesses: Witnesses) -> Iterator[Evidence]:
    """The evidence on the crops of the planted differences."""
    for plants in together(_plants(claims, witnesses), len):
        confirmed = confirm((plant.moved for plant in plants), witnesses.style)
        cases = [_case(*own, witnesses) for own in zip(plants, confirmed, strict=True)]
        is_moved = [np.arange(len(plant)) < len(plant.moved.crops) for plant in plants]
        yield witnesses.hear(cases).evidence[np.concatenate(is_moved)]


def _case(plant: Plant, vouchers: Crops, witnesses: Witnesses) -> Case:
    label, crops = plant.moved.label, plant.moved.crops
    if plant.hosts:
        crops = Crops.joined([crops, plant.hosts[:HOSTS]])
        vouchers = Crops.joined([vouchers, witnesses.confirmed(Claim(label, plant.hosts))])
    robbed = Claim(plant.robbed.label, witnesses.confirmed(plant.robbed))
    return Case(Claim(label, crops), vouchers, robbed)


def _plants(claims: Claims, witnesses: Witnesses) -> Iterator[Plant]:
    rng = np.random.default_rng(0)
    codes, sizes = np.array(list(claims.sizes)), np.array(list(claims.sizes.values()))
    count = int(np.clip(sizes.sum() // CROPS_A_PLANT, FEWEST_PLANTS, MOST_PLANTS))
    # Editions differ more in rare characters than their number alone would have it.
    pairs = rng.choice(codes, (count, 2), p=np.sqrt(sizes) / np.sqrt(sizes).sum())
    extents = rng.choice(EXTENTS, count, p=EXTENT_SHARES)
    sources = rng.choice(len(SOURCE_SHARES), count, p=SOURCE_SHARES)
    for (code, wrong), extent, source in zip(pairs.tolist(), extents, sources, strict=True):
        true = claims.sample(code, FETCHED)
        order = rng.permutation(len(true.crops))
        # Crops that the baseline has seen go first, as it would be asked about a wrong label.
        order = order[np.argsort(~true.crops.asked[order], kind="stable")]
        taken = int(np.clip(np.ceil(extent * len(order)), 1, MOST_MOVED))
        moved, kept = (
            true.crops[order[:taken]],
            true.crops[order[taken : len(order) * (extent < 1)]],
        )
        alike = _look_alikes(source, true.label, moved, witnesses)
        label = claims.label(int(rng.choice(alike)) if len(alike) else wrong)
        if label.code not in true.label.forms:
            housed = source != FOREIGN and label.code in claims.sizes
            hosts = claims.sample(label.code, FETCHED).crops if housed else None
            moved = replace(moved, beaten_by=np.full(len(moved), UNKNOWN))
            yield Plant(Claim(label, moved), hosts, Claim(true.label, kept))


def _look_alikes(source: int, true: Label, moved: Crops, witnesses: Witnesses) -> np.ndarray:
    if source == MISREAD:
        candidates = moved.candidates[0]
        return candidates[(candidates > 0) & ~np.isin(candidates, true.forms)][:CONFUSED]
    if source == SIMILAR:
        likeness = witnesses.centres @ witnesses.space.points(moved.features).mean(axis=0)
        return witnesses.codes[np.argsort(-likeness, kind="stable")[:NEAREST]]
    return np.zeros(0, int)

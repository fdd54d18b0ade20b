"""A few crops of each common character from each volume, by which volumes are compared."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from curate.features import LENGTH
from glyphmill.store.arrow import bytes_as_rows, first_of_each, read_table, rows_of, write_table
from glyphmill.store.buckets import Buckets, in_order
from glyphmill.store.ledger import SELECTED, Ledger
from glyphmill.store.mended import Mended
from glyphmill.store.parts import Part, page_with
from glyphmill.store.shuffle import Pile
from glyphmill.store.stages import Steps

# More of either changes no comparison.
CHARACTERS, CROPS = 1000, 8
# A part, and the index of the volume of each of its pages.
Shelved = tuple[Part, list[int]]


class Specimens:
    def __init__(self, ledger: Ledger, steps: Steps) -> None:
        self._ledger, self._steps = ledger, steps
        self.volumes = list(dict.fromkeys(volume.volume for volume in ledger.volumes()))
        index = {name: number for number, name in enumerate(self.volumes)}
        self._parts: list[Shelved] = [
            (part, [index[page.volume] for page in ledger.pages_numbered(part.pages)])
            for part in Mended(ledger).current_parts(ledger.stage(SELECTED))
        ]
        volumes, crops, taken = defaultdict(set), Counter[str](), Counter[str]()
        for rows in steps.map("Counting the labels", [partial(_count, own) for own in self._parts]):
            for label, volume, count in rows:
                volumes[label].add(volume)
                crops[label] += count
                taken[label] += min(count, CROPS)
        ranked = sorted(crops, key=lambda label: (-len(volumes[label]), -crops[label], label))
        self.labels = ranked[:CHARACTERS]  # in most volumes first
        self._files = self._gather({label: taken[label] for label in self.labels})

    def _gather(self, counts: dict[str, int]) -> list[Path]:
        if not counts:
            return []
        buckets = Buckets.planned(self._steps.scratch, counts)
        feeds = [partial(_first_crops, own, self.labels) for own in self._parts]
        piles, groups = buckets.fill(self._steps, feeds), buckets.groups()
        paths = [buckets.path(group.start) for group in groups]
        tasks = [
            partial(_keep_first, piles[group.start : group.stop], path)
            for group, path in zip(groups, paths, strict=True)
        ]
        self._steps.run("Gathering the classes", tasks)
        return paths

    def features(self) -> Iterator[dict[int, np.ndarray]]:
        """For each label, by the index of the volume."""
        for rows in map(read_table, self._files):
            features, volumes = bytes_as_rows(rows["features"], LENGTH), rows["volume"].to_numpy()
            _, starts = np.unique(rows["class"].to_numpy(), return_index=True)
            for crops, own in zip(
                *(np.split(a, starts[1:]) for a in (features, volumes)), strict=True
            ):
                present, firsts = np.unique(own, return_index=True)
                yield dict(zip(present.tolist(), np.split(crops, firsts[1:]), strict=True))

    def most_typical(self, labels: Sequence[str]) -> dict[tuple[str, str], bytes]:
        """A picture of each label from each volume that has it, by the volume's name and the label."""
        best: dict[tuple[str, str], tuple[int, int]] = {}
        for rows in self._steps.map(
            "Choosing", [partial(_best, own, labels) for own in self._parts]
        ):
            for label, volume, *ranked in rows:
                key = self.volumes[volume], label
                best[key] = min(best.get(key, tuple(ranked)), tuple(ranked))
        return dict(
            zip(best, self._ledger.pngs([number for _, number in best.values()]), strict=True)
        )


def _main_text(shelved: Shelved, labels: Sequence[str] | None = None) -> pa.Table:
    """Notes are cut smaller and plainer, and some volumes have none."""
    part, volumes = shelved
    rows = part.verdicts("number", "id", "label", "reason", "rank")
    own = np.array(volumes)[np.searchsorted(part.pages, page_with(part.numbers))]
    rows = rows.append_column("volume", pa.array(own))
    rows = rows.filter(
        pc.and_(pc.equal(rows["reason"], ""), pc.equal(part.glyphs("kind")["kind"], "main"))
    )
    if labels is None:
        return rows
    return rows.filter(pc.is_in(rows["label"], pa.array(labels, pa.string())))


def _count(shelved: Shelved) -> list[tuple]:
    groups = _main_text(shelved).group_by(["label", "volume"], use_threads=False)
    return list(rows_of(groups.aggregate([("number", "count")])))


def _first_crops(shelved: Shelved, labels: Sequence[str]) -> pa.Table:
    rows = first_of_each(_main_text(shelved, labels), ["label", "volume"], "id", CROPS)
    features = shelved[0].glyphs("features", numbers=rows["number"].to_numpy())["features"]
    return rows.select(["number", "id", "label", "volume"]).append_column("features", features)


def _keep_first(piles: Sequence[Pile], path: Path) -> None:
    kept: list[pa.Table] = []
    for pile in filter(None, piles):
        rows = pa.concat_tables([*kept, in_order(pile)])
        kept = [first_of_each(rows, ["class", "volume"], "draw", CROPS)]
    write_table(path, kept[0], synced=False)


def _best(shelved: Shelved, labels: Sequence[str]) -> list[tuple]:
    rows = first_of_each(_main_text(shelved, labels), ["label", "volume"], "rank", 1)
    return list(rows_of(rows.select(["label", "volume", "rank", "number"])))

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
from glyphmill.store.schema import with_columns
from glyphmill.store.shuffle import Pile
from glyphmill.store.stages import Steps

# More of either changes no comparison.
CHARACTERS, CROPS = 1000, 8
# A part, and the index of the volume of each of its pages.
Shelved = tuple[Part, list[int]]


def volume_names(ledger: Ledger) -> dict[tuple[str, str], str]:
    """By volume and style. Volumes of one name, as merged runs often have, are told by their styles."""
    keys = dict.fromkeys((volume.volume, volume.style) for volume in ledger.volumes())
    uses = Counter(name for name, _ in keys)
    return {(name, style): f"{name} ({style})" if uses[name] > 1 else name for name, style in keys}


class Specimens:
    def __init__(self, ledger: Ledger, steps: Steps) -> None:
        self._ledger, self._steps = ledger, steps
        names = volume_names(ledger)
        self.volumes, index = list(names.values()), {key: n for n, key in enumerate(names)}
        self._parts: list[Shelved] = [
            (part, [index[page.volume, page.style] for page in ledger.pages_numbered(part.pages)])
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
        self._classes: list[str] = []  # the labels, in the order of the files
        self._files = self._gather({label: taken[label] for label in self.labels})

    def _gather(self, counts: dict[str, int]) -> list[Path]:
        if not counts:
            return []
        buckets = Buckets.planned(self._steps.scratch, counts)
        self._classes = buckets.labels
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
        """For each label of the main text, by the index of the volume."""
        return (crops for label, crops in self._features() if not _is_of_note(label))

    def features_in_notes(self) -> Iterator[dict[int, np.ndarray]]:
        return (crops for label, crops in self._features() if _is_of_note(label))

    def _features(self) -> Iterator[tuple[str, dict[int, np.ndarray]]]:
        for rows in map(read_table, self._files):
            features, volumes = bytes_as_rows(rows["features"], LENGTH), rows["volume"].to_numpy()
            classes, starts = np.unique(rows["class"].to_numpy(), return_index=True)
            parted = np.split(features, starts[1:]), np.split(volumes, starts[1:])
            for index, crops, own in zip(classes, *parted, strict=True):
                present, firsts = np.unique(own, return_index=True)
                by_volume = zip(present.tolist(), np.split(crops, firsts[1:]), strict=True)
                yield self._classes[index], dict(by_volume)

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


def _is_of_note(label: str) -> bool:
    return label.startswith("(") and label.endswith(")")


def _kept(shelved: Shelved, labels: Sequence[str] | None = None) -> pa.Table:
    """Notes are cut smaller and plainer, so their characters count as others: those in brackets."""
    part, volumes = shelved
    rows = part.verdicts("number", "id", "label", "reason", "rank")
    own = np.array(volumes)[np.searchsorted(part.pages, page_with(part.numbers))]
    rows = rows.append_column("volume", pa.array(own))
    in_note = pc.equal(part.glyphs("kind")["kind"], "note")
    bracketed = pc.binary_join_element_wise("(", rows["label"], ")", "")
    rows = with_columns(rows, label=pc.if_else(in_note, bracketed, rows["label"]))
    rows = rows.filter(pc.equal(rows["reason"], ""))
    if labels is None:
        return rows
    return rows.filter(pc.is_in(rows["label"], pa.array(labels, pa.string())))


def _count(shelved: Shelved) -> list[tuple]:
    groups = _kept(shelved).group_by(["label", "volume"], use_threads=False)
    return list(rows_of(groups.aggregate([("number", "count")])))


def _first_crops(shelved: Shelved, labels: Sequence[str]) -> pa.Table:
    rows = first_of_each(_kept(shelved, labels), ["label", "volume"], "id", CROPS)
    features = shelved[0].glyphs("features", numbers=rows["number"].to_numpy())["features"]
    return rows.select(["number", "id", "label", "volume"]).append_column("features", features)


def _keep_first(piles: Sequence[Pile], path: Path) -> None:
    kept: list[pa.Table] = []
    for pile in filter(None, piles):
        rows = pa.concat_tables([*kept, in_order(pile)])
        kept = [first_of_each(rows, ["class", "volume"], "draw", CROPS)]
    write_table(path, kept[0], synced=False)


def _best(shelved: Shelved, labels: Sequence[str]) -> list[tuple]:
    rows = first_of_each(_kept(shelved, labels), ["label", "volume"], "rank", 1)
    return list(rows_of(rows.select(["label", "volume", "rank", "number"])))

"""A dataset as a folder of crops for each class, as torchvision's ImageFolder reads it."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Set
from contextlib import suppress
from pathlib import Path

from curate.reading import find_shards, stream_rows, styles_in
from glyphmill.exports.folder import OutputFolder
from glyphmill.system.console import say, warn

LONGEST_FOLDER_NAME = 60


def class_folder(label: str) -> str:
    """Code points, since A and a, or a compatibility ideograph and its twin, may be one folder."""
    name = "_".join(f"U+{ord(char):04X}" for char in label)
    if len(name) > LONGEST_FOLDER_NAME:
        return f"{name[:40]}-{hashlib.sha256(label.encode()).hexdigest()[:16]}"
    return name


def write_image_folder(dataset: Path, folder: OutputFolder, *, shared_only: bool) -> int:
    """ImageFolder numbers the folders that it finds, so each split of a style gets the same ones.

    With `shared_only`, just the classes that have crops in every split, so that none is empty.
    """
    classes: dict[str, set[str]] = {}
    count = 0
    for style in styles_in(dataset):
        labels = _labels_by_split(dataset, style)
        every, shared = set.union(*labels.values()), set.intersection(*labels.values())
        wanted = shared if shared_only else every
        for split in labels:
            classes[f"{style}/{split}"] = wanted
            for row in stream_rows(find_shards(dataset, style, split), ["id", "label", "image"]):
                if row["label"] in wanted:
                    name = f"{style}/{split}/{class_folder(row['label'])}/{row['id']}.png"
                    folder.write(name, row["image"]["bytes"])
                    count += 1
        if lacking := len(every - shared):
            outcome = "are left out" if shared_only else "need ImageFolder(..., allow_empty=True)"
            say(
                f"{style}: {lacking:,} of {len(every):,} classes lack crops in a split, and {outcome}"
            )
    if count:
        names = {class_folder(label): label for own in classes.values() for label in own}
        folder.write(
            "classes.json", json.dumps(names, ensure_ascii=False, indent=0, sort_keys=True)
        )
        folder.prune()
        for split, own in classes.items():
            _set_class_folders(folder.path / split, set(map(class_folder, own)))
    return count


def _labels_by_split(dataset: Path, style: str) -> dict[str, set[str]]:
    labels: dict[str, set[str]] = defaultdict(set)
    for shard in find_shards(dataset, style):
        split = shard.name.partition("-")[0]
        labels[split] |= {row["label"] for row in stream_rows([shard], ["label"])}
    return labels


def _set_class_folders(split: Path, names: Set[str]) -> None:
    for name in names:
        (split / name).mkdir(parents=True, exist_ok=True)
    for stale in split.glob("U+*"):
        if stale.name not in names:
            with suppress(OSError):
                stale.rmdir()
            if stale.is_dir():
                warn(
                    f"{stale}: holds files of yours, and shifts this split's class indices: move it"
                )

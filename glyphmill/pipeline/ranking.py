"""Find how typical each kept glyph of one style is, and rank each class by that."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from align.variants import Pair, known_variants, matching_key
from curate.features import LENGTH
from curate.likeness import EXEMPLARS, Crops, Likeness, Question
from curate.space import Spread
from curate.typicality import form_centres, typicality
from curate.verdicts import KEPT, ranks_of
from glyphmill.store.arrow import (
    bytes_as_rows,
    from_arrays,
    load_fit,
    read_table,
    save_fit,
    to_arrays,
    write_table,
)
from glyphmill.store.buckets import BucketReader, Buckets, in_order
from glyphmill.store.parts import Part
from glyphmill.store.records import ClassRecord
from glyphmill.store.shuffle import FEEDS_WITHOUT_CROPS, Pile, gather, shuffle
from glyphmill.store.stages import Steps

# The crops of a class that are compared at a time.
CROPS_AT_ONCE = 2048


def rank(
    parts: Sequence[Part],
    kept: Counter[str],
    pairs: tuple[Pair, ...],
    top_n: int | None,
    steps: Steps,
    listing: Path,
) -> tuple[list[Pile], list[ClassRecord]]:
    """For each part its glyphs' `typicality`, `form` and `rank`, and the style's classes.

    Their glyphs are listed by rank in files whose names start as `listing` does.
    """
    if not kept:
        return [[]] * len(parts), []
    buckets = Buckets.planned(steps.scratch, kept)
    piles = buckets.fill(steps, [partial(_kept_in, part, n) for n, part in enumerate(parts)])
    steps.run(
        "Gathering the classes", [partial(_write_bucket, buckets, *own) for own in enumerate(piles)]
    )
    steps.run("Fitting the style", [partial(_fit, buckets)])
    steps.run(
        "Comparing the crops", [partial(_score, buckets, n, pairs) for n in range(len(buckets))]
    )
    groups = buckets.groups()
    tasks = [partial(_rank, buckets, group, top_n, listing) for group in groups]
    classes = [
        ClassRecord(style=parts[0].style, **row)
        for own in steps.map("Ranking the classes", tasks)
        for row in own
    ]
    feeds = [partial(read_table, _ranks_path(buckets, n)) for n in range(len(buckets))]
    return shuffle(steps.within("ranked"), feeds, len(parts), FEEDS_WITHOUT_CROPS), classes


def _kept_in(part: Part, index: int) -> pa.Table:
    verdicts = part.verdicts("number", "id", "label", "confidence", "reviewed", "settled", "reason")
    verdicts = verdicts.filter(pc.field("reason") == KEPT)
    glyphs = part.glyphs("features", "support", "ocr", numbers=verdicts["number"].to_numpy())
    decided = pc.or_(verdicts["reviewed"], verdicts["settled"])
    columns = {name: verdicts[name] for name in ("number", "id", "label", "confidence", "reviewed")}
    return pa.table(
        {
            **columns,
            "features": glyphs["features"],
            "support": pc.if_else(decided, 1.0, glyphs["support"]),
            "corrected": pc.not_equal(verdicts["label"], glyphs["ocr"]),
            "part": np.full(len(verdicts), index),
        }
    )


def _write_bucket(buckets: Buckets, bucket: int, pile: Pile) -> None:
    rows = in_order(pile)
    features = bytes_as_rows(rows["features"], LENGTH)
    arrays = to_arrays(rows.drop_columns(["features", "draw"])) | {"features": features}
    write_table(buckets.path(bucket), from_arrays(arrays), synced=False)
    if classes := buckets.starting_in(bucket):
        reader = BucketReader(buckets)
        spread = Spread.of(reader.first(index, EXEMPLARS)["features"] for index in classes)
        save_fit(buckets.folder / f"spread-{bucket}.npz", spread)


def _fit(buckets: Buckets) -> None:
    paths = (buckets.folder / f"spread-{group.start}.npz" for group in buckets.groups())
    spread = Spread.joined(load_fit(path, Spread) for path in paths)
    save_fit(buckets.folder / "likeness.npz", Likeness.fitted(spread))


def _score(buckets: Buckets, bucket: int, pairs: tuple[Pair, ...]) -> None:
    reader, variants, by_key = BucketReader(buckets), known_variants(pairs), defaultdict(list)
    for index, label in enumerate(buckets.labels):
        by_key[matching_key(label)].append(index)
    questions, classes = [], []
    for index, own in reader.classes(bucket):
        kin = [n for form in variants.forms(buckets.labels[index]) for n in by_key.get(form, ())]
        first = reader.first(index, EXEMPLARS)
        exemplars = Crops(first["number"], first["features"])
        for start in range(0, len(own["number"]), CROPS_AT_ONCE):
            some = slice(start, start + CROPS_AT_ONCE)
            questions.append(
                Question(kin, Crops(own["number"][some], own["features"][some]), exemplars)
            )
            classes.append((index, own["support"][some]))
    answers = load_fit(buckets.folder / "likeness.npz", Likeness).answers(questions)
    scores, forms, centres = [], [], dict[int, np.ndarray]()
    for (index, support), answer in zip(classes, answers, strict=True):
        if index not in centres:
            centres = {index: form_centres(answer.known)}
        scores.append(typicality(answer.comparison, support).round(5))
        forms.append(1 + (answer.points @ centres[index].T).argmax(axis=1))
    table = read_table(buckets.path(bucket)).drop_columns(["features", "support"])
    for name, values in ("typicality", scores), ("form", forms):
        table = table.append_column(name, pa.array(np.concatenate(values)))
    write_table(buckets.folder / f"scores-{bucket}.arrow", table, synced=False)


def _ranks_path(buckets: Buckets, bucket: int) -> Path:
    return buckets.folder / f"ranks-{bucket}.arrow"


def _rank(buckets: Buckets, group: range, top_n: int | None, listing: Path) -> list[dict[str, Any]]:
    rows = gather([buckets.folder / f"scores-{bucket}.arrow" for bucket in group])
    _, starts = np.unique(rows["class"].to_numpy(), return_index=True)
    scores = np.split(rows["typicality"].to_numpy(), starts[1:])
    rows = rows.append_column("rank", pa.array(np.concatenate(list(map(ranks_of, scores)))))
    ranks = rows.select(["number", "typicality", "form", "rank"]).append_column(
        "slot", rows["part"]
    )
    share = -(-len(rows) // len(group))
    for place, bucket in enumerate(group):
        write_table(_ranks_path(buckets, bucket), ranks.slice(place * share, share), synced=False)
    rows = rows.filter(pc.field("rank") <= (top_n or len(rows)))
    rows = rows.sort_by([("class", "ascending"), ("rank", "ascending")])
    path = listing.with_name(f"{listing.name}-{group.start}.arrow")
    write_table(path, rows.select(["number", "rank", "form"]))
    sums = [("rank", "count"), ("form", "count_distinct"), ("confidence", "mean")]
    sums += [("corrected", "sum"), ("reviewed", "sum")]
    classes, start = [], 0
    for own in (
        rows.group_by("class", use_threads=False).aggregate(sums).sort_by("class").to_pylist()
    ):
        classes.append(
            {
                "label": buckets.labels[own["class"]],
                "rows": own["rank_count"],
                "forms": own["form_count_distinct"],
                "corrected": own["corrected_sum"],
                "reviewed": own["reviewed_sum"],
                "mean_confidence": own["confidence_mean"],
                "file": path.name,
                "start": start,
            }
        )
        start += own["rank_count"]
    return classes

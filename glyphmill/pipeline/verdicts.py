"""The tasks that give one part's glyphs their verdicts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from curate.features import LENGTH
from curate.verdicts import (
    BEYOND_TOP,
    KEPT,
    Settled,
    after_review,
    after_settling,
    editions_differ,
    judge,
)
from glyphmill.job.settings import Selection
from glyphmill.pipeline.decisions import Centres, Settler
from glyphmill.store import steady
from glyphmill.store.arrow import (
    bytes_as_rows,
    least,
    load_fit,
    read_table,
    records,
    write_table,
)
from glyphmill.store.claims import label_counts
from glyphmill.store.edits import Decision
from glyphmill.store.parts import Part, page_with
from glyphmill.store.records import Glyph, Verdict
from glyphmill.store.schema import schema_of, with_columns
from glyphmill.store.shuffle import Pile, gather
from glyphmill.store.tallies import Tally, tally

JUDGED_BY = "number style id label refusal confidence label_right legible variant"
RANKED = schema_of(Verdict, "number", "typicality", "form", "rank")
# The labels on each side of --min-confidence that are queued for review, until the next curation.
QUEUED = 20_000


@dataclass(frozen=True)
class Reviewed:
    """What reviewers have said that bears on one part."""

    labels: Mapping[int, str | None]
    printed: Mapping[int, str]
    decisions: Sequence[Decision]
    centres: Path  # there only if there are decisions


def weigh(part: Part, reviewed: Reviewed, min_confidence: float) -> dict[str, int]:
    """Write its verdicts, without their ranks. Gives the kept glyphs of each label."""
    part.check()
    glyphs = part.glyphs(*JUDGED_BY.split())
    verdicts = _judged(glyphs, min_confidence, reviewed, _settled(part, glyphs, reviewed))
    assert part.verdict_layer
    write_table(part.verdict_layer, part.as_layer(verdicts), synced=False)
    return label_counts(verdicts.filter(pc.field("reason") == KEPT)["label"])


def _settled(part: Part, glyphs: pa.Table, reviewed: Reviewed) -> dict[int, Settled]:
    if not reviewed.decisions:
        return {}
    labels = pa.array([decision.label for decision in reviewed.decisions])
    numbers = glyphs.filter(pc.is_in(glyphs["label"], labels))["number"].to_numpy()
    centres = load_fit(reviewed.centres, Centres)

    def features_of(numbers: Sequence[int]) -> np.ndarray:
        return bytes_as_rows(part.glyphs("features", numbers=np.array(numbers))["features"], LENGTH)

    settler = Settler(reviewed.decisions, features_of, lambda style: centres)
    return settler.among(records(Glyph, part.glyphs(numbers=numbers)))


def _judged(
    glyphs: pa.Table, min_confidence: float, edits: Reviewed, settled: Mapping[int, Settled]
) -> pa.Table:
    confidence = glyphs["confidence"].to_numpy()
    differs = editions_differ(glyphs["label_right"].to_numpy(), glyphs["legible"].to_numpy())
    labels, refusals = glyphs["label"].to_numpy(), glyphs["refusal"].to_numpy()
    numbers = list(enumerate(glyphs["number"].to_pylist()))
    given = {index: edits.labels[number] for index, number in numbers if number in edits.labels}
    covered = {i: settled[number] for i, number in numbers if number in settled and i not in given}
    verdicts = judge(labels, refusals, confidence, differs, min_confidence)
    verdicts = after_review(after_settling(verdicts, covered, min_confidence), given)
    is_variant = glyphs["variant"].is_valid().to_numpy() & (verdicts.labels == labels)
    printed = np.where(is_variant, glyphs["variant"].to_numpy(), verdicts.labels)
    for index in given:
        printed[index] = edits.printed.get(numbers[index][1], printed[index])
    for index, one in covered.items():
        printed[index] = one.printed or printed[index]
    columns = {name: glyphs[name] for name in ("number", "style", "id")} | {
        "label": verdicts.labels,
        "printed": printed,
        "settled": np.isin(np.arange(len(glyphs)), list(covered)),
        "confidence": pa.array(verdicts.confidence, mask=np.isnan(verdicts.confidence)),
        "accepted": verdicts.accepted,
        "reviewed": verdicts.reviewed,
        "reason": verdicts.reasons,
    }
    return pa.table(columns, schema_of(Verdict, *columns))


def file_verdicts(
    part: Part, draft: Part, ranks: Pile, selection: Selection, lists: Path
) -> tuple[list[tuple[int, int]], Tally]:
    """Write the `draft`'s verdicts with their ranks. Gives each page's kept glyphs, and the tally."""
    assert draft.verdict_layer and part.verdict_layer
    ranked = part.as_layer(gather(ranks).drop_columns("slot") if ranks else RANKED.empty_table())
    layer = read_table(draft.verdict_layer)
    if selection.top_n:
        beyond = pc.greater(ranked["rank"], selection.top_n).fill_null(False)
        layer = with_columns(layer, reason=pc.if_else(beyond, BEYOND_TOP, layer["reason"]))
    for name in ranked.column_names:
        layer = layer.append_column(name, ranked[name])
    write_table(part.verdict_layer, layer)
    _write_lists(part, selection.min_confidence, lists / part.name)
    kept = part.numbers[pc.equal(part.verdicts("reason")["reason"], KEPT).to_numpy()]
    pages, counts = np.unique(page_with(kept), return_counts=True)
    return list(zip(pages.tolist(), counts.tolist(), strict=True)), tally(part)


def _write_lists(part: Part, threshold: float, folder: Path) -> None:
    suspects = steady.suspects(
        part.glyphs(*steady.GLYPH_FIELDS), part.verdicts(*steady.VERDICT_FIELDS)
    )
    write_table(folder / steady.SUSPECTS, suspects, synced=False)
    glyphs = part.glyphs("number", "refusal", "confidence")
    glyphs = glyphs.append_column("reviewed", part.verdicts("reviewed")["reviewed"])
    # A verdict that is undone after this must find its glyph in the queue again.
    glyphs = glyphs.filter(pc.field("refusal") == "")
    distance = glyphs["confidence"].to_numpy() - threshold
    queue = pa.table(
        {"distance": np.abs(distance), **{n: glyphs[n] for n in ("number", "reviewed")}}
    )
    write_table(folder / "below.arrow", queue.filter(distance < 0), synced=False)
    write_table(folder / "above.arrow", queue.filter(distance >= 0), synced=False)


def join_lists(lists: Sequence[Path], folder: Path) -> None:
    """The suspects of all parts, and the labels nearest to the threshold on each side."""
    write_table(folder / steady.SUSPECTS, gather([own / steady.SUSPECTS for own in lists]))
    for name in "below.arrow", "above.arrow":
        reviewed = sum(
            pc.sum(read_table(own / name)["reviewed"], min_count=0).as_py() for own in lists
        )
        queues = (read_table(own / name).drop_columns("reviewed") for own in lists)
        write_table(folder / name, least(queues, ["distance", "number"], QUEUED + reviewed))

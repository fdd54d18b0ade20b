"""The second stage in a worker: decide which passages one volume's pages print."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from align.pages import Found, Passage
from align.works import Placement, place_pages, rank_works
from glyphmill.job.inventory import Scan
from glyphmill.pipeline.survey import Survey, found_in
from glyphmill.store.cache import Cache, key_of
from glyphmill.store.records import Volume


@dataclass(frozen=True)
class PlaceTask:
    scans: Sequence[Scan]
    surveys: Sequence[Survey]
    own_texts: Sequence[Passage | None]
    proposed: frozenset[str]
    script: str
    cache: Cache


@dataclass(frozen=True)
class Placed:
    scan: Scan
    survey: Survey
    placement: Placement


def place_volume(task: PlaceTask) -> tuple[Volume, list[Placement]]:
    found = [
        replace(found_in(survey, task.cache), own_text=own)
        for survey, own in zip(task.surveys, task.own_texts, strict=True)
    ]
    placements = place_pages(found, task.proposed, task.script)
    return _volume(task, found, placements), placements


def _volume(task: PlaceTask, found: Sequence[Found], placements: Sequence[Placement]) -> Volume:
    scan = task.scans[0]
    used = {passage.work for placement in placements for passage in placement.passages}
    ranked = sorted(rank_works(found), key=lambda r: r[0] not in used)
    # A page's own text is its work even if nothing of it was read.
    matched = {work for work, _ in ranked}
    if not used & matched:
        ranked = [(work, 0.0) for work in sorted(used)] + ranked
    # A volume that matched nothing shows its nearest miss as the runner-up.
    listed: list[tuple[str | None, float]] = [*ranked, (None, 0.0)]
    best, second = listed[:2] if used else ((None, 0.0), listed[0])
    read = any(page.glyphs for page in found)
    return Volume(
        volume=scan.volume,
        style=scan.shelf.style,
        title=scan.shelf.title,
        pages=len(found),
        placed=sum(bool(placement.passages) for placement in placements),
        scans_hash=key_of([survey.identity.scan_hash for survey in task.surveys]),
        work=best[0],
        score=best[1],
        runner_up=second[0],
        runner_up_score=second[1],
        reason="" if used else "no work matches" if read else "no text pages",
    )

"""A job whose inputs have been checked, before any page is read."""

from collections.abc import Collection, Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from align.segments import Source
from align.variants import Pair
from extractor.read import ReadOptions
from glyphmill.errors import GlyphmillError
from glyphmill.job.inventory import (
    PassedOver,
    Scan,
    list_works,
    read_by_neither,
    take_stock,
)
from glyphmill.job.page_texts import PageText, pair_page_texts
from glyphmill.job.settings import Job
from glyphmill.pipeline.reading import but_for_sidecars, read_options
from glyphmill.pipeline.texts import read_pairs


@dataclass(frozen=True)
class Plan:
    """A job whose inputs have been checked."""

    job: Job
    listed: Sequence[Scan]  # the pages to extract, in order
    works: list[Source]
    pairs: tuple[Pair, ...]
    options: dict[Path | None, ReadOptions]  # by model
    passed_over: list[PassedOver]
    page_texts: dict[Scan, PageText]

    @staticmethod
    def of(job: Job) -> "Plan":
        if not job.texts and not job.page_texts:
            raise GlyphmillError(
                "no texts are named: give --texts DIR or --page-texts DIR, or `texts` in the manifest"
            )
        listed, among_scans = take_stock(job.shelves)
        among_texts: list[PassedOver] = []
        works = list_works(job.texts, among_texts) if job.texts else []
        paired = pair_page_texts(job.page_texts, listed) if job.page_texts else {}
        works += dict.fromkeys(text.source for text in paired.values())
        others = [*but_for_sidecars(among_scans, job.reading), *among_texts]
        return Plan(
            job,
            listed,
            works,
            read_pairs(job.variants, job.reading.encoding),
            {
                model: replace(read_options(job.reading, model), has_text=True)
                for model in dict.fromkeys(shelf.model for shelf in job.shelves)
            },
            read_by_neither(others, job, works),
            paired,
        )

    @property
    def pages(self) -> int:
        return len(self.listed)

    def scans(self) -> Iterator[Scan]:
        return iter(self.listed)

    def of_only(self, scans: Collection[Scan]) -> "Plan":
        """For some of its pages, given in order."""
        return replace(self, listed=list(scans))

    def with_models(self, models: Mapping[str, Path], read_before: Container[str] = ()) -> "Plan":
        """The whole job, with these styles' models. The baseline has read the styles `read_before`."""
        shelves = tuple(
            replace(shelf, model=models.get(shelf.style, shelf.model)) for shelf in self.job.shelves
        )
        new = Plan.of(replace(self.job, shelves=shelves))
        known = {model for style, model in models.items() if style in read_before}
        options = {m: replace(own, read_before=m in known) for m, own in new.options.items()}
        return replace(new, options=options)

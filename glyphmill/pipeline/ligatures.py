"""Learn each style's ligatures from some of its pages, before any page is labelled."""

import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import astuple
from itertools import groupby
from typing import BinaryIO

from align.witness import witness_for
from curate.splits import fold_of
from extractor.errors import ScanError, one_page
from extractor.lines.joins import Join, judge_pairs, ligatures_of
from extractor.lines.ligatures import Ligatures
from glyphmill.job.inventory import Scan
from glyphmill.pipeline.label import LabelTask, label_key, open_view
from glyphmill.pipeline.placing import Placed
from glyphmill.pipeline.reading import read_cached
from glyphmill.system.console import progress
from glyphmill.system.executors import Executor

# The pages of each volume that are studied: enough to show a ligature that is one glyph in 1,000.
PAGES_STUDIED = 8
# The pairs of letters that are kept for a style's own judgement, from its first volumes.
MOST_JOINS = 200_000
# A style, and one of its volumes.
Book = tuple[str, str]


def book_of(scan: Scan) -> Book:
    return scan.shelf.style, scan.volume


def study_page(task: LabelTask) -> list[Join]:
    """How the letters meet on a page. What goes wrong with it is told when it is labelled."""
    witness, study = witness_for(task.passages, task.texts.library), task.texts.script.study
    assert study is not None
    key = label_key(task, witness)
    if (joins := task.read.cache.get("joins", key, _load)) is None:
        try:
            with one_page():
                page = read_cached(task.read, task.page_key, fold_of(task.page_id))[0]
                joins = study(page, open_view(task, page)[1], witness, task.texts.variants)
        except ScanError:
            return []
        rows = json.dumps(list(map(astuple, joins))).encode()
        task.read.cache.put("joins", key, lambda file: file.write(rows))
    return joins


def _load(file: BinaryIO) -> list[Join]:
    return [Join(*row) for row in json.load(file)]


def pages_to_study(volume: Sequence[Placed]) -> list[Placed]:
    """They are chosen by their content, so they stay much the same when pages are added."""
    placed = [page for page in volume if page.placement.passages]
    return sorted(placed, key=lambda page: page.survey.identity.page_id)[:PAGES_STUDIED]


def learn_ligatures(tasks: Sequence[LabelTask], executor: Executor) -> dict[Book, Ligatures]:
    """Each volume has its style's, unless its own pages show that it was set from another fount."""
    by_style: dict[str, list[Join]] = defaultdict(list)
    by_volume = {}
    studied = progress(executor.map(study_page, tasks), "Learning ligatures", len(tasks))
    for (style, volume), pages in groupby(studied, lambda result: book_of(result[0].read.scan)):
        joins = [join for _, found in pages for join in found or ()]
        by_volume[style, volume] = judge_pairs(joins)
        by_style[style] += joins[: MOST_JOINS - len(by_style[style])]
    judged = {style: judge_pairs(joins) for style, joins in by_style.items()}
    return {book: ligatures_of(judged[book[0]], own) for book, own in by_volume.items()}

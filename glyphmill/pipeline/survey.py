"""The first stage in a worker: read a page and look it up in the library."""

import json
from dataclasses import dataclass, replace
from typing import BinaryIO

import numpy as np

from align.pages import Found, Passage, find_passages
from curate.splits import fold_of
from extractor.errors import ScanError, one_page
from extractor.page import Page
from glyphmill.job.inventory import Scan
from glyphmill.pipeline.identity import Identity, identify
from glyphmill.pipeline.reading import ReadTask, page_key, read_cached
from glyphmill.pipeline.texts import Texts
from glyphmill.scripts.script import Script
from glyphmill.store.cache import Cache, key_of

# Raise it whenever the same reading and library would give other passages.
LOCATOR_VERSION = 2


@dataclass(frozen=True)
class SurveyTask:
    read: ReadTask
    texts: Texts
    proposed: frozenset[str]
    inherited_key: str
    original: Scan | None  # of which this scan is a copy


@dataclass(frozen=True)
class Survey:
    identity: Identity
    key: str = ""  # of its reading in the cache
    found_key: str = ""  # and of its passages
    has_glyphs: bool = False
    fresh: bool = False  # read now, not taken from the cache
    error: str = ""  # why it was not read
    is_copy: bool = False

    @staticmethod
    def failed(error: str, identity: Identity | None = None) -> "Survey":
        return Survey(identity or Identity(), error=error)

    @staticmethod
    def copy_of(original: Scan) -> "Survey":
        return replace(Survey.failed(f"a copy of {original}"), is_copy=True)


def survey_page(task: SurveyTask) -> Survey:
    if task.original:
        return Survey.copy_of(task.original)
    cache = task.read.cache
    try:
        with one_page():
            identity = identify(task.read.scan, cache, task.inherited_key)
            fold = fold_of(identity.page_id)
            key = page_key(task.read, identity.page_hash, fold)
    except ScanError as error:
        return Survey.failed(str(error))
    segments = [segment.name for segment in task.texts.segments]
    found_key = key_of(LOCATOR_VERSION, key, segments, sorted(task.proposed))
    if (found := cache.get("passages", found_key, _load)) is not None:
        return Survey(identity, key, found_key, found.glyphs > 0)
    try:
        with one_page():
            page, fresh = read_cached(task.read, key, fold)
            reading, note = _first_choices(page, task.texts.script)
            passages = find_passages(reading, task.texts.library, task.proposed, note)
            found = Found(len(reading), passages, int(note.sum()))
    except ScanError as error:
        return Survey.failed(str(error), identity)
    cache.put("passages", found_key, lambda file: _save(found, file))
    return Survey(identity, key, found_key, found.glyphs > 0, fresh)


def found_in(survey: Survey, cache: Cache) -> Found:
    return cache.require("passages", survey.found_key, _load) if survey.found_key else Found(0, [])


def _first_choices(page: Page, script: Script) -> tuple[list[str], np.ndarray]:
    """The page as glyphs of a text, and which of those are in notes."""
    spelled = [script.spell(choice) for choice in page.characters[:, 0].tolist()]
    note = np.repeat(page.note, np.fromiter(map(len, spelled), int))
    return [glyph for glyphs in spelled for glyph in glyphs], note


def _save(found: Found, file: BinaryIO) -> None:
    passages = [
        (p.work, p.glyphs.tolist(), p.positions.tolist(), p.kana, p.notes, p.hangul)
        for p in found.passages
    ]
    file.write(json.dumps([found.glyphs, passages, found.notes], separators=(",", ":")).encode())


def _load(file: BinaryIO) -> Found:
    glyphs, stored, notes = json.load(file)
    passages = [Passage(w, np.array(g), np.array(p), *counts) for w, g, p, *counts in stored]
    return Found(glyphs, passages, notes)

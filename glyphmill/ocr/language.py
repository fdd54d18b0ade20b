"""Correct a reader's unsure glyphs with a language model of the user's texts and of the volume."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from align.counting import write_counts
from align.library import Library
from align.ngrams import CHOICES, SURE, Counts, Lattice
from align.pages import search_keys
from extractor.page import Page, Readings
from extractor.readers.model import StoredModel
from glyphmill.job.inventory import list_works
from glyphmill.job.settings import Reading
from glyphmill.pipeline.texts import open_texts
from glyphmill.store.cache import Cache, key_of
from glyphmill.system.disk import replacing

LANGUAGE_VERSION = 1
VALIDATION = "validation.npz"
WEIGHTS = (0, 0.15, 0.3, 0.45, 0.6, 0.8, 1.0)
# For want of validation pages: they come with a style model, and too few would mislead.
USUAL_WEIGHT, FEWEST_UNSURE = 0.6, 30
# A phrase of the volume itself says more about its next page than one of another work.
OWN_WEIGHT = 3
COUNTED_AT_ONCE = 1_000_000


@dataclass(frozen=True)
class Validation:
    """What a style model read on pages that it was not trained on, and their labels."""

    readings: Readings
    labels: list[str]
    follows: np.ndarray  # bool: the glyph comes straight after the one before it

    def save(self, path: Path) -> None:
        top = self.readings.characters[:, :CHOICES], self.readings.probabilities[:, :CHOICES]
        np.savez_compressed(path, *top, np.array(self.labels, str), self.follows)

    @staticmethod
    def load(path: Path) -> "Validation":
        with np.load(path) as stored:
            characters, probabilities, labels, follows = stored.values()
        return Validation(Readings(characters, probabilities), labels.tolist(), follows)


@dataclass(frozen=True)
class LanguageModel:
    counts: Counts
    weight: float
    fitted: bool

    def corrected(self, page: Page, own: Counts) -> Page:
        if not len(page):
            return page
        sources = [(self.counts, 1.0), (own, OWN_WEIGHT)]
        posteriors = Lattice.of(page.characters, page.probabilities, sources).posteriors(
            self.weight
        )
        # What the reader gave to other candidates remains doubt.
        posteriors *= page.probabilities[:, :CHOICES].sum(axis=1, keepdims=True)
        sure = page.probabilities[:, 0] >= SURE
        posteriors[sure] = page.probabilities[sure, :CHOICES]
        order = np.argsort(-posteriors, axis=1, kind="stable")
        return replace(
            page,
            characters=np.take_along_axis(page.characters, order, 1),
            probabilities=np.take_along_axis(posteriors, order, 1),
        )


def sure_keys(page: Page) -> np.ndarray:
    """A page's part of its volume's own model. Unsure glyphs are left out, so none votes for itself."""
    keys = search_keys(page.characters[:, 0].tolist()) * (page.probabilities[:, 0] >= SURE)
    return np.append(keys, np.uint32(0))


def open_language_model(
    folders: Sequence[Path], reading: Reading, model: Path | None, cache: Cache
) -> LanguageModel:
    texts = open_texts(list_works(folders), reading, cache)
    path = cache.path(
        "ngrams", key_of(LANGUAGE_VERSION, [segment.name for segment in texts.segments])
    )
    try:
        counts = Counts.load(path)
    except (OSError, ValueError, EOFError):
        with replacing(path) as partial:
            write_counts(library_runs(texts.library), partial)
        counts = Counts.load(path)
    stored = StoredModel.open(model).network(VALIDATION) if model else None
    weight = fit_weight(counts, Validation.load(stored)) if stored else None
    return LanguageModel(counts, USUAL_WEIGHT if weight is None else weight, weight is not None)


def library_runs(library: Library) -> Iterator[np.ndarray]:
    for start in range(0, len(library), COUNTED_AT_ONCE):
        end = start + COUNTED_AT_ONCE
        works = [work for work in library.works if work.start < end and work.end > start]
        parts = (library.glyphs(max(start, work.start), min(end, work.end)) for work in works)
        yield np.concatenate([np.append(search_keys(part), np.uint32(0)) for part in parts])


def fit_weight(counts: Counts, validation: Validation) -> float | None:
    """The weight that makes the validation labels likeliest.

    Those labels came from a transcription, which is often among the model's texts. Their own
    n-grams are taken out, or the weight would suit only pages that the model knows by heart.
    """
    readings, truth = validation.readings, search_keys(validation.labels)
    if (readings.probabilities[:, 0] < SURE).sum() < FEWEST_UNSURE:
        return None
    seen = Counts.of([truth])
    lattice = Lattice.of(readings.characters, readings.probabilities, [(counts, 1.0), (seen, -1.0)])
    right = search_keys(readings.characters.ravel().tolist()).reshape(-1, CHOICES) == truth[:, None]
    judged = validation.follows & np.roll(validation.follows, -1)

    def likelihood(weight: float) -> float:
        return float(np.log((lattice.posteriors(weight) * right).sum(axis=1) + 0.01)[judged].sum())

    return max(WEIGHTS, key=likelihood)

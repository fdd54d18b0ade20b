"""Correct a reader's unsure glyphs with n-grams of the user's texts, a masked model, or both."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np

from align.counting import write_counts
from align.library import Library
from align.ngrams import CHOICES, SURE, Counts, Lattice
from align.pages import search_keys
from extractor.page import Page, Readings
from extractor.readers.model import StoredModel
from glyphmill.errors import GlyphmillError
from glyphmill.job.inventory import list_works
from glyphmill.job.settings import Reading
from glyphmill.ocr.masked import MaskedModel, is_model_folder, open_masked_model, reweighed
from glyphmill.pipeline.texts import open_texts
from glyphmill.scripts import SCRIPTS
from glyphmill.store.cache import Cache, key_of
from glyphmill.system.disk import replacing

LANGUAGE_VERSION = 1
VALIDATION = "validation.npz"
WEIGHTS = (0, 0.15, 0.3, 0.45, 0.6, 0.8, 1.0)
# For want of validation pages: they come with a style model, and too few would mislead.
USUAL_WEIGHT, FEWEST_UNSURE = 0.6, 30
# N-grams and a masked model say much the same, so together each counts for less.
USUAL_JOINT_WEIGHT = 0.4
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
class Weights:
    ngrams: float
    masked: float


@dataclass(frozen=True)
class LanguageModel:
    counts: Counts | None
    masked: MaskedModel | None
    weights: Weights
    fitted: bool

    def in_words(self) -> str:
        parts = [f"n-grams {self.weights.ngrams}"] * (self.counts is not None)
        parts += [f"masked model {self.weights.masked}"] * (self.masked is not None)
        how = "fitted on the model's validation pages" if self.fitted else "the default"
        return f"Language model weight: {', '.join(parts)} ({how})"

    def corrected(self, page: Page, own: Counts) -> Page:
        if not len(page):
            return page
        sources = [] if self.counts is None else [(self.counts, 1.0), (own, OWN_WEIGHT)]
        posteriors = _posteriors(page.readings, sources, [self.weights.ngrams])[0]
        if self.masked and self.weights.masked:
            support = _support(self.masked, page.readings, posteriors)
            posteriors = reweighed(posteriors, support, self.weights.masked)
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


def _posteriors(
    readings: Readings, sources: Sequence[tuple[Counts, float]], weights: Sequence[float]
) -> list[np.ndarray]:
    """For each weight of the n-grams, the probabilities (n, CHOICES) of the first candidates."""
    if not sources:
        first = readings.probabilities[:, :CHOICES].astype(float)
        return [first / np.maximum(first.sum(axis=1, keepdims=True), 1e-30) for _ in weights]
    lattice = Lattice.of(readings.characters, readings.probabilities, sources)
    return [lattice.posteriors(weight) for weight in weights]


def _support(masked: MaskedModel, readings: Readings, posteriors: np.ndarray) -> np.ndarray:
    """The masked model's view of the unsure glyphs, among the best reading so far."""
    candidates = readings.characters[:, :CHOICES]
    context = candidates[np.arange(len(candidates)), posteriors.argmax(axis=1)]
    return masked.support(context.tolist(), candidates, readings.probabilities[:, 0] < SURE)


def sure_keys(page: Page) -> np.ndarray:
    """A page's part of its volume's own model. Unsure glyphs are left out, so none votes for itself."""
    keys = search_keys(page.characters[:, 0].tolist()) * (page.probabilities[:, 0] >= SURE)
    return np.append(keys, np.uint32(0))


def open_language_model(
    folders: Sequence[Path], reading: Reading, model: Path | None, cache: Cache
) -> LanguageModel:
    """Each of `folders` holds texts or a masked model."""
    models = list(dict.fromkeys(folder for folder in folders if is_model_folder(folder)))
    texts = [folder for folder in folders if folder not in models]
    if len(models) > 1:
        raise GlyphmillError(f"{models[1]}: --lm takes only one masked language model")
    if models and not SCRIPTS[reading.script].vertical:
        raise GlyphmillError(
            f"{models[0]}: a masked language model needs a token for each glyph, so it cannot"
            f" correct {reading.script.title()} print: give --lm texts instead"
        )
    masked = open_masked_model(models[0], reading.device) if models else None
    counts = _open_counts(texts, reading, cache) if texts else None
    stored = StoredModel.open(model).network(VALIDATION) if model else None
    fitted = fit_weights(counts, masked, Validation.load(stored)) if stored else None
    usual = USUAL_JOINT_WEIGHT if texts and models else USUAL_WEIGHT
    return LanguageModel(counts, masked, fitted or Weights(usual, usual), fitted is not None)


def _open_counts(folders: Sequence[Path], reading: Reading, cache: Cache) -> Counts:
    texts = open_texts(list_works(folders), reading, cache)
    path = cache.path(
        "ngrams", key_of(LANGUAGE_VERSION, [segment.name for segment in texts.segments])
    )
    try:
        return Counts.load(path)
    except (OSError, ValueError, EOFError):
        with replacing(path) as partial:
            write_counts(library_runs(texts.library), partial)
        return Counts.load(path)


def library_runs(library: Library) -> Iterator[np.ndarray]:
    for start in range(0, len(library), COUNTED_AT_ONCE):
        end = start + COUNTED_AT_ONCE
        works = [work for work in library.works if work.start < end and work.end > start]
        parts = (library.glyphs(max(start, work.start), min(end, work.end)) for work in works)
        yield np.concatenate([np.append(search_keys(part), np.uint32(0)) for part in parts])


def fit_weights(
    counts: Counts | None, masked: MaskedModel | None, validation: Validation
) -> Weights | None:
    """The weights that make the validation labels likeliest.

    Those labels came from a transcription, which is often among the model's texts. Their own
    n-grams are taken out, or the weight would suit only pages that the model knows by heart.
    """
    readings, truth = validation.readings, search_keys(validation.labels)
    if (readings.probabilities[:, 0] < SURE).sum() < FEWEST_UNSURE:
        return None
    sources = [] if counts is None else [(counts, 1.0), (Counts.of([truth]), -1.0)]
    by_weight = dict(zip(WEIGHTS, _posteriors(readings, sources, WEIGHTS), strict=True))
    right = search_keys(readings.characters.ravel().tolist()).reshape(-1, CHOICES) == truth[:, None]
    judged = validation.follows & np.roll(validation.follows, -1)

    def likelihood(posteriors: np.ndarray) -> float:
        return float(np.log((posteriors * right).sum(axis=1) + 0.01)[judged].sum())

    alone = max(WEIGHTS, key=lambda weight: likelihood(by_weight[weight]))
    if masked is None:
        return Weights(ngrams=alone, masked=0)
    support = _support(masked, readings, by_weight[alone])
    return max(
        (Weights(*pair) for pair in product(WEIGHTS, WEIGHTS)),
        key=lambda both: likelihood(reweighed(by_weight[both.ngrams], support, both.masked)),
    )

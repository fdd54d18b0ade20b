"""Henke's correction: hide each unsure glyph, and ask a masked language model what belongs there."""

import json
from collections.abc import Iterator, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Protocol

import numpy as np

from align.variants import known_variants, matching_key, simplified
from extractor.readers.baseline import is_han
from glyphmill.errors import GlyphmillError

CONFIGURATION = "config.json"
NO_TRANSFORMERS = "a masked language model needs transformers: install glyphmill's [lm] extra"
# Glyphs this far apart are hidden together. Models are trained with about one in seven hidden.
MASKS_APART = 6
# The share of a window, at each end, that is only context for the glyphs between.
MARGIN = 1 / 8
# The reader has already favoured common characters, so this much of their frequency is undone.
FREQUENCY_UNDONE = 0.5


class Network(Protocol):
    vocabulary: dict[str, int]
    mask: int
    unknown: int
    window: int

    def fill(self, tokens: Sequence[int]) -> np.ndarray:
        """Log probabilities (masks, size of the vocabulary), for at most `window` tokens."""


class MaskedModel:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._tokens: dict[str, int] = {"": -1}
        # What it expects with nothing to go by stands in for each character's frequency.
        self._usual = network.fill([network.mask] * network.window).mean(axis=0)

    def support(
        self, context: Sequence[str], candidates: np.ndarray, asked: np.ndarray
    ) -> np.ndarray:
        """The log of how well each candidate (n, k) suits its place in the reading `context`.

        It is NaN for a candidate that the vocabulary lacks, and for glyphs that were not `asked`.
        """
        network, support = self._network, np.full(candidates.shape, np.nan)
        choices = np.array([self._token(char) for char in candidates.ravel().tolist()], int)
        choices = choices.reshape(candidates.shape)
        tokens = np.array([self._token(char) for char in context], int)
        tokens[tokens < 0] = network.unknown
        has_choice = (choices >= 0).sum(axis=1) > 1
        for window, hidden in passes(asked & has_choice, network.window):
            given = tokens[window].copy()
            given[hidden - window.start] = network.mask
            expected = network.fill(given.tolist()) - FREQUENCY_UNDONE * self._usual
            found = np.take_along_axis(expected, choices[hidden], axis=1)
            support[hidden] = np.where(choices[hidden] >= 0, found, np.nan)
        return support

    def _token(self, char: str) -> int:
        """Of the character, or else of a variant of it; -1 if the vocabulary has neither."""
        if char not in self._tokens:
            key, vocabulary = matching_key(char), self._network.vocabulary
            forms = [char, key, simplified(key), *sorted(known_variants().forms(char))]
            self._tokens[char] = next((vocabulary[f] for f in forms if f in vocabulary), -1)
        return self._tokens[char]


def passes(asked: np.ndarray, length: int) -> Iterator[tuple[slice, np.ndarray]]:
    """Windows of at most `length` glyphs, each with those to hide. Every asked one is hidden once."""
    margin = int(MARGIN * length)
    stride = len(asked) if len(asked) <= length else length - 2 * margin
    for first in range(0, len(asked), max(1, stride)):
        start = max(0, min(first - margin, len(asked) - length))
        groups: list[list[int]] = []
        for place in (first + np.flatnonzero(asked[first : first + stride])).tolist():
            if free := [group for group in groups if place - group[-1] >= MASKS_APART]:
                free[0].append(place)
            else:
                groups.append([place])
        for group in groups:
            yield slice(start, start + length), np.array(group)


def reweighed(probabilities: np.ndarray, support: np.ndarray, weight: float) -> np.ndarray:
    """The candidates with a `support` share out what they had. The others keep their own."""
    known = ~np.isnan(support)
    theirs = probabilities * known
    weighed = theirs * np.exp(weight * np.nan_to_num(support))
    scale = theirs.sum(axis=1) / np.maximum(weighed.sum(axis=1), 1e-300)
    return np.where(known, weighed * scale[:, None], probabilities)


def is_model_folder(path: Path) -> bool:
    """Whether it is a Hugging Face model, and not texts."""
    try:
        return "model_type" in json.loads((path / CONFIGURATION).read_bytes())
    except (OSError, ValueError, TypeError):
        # With weights beside it, a damaged configuration is an error, and no text.
        return any(path.glob("*.safetensors")) or any(path.glob("pytorch_model*.bin"))


def open_masked_model(folder: Path, device: str) -> MaskedModel:
    if not all(map(find_spec, ("torch", "transformers"))):
        raise GlyphmillError(f"{folder}: {NO_TRANSFORMERS}")
    from train.devices import open_device
    from train.masked import MaskedNetwork

    network = MaskedNetwork(folder, open_device(device))
    if not any(map(is_han, network.vocabulary)):
        raise GlyphmillError(f"{folder}: the model's vocabulary has no single Han characters")
    return MaskedModel(network)

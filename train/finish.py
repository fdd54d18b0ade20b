"""Turn a trained network into one that reads: centres for every class, and the odds on each."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from train.centres import placed_centres
from train.classifier import SCALE, Finished, GlyphNet, Trainer
from train.examples import Examples
from train.odds import Truth, fit_prior, frequencies
from train.synthetic.typefaces import FontCells

# Further crops of a class would not move its mean.
MOST_SIGHTED = 24


@dataclass(frozen=True)
class Placed:
    """A network with a centre for each class that it is to read."""

    network: GlyphNet
    classes: list[str]
    centres: np.ndarray
    sizes: np.ndarray  # each class's training crops
    frequency: np.ndarray  # as `frequencies` gives it

    def fit_prior(self, trainer: Trainer, cells: np.ndarray, truth: Truth) -> np.ndarray:
        logits = SCALE * trainer.directions(self.network, cells) @ self.centres.T
        return fit_prior(logits, np.array(self.classes), self.frequency, truth)

    def export(self, prior: np.ndarray) -> bytes:
        odds = self.frequency @ prior[1:]
        return Finished(self.network, prior[0] * SCALE * self.centres, odds - odds.mean()).export()


def place(
    trainer: Trainer,
    network: GlyphNet,
    classes: list[str],
    examples: Examples,
    rows: np.ndarray,
    *,
    fonts: FontCells,
    taught: np.ndarray,
    shares: Mapping[str, float],
) -> Placed:
    """`rows` are those it was trained on. `taught` marks its classes that it knew without them."""
    targets = examples.numbered(classes)[rows]
    sizes = np.bincount(targets, minlength=len(classes))
    chosen = np.random.default_rng(trainer.seed).random(len(rows)) * sizes[targets] < MOST_SIGHTED
    crops = trainer.sightings(network, examples.cells[rows[chosen]], targets[chosen], len(classes))
    drawn = trainer.sightings(network, fonts.cells, fonts.targets, len(classes), wear=True)
    learned, own = np.zeros_like(crops.sums), network.centres.detach().cpu().numpy()
    learned[: len(own)] = own * (taught | (sizes[: len(own)] > 0))[:, None]
    expected = np.array([shares.get(char, 0) for char in classes])
    centres = placed_centres(classes, learned, crops, drawn)
    return Placed(network, classes, centres, sizes, frequencies(expected, sizes))

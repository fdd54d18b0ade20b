"""The stages of a style's training: fonts or a related model, each fold, and then all pages."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from curate.splits import FOLDS
from extractor.readers.model import CLASSIFIER, StoredModel, fold_file
from train.classifier import BATCH, GlyphNet, Trainer, averaged
from train.examples import Examples
from train.restore import restore
from train.synthetic.fonts import Font
from train.synthetic.typefaces import FontCells

# Raise it whenever the same data and options would give other weights.
TRAINER_VERSION = 2
FEWEST_ROWS = 50
# Steps at an effort of 1. They keep the whole training within a quarter of an hour on two cores.
PRETRAINING_STEPS, FEWEST_STEPS = 2600, 200
# In a later round the folds have less to learn, and give steps to the full network.
LATER_FOLD_SHARE, LATER_FULL_SHARE = 0.35, 1.5
RATE = 2.5e-3
# What a related model knows is worth keeping, so the rate is lower until there are this many crops.
AMPLE_ROWS = 5000
# Crops on which a related model's norms are measured.
NORM_SAMPLE = 512


@dataclass(frozen=True)
class Course:
    epochs: float  # times that each crop is seen, on average
    most_steps: int

    def steps(self, rows: int) -> float:
        return min(max(self.epochs * rows / (0.75 * BATCH), FEWEST_STEPS), self.most_steps)


FOLD_COURSE, FULL_COURSE = Course(4.5, 700), Course(6, 1700)


@dataclass(frozen=True)
class Recipe:
    fonts: Sequence[Font] = ()  # none, for no pre-training
    effort: float = 1.0
    seed: int = 0
    device: str = "cpu"
    related: StoredModel | None = None  # to start from, in place of pre-training


@dataclass(frozen=True)
class Weights:
    """What a later round goes on from. Each fold's network goes on from its own, so none sees more."""

    classes: list[str]  # those with a learned centre; the model has more
    networks: dict[str, GlyphNet]
    history: list[str]  # the digest of each round's examples


def rows_by_network(examples: Examples) -> dict[str, np.ndarray]:
    """The rows that each network is trained on. The full one comes last."""
    without = {fold_file(fold): np.flatnonzero(examples.folds != fold) for fold in range(FOLDS)}
    enough = {name: rows for name, rows in without.items() if len(rows) >= FEWEST_ROWS}
    return enough | {CLASSIFIER: np.arange(len(examples))}


def train_networks(
    trainer: Trainer,
    examples: Examples,
    recipe: Recipe,
    scratch: Path,
    *,
    known: list[str],
    classes: list[str],
    fonts: FontCells,
    earlier: Weights | None,
) -> Weights:
    """`classes` begins with the `known`: those of the earlier round, the related model or the fonts."""
    font_files = [(font.path.name, font.path.stat().st_size) for font in recipe.fonts]
    options = (recipe.seed, recipe.effort, font_files, recipe.related and recipe.related.identity)
    history = [*(earlier.history if earlier else ()), examples.digest]

    def checkpoint(stage: str, *inputs: object) -> Path:
        identity = (TRAINER_VERSION, options, trainer.blur, known, inputs)
        return scratch / f"{stage}-{hashlib.sha256(ascii(identity).encode()).hexdigest()[:24]}.npz"

    def tuned(start: GlyphNet, rows: np.ndarray, steps: float, name: str) -> GlyphNet:
        network = trainer.extended(start, len(classes), fonts)
        caution = min(1, len(rows) / AMPLE_ROWS) ** 0.5 if recipe.related else 1
        trainer.fine_tune(
            network,
            examples,
            rows,
            classes,
            fonts,
            steps=max(1, round(steps * recipe.effort)),
            rate=RATE * caution,
            name=name,
            checkpoint=checkpoint("style", name, history),
        )
        return network

    start, before = trainer.new(len(known) or len(classes)), earlier.networks if earlier else {}
    if recipe.related and not earlier:
        sample = examples.cells[:: max(1, len(examples) // NORM_SAMPLE)]
        restore(start, recipe.related, trainer.ink(sample))
    elif known and not earlier:
        steps = max(1, round(PRETRAINING_STEPS * recipe.effort))
        trainer.pretrain(start, fonts.of_first(len(known)), steps, checkpoint("fonts"))
    fold_share, full_share = (LATER_FOLD_SHARE, LATER_FULL_SHARE) if earlier else (1, 1)
    rows_of, networks = rows_by_network(examples), {}
    for fold in range(FOLDS):
        if (name := fold_file(fold)) in rows_of:
            own, rows = before.get(name, start), rows_of[name]
            length = fold_share * FOLD_COURSE.steps(len(rows))
            networks[name] = tuned(own, rows, length, f"Training without fold {fold}")
    start = before.get(CLASSIFIER) or averaged(list(networks.values()) or [start])
    length = full_share * FULL_COURSE.steps(len(examples))
    networks[CLASSIFIER] = tuned(start, rows_of[CLASSIFIER], length, "Training on all pages")
    return Weights(classes, networks, history)

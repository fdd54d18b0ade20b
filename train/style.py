"""Train one style's networks from its shards."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from curate.reading import DatasetError, find_shards
from curate.splits import FOLDS
from extractor.cells import SIDE
from extractor.page import Readings
from extractor.readers.model import CLASSIFIER, Classifier, fold_file
from extractor.runtime import Runtime
from train.classifier import BATCH, GlyphNet, Trainer, averaged
from train.devices import open_device
from train.examples import Examples, HeldOut, read_examples, read_held_out
from train.quantise import quantised
from train.scores import Same, accuracy, fit_fusion
from train.synthetic.fonts import Font, common_characters
from train.synthetic.typefaces import FontCells, draw_cells

# Raise it whenever the same data and options would give other weights.
TRAINER_VERSION = 1
FEWEST_ROWS, FEWEST_CLASSES = 50, 2
FONT_CLASSES = 4000
# Steps at an effort of 1. They keep the whole training within a quarter of an hour on two cores.
PRETRAINING_STEPS, FEWEST_STEPS, MOST_STEPS = 2000, 200, 1100
# Times that each crop is seen, on average, by a fold's network and then by the full one.
FOLD_EPOCHS, FULL_EPOCHS = 4.5, 4
# In a later round the folds have less to learn, and give this share of their steps to the full network.
LATER_SHIFT = 0.6


class TooSmallError(DatasetError):
    """A style has too few rows to train on."""


@dataclass(frozen=True)
class Recipe:
    fonts: Sequence[Font] = ()  # none, for no pre-training
    effort: float = 1.0
    seed: int = 0
    device: str = "cpu"


@dataclass(frozen=True)
class Weights:
    """What a later round goes on from. Each fold's network goes on from its own, so none sees more."""

    classes: list[str]
    networks: dict[str, GlyphNet]
    history: list[str]  # the digest of each round's examples


@dataclass(frozen=True)
class Trained:
    weights: Weights
    networks: dict[str, bytes]
    description: dict[str, Any]
    validation: HeldOut
    validation_readings: Readings


def train_style(
    dataset: Path,
    style: str,
    recipe: Recipe,
    scratch: Path,
    *,
    frequent: Sequence[str],
    baseline: Callable[[HeldOut], Readings],
    same: Same,
    earlier: Weights | None = None,
) -> Trained:
    """`frequent` holds the characters most worth knowing; `scratch` keeps checkpoints."""
    examples = read_examples(find_shards(dataset, style, "train"), scratch)
    if len(examples) < FEWEST_ROWS or len(examples.labels) < FEWEST_CLASSES:
        raise TooSmallError(
            f"{dataset / style}: too small to train on: {len(examples)} training rows in"
            f" {len(examples.labels)} classes, where {FEWEST_ROWS} in {FEWEST_CLASSES} are needed"
        )
    weights = _train(examples, recipe, scratch, frequent, earlier)
    classes, networks = weights.classes, {name: n.export() for name, n in weights.networks.items()}
    # The folds' networks read every page of an extraction. The full one is for other tools too.
    networks |= {n: quantised(networks[n], examples.cells) for n in networks.keys() - {CLASSIFIER}}
    model = Classifier(Runtime(), networks[CLASSIFIER], classes)

    def read(held: HeldOut) -> tuple[Readings, Readings]:
        return Readings.top(model.posteriors(held.cells), model.classes), baseline(held)

    validation, test = (
        read_held_out(find_shards(dataset, style, s)) for s in ("validation", "test")
    )
    on_validation, on_test = read(validation), read(test)
    fusion = fit_fusion(*on_validation, validation.labels, same)
    scores: dict[str, Any] = {"rows": len(test.labels)}
    if test.labels:
        readers = zip(
            ("model", "baseline", "fused"), (*on_test, fusion.fuse(*on_test)), strict=True
        )
        scores |= {name: accuracy(readings, test.labels, same) for name, readings in readers}
    description = {
        "dataset": {
            "rows": len(examples),
            "classes": len(examples.labels),
            "sha256": examples.digest,
        },
        "training": {
            "fonts": [f.path.name for f in recipe.fonts],
            "effort": recipe.effort,
            "seed": recipe.seed,
            "rounds": len(weights.history),
        },
        "scores": scores,
        "fusion": asdict(fusion),
        "classes": classes,
    }
    return Trained(weights, networks, description, validation, fusion.fuse(*on_validation))


def _train(
    examples: Examples,
    recipe: Recipe,
    scratch: Path,
    frequent: Sequence[str],
    earlier: Weights | None,
) -> Weights:
    # Small glyphs are blurred by being enlarged to a cell. Two grades, so that reruns share one.
    blur = (0.7, 1.9) if examples.glyph_size < 0.75 * SIDE else (0.3, 1.2)
    trainer = Trainer(open_device(recipe.device), recipe.seed, blur)
    everyday = dict.fromkeys([*frequent, *common_characters()])
    drawn = [c for c in everyday if any(c in font.characters for font in recipe.fonts)]
    known = earlier.classes if earlier else drawn[:FONT_CLASSES]
    classes = list(dict.fromkeys([*known, *examples.labels]))
    fonts = draw_cells(recipe.fonts, classes)
    font_files = [(font.path.name, font.path.stat().st_size) for font in recipe.fonts]
    history = [*(earlier.history if earlier else ()), examples.digest]

    def checkpoint(stage: str, *inputs: object) -> Path:
        identity = (TRAINER_VERSION, recipe.seed, recipe.effort, blur, font_files, known, inputs)
        return scratch / f"{stage}-{hashlib.sha256(ascii(identity).encode()).hexdigest()[:24]}.npz"

    def tuned(
        start: GlyphNet, rows: np.ndarray, epochs: float, share: float, name: str
    ) -> GlyphNet:
        network = trainer.extended(start, len(classes), fonts)
        usual = np.clip(epochs * len(rows) / (0.75 * BATCH), FEWEST_STEPS, MOST_STEPS)
        steps, path = (
            max(1, round(usual * share * recipe.effort)),
            checkpoint("style", name, history),
        )
        trainer.fine_tune(
            network, examples, rows, classes, fonts, steps=steps, name=name, checkpoint=path
        )
        return network

    start, before = trainer.new(len(known) or len(classes)), earlier.networks if earlier else {}
    if known and not earlier:
        first = fonts.targets < len(known)
        steps = max(1, round(PRETRAINING_STEPS * recipe.effort))
        trainer.pretrain(
            start, FontCells(fonts.cells[first], fonts.targets[first]), steps, checkpoint("fonts")
        )
    networks = {}
    for fold in range(FOLDS):
        if len(rows := np.flatnonzero(examples.folds != fold)) >= FEWEST_ROWS:
            own, share = before.get(fold_file(fold), start), 1 - LATER_SHIFT * bool(earlier)
            networks[fold_file(fold)] = tuned(
                own, rows, FOLD_EPOCHS, share, f"Training without fold {fold}"
            )
    start = before.get(CLASSIFIER) or averaged(list(networks.values()) or [start])
    rows, share = np.arange(len(examples)), 1 + LATER_SHIFT * bool(earlier)
    networks[CLASSIFIER] = tuned(start, rows, FULL_EPOCHS, share, "Training on all pages")
    return Weights(classes, networks, history)

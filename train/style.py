"""Make one style's model from its shards."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from curate.reading import DatasetError, find_shards
from extractor.cells import SIDE
from extractor.page import Readings
from extractor.readers.model import CLASSIFIER, Classifier, likeliest
from extractor.runtime import Runtime
from train.centres import described
from train.classifier import Trainer
from train.cores import sharing_cores
from train.courses import FEWEST_ROWS, Recipe, Weights, rows_by_network, train_networks
from train.devices import open_device
from train.examples import Examples, HeldOut, read_examples, read_held_out
from train.finish import Placed, place
from train.odds import Same, Truth, fit_fusion, forgetful
from train.quantise import quantised
from train.scores import score
from train.synthetic.fonts import common_characters
from train.synthetic.typefaces import draw_cells

FEWEST_CLASSES = 2
# Characters that are learned from fonts. Further ones get a centre without training.
FONT_CLASSES = 4000


class TooSmallError(DatasetError):
    """A style has too few rows to train on."""


@dataclass(frozen=True)
class Trained:
    weights: Weights
    networks: dict[str, bytes]
    description: dict[str, Any]
    validation: HeldOut
    validation_readings: Readings


@sharing_cores()
def train_style(
    dataset: Path,
    style: str,
    recipe: Recipe,
    scratch: Path,
    *,
    shares: Mapping[str, float],
    baseline: Callable[[HeldOut], Readings],
    same: Same,
    earlier: Weights | None = None,
) -> Trained:
    """`shares` holds the library's characters, the likeliest first; `scratch` keeps checkpoints."""
    examples = read_examples(find_shards(dataset, style, "train"), scratch)
    if len(examples) < FEWEST_ROWS or len(examples.labels) < FEWEST_CLASSES:
        raise TooSmallError(
            f"{dataset / style}: too small to train on: {len(examples)} training rows in"
            f" {len(examples.labels)} classes, where {FEWEST_ROWS} in {FEWEST_CLASSES} are needed"
        )
    # Small glyphs are blurred by being enlarged to a cell. Two grades, so that reruns share one.
    blur = (0.7, 1.9) if examples.glyph_size < 0.75 * SIDE else (0.3, 1.2)
    trainer = Trainer(open_device(recipe.device), recipe.seed, blur)
    weights, placed = _train(trainer, examples, recipe, scratch, shares, earlier)
    full = placed.pop(CLASSIFIER)
    sizes = {
        char: size for char, size in zip(full.classes, full.sizes.tolist(), strict=True) if size
    }

    validation, test = (
        read_held_out(find_shards(dataset, style, split)) for split in ("validation", "test")
    )
    truth = _truth(validation, sizes, same)
    prior = full.fit_prior(trainer, validation.cells, truth)
    # The folds' networks read every page of an extraction. The full one is for other tools too.
    networks = {name: quantised(own.export(prior), examples.cells) for name, own in placed.items()}
    networks[CLASSIFIER] = full.export(prior)
    model = Classifier(Runtime(), networks[CLASSIFIER], full.classes)
    humbled = likeliest(forgetful(model.posteriors(validation.cells), full.sizes), model.classes)
    on_validation, on_test = (
        (humbled, baseline(validation)),
        (model.read(test.cells), baseline(test)),
    )
    fusion = fit_fusion(*on_validation, truth, sizes)
    readers = {"model": on_test[0], "baseline": on_test[1], "fused": fusion.fuse(*on_test)}
    description = {
        "dataset": {
            "rows": len(examples),
            "classes": len(examples.labels),
            "sha256": examples.digest,
        },
        "training": {
            "fonts": [f.path.name for f in recipe.fonts],
            "from": recipe.related.description["style"] if recipe.related else None,
            "effort": recipe.effort,
            "seed": recipe.seed,
            "rounds": len(weights.history),
            "learned_classes": len(weights.classes),
        },
        "scores": score(readers, _truth(test, sizes, same)),
        "fusion": vars(fusion) | {"class_sizes": sizes},
        "classes": full.classes,
    }
    return Trained(weights, networks, description, validation, fusion.fuse(*on_validation))


def _train(
    trainer: Trainer,
    examples: Examples,
    recipe: Recipe,
    scratch: Path,
    shares: Mapping[str, float],
    earlier: Weights | None,
) -> tuple[Weights, dict[str, Placed]]:
    everyday = dict.fromkeys([*shares, *common_characters()])
    drawn = [c for c in everyday if any(c in font.characters for font in recipe.fonts)]
    related = recipe.related.description if recipe.related else {"classes": [], "training": {}}
    inherited = related["classes"][: related["training"].get("learned_classes")]
    known = earlier.classes if earlier else inherited or drawn[:FONT_CLASSES]
    learned = list(dict.fromkeys([*known, *examples.labels]))
    listed = [char for char, row in zip(shares, described(list(shares)), strict=True) if row >= 0]
    # Without classes for what the library lacks, a model would be sure of their look-alikes.
    others = common_characters() if listed else ""
    classes = list(dict.fromkeys([*learned, *listed, *drawn, *others]))
    fonts = draw_cells(recipe.fonts, classes)
    replayed = fonts.of_first(len(learned))
    weights = train_networks(
        trainer,
        examples,
        recipe,
        scratch,
        known=known,
        classes=learned,
        fonts=replayed,
        earlier=earlier,
    )
    taught = np.arange(len(learned)) < len(inherited)
    taught[replayed.targets] = True
    placed = {}
    for name, rows in rows_by_network(examples).items():
        # A fold's network has only to find the place in the text, and speed matters more there.
        own, own_fonts = (classes, fonts) if name == CLASSIFIER else (learned, fonts.of_first(0))
        network = weights.networks[name]
        placed[name] = place(
            trainer, network, own, examples, rows, fonts=own_fonts, taught=taught, shares=shares
        )
    return weights, placed


def _truth(held: HeldOut, class_sizes: Mapping[str, int], same: Same) -> Truth:
    def size_of(label: str) -> int:
        return class_sizes.get(label) or sum(n for c, n in class_sizes.items() if same(c, label))

    sizes = {label: size_of(label) for label in set(held.labels)}
    return Truth(held.labels, np.array([sizes[label] for label in held.labels], int), same)

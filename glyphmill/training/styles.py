"""Train a run's styles and store their models. torch is imported only from here on."""

import hashlib
import json
import re
from collections.abc import Sequence
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from align.variants import known_variants
from curate.reading import styles_in
from extractor.columns.detect import WORKING_SIZE
from extractor.errors import SetupError
from extractor.page import Readings
from extractor.read import PageReader, ReadOptions
from extractor.readers.given import TRUST
from extractor.readers.model import (
    DESCRIPTION,
    DETECTOR,
    MODEL_FORMAT,
    QUICK_DETECTOR,
    StoredModel,
    classes_digest,
)
from glyphmill import __version__
from glyphmill.errors import GlyphmillError
from glyphmill.ocr.language import VALIDATION, Validation
from glyphmill.pipeline.characters import stored_shares
from glyphmill.pipeline.publish import bring_up_to_date
from glyphmill.scripts import SCRIPTS
from glyphmill.store.folder import RunFolder, refuse_foreign
from glyphmill.store.ledger import Ledger, open_ledger
from glyphmill.system.console import say, warn
from glyphmill.system.disk import replacing_folder

if TYPE_CHECKING:
    from train.courses import Recipe, Weights
    from train.examples import HeldOut
    from train.style import Trained

OUR_MODEL_FILES = re.compile(
    r"model\.json|validation\.npz|(classifier|detector(-8-bits)?|without-fold-\d)\.onnx"
)
NO_TORCH = "training needs torch: install glyphmill with its [train] extra"


def can_train() -> bool:
    return all(map(find_spec, ("torch", "onnx", "fontTools")))


def recipe_for(
    font_files: Sequence[Path],
    pretrain: bool,
    effort: float,
    seed: int,
    device: str,
    from_model: Path | None = None,
) -> "Recipe":
    if not isinstance(effort, int | float) or not 0 < effort <= 1000:
        raise GlyphmillError("--effort must be above 0 and at most 1000")
    if not isinstance(seed, int) or seed < 0:
        raise GlyphmillError(f"seed is {seed!r}, not a whole number from 0")
    if font_files and not pretrain:
        raise GlyphmillError("--font is for pre-training, which --no-pretrain turns off")
    if not can_train():
        raise GlyphmillError(f"{NO_TORCH}. `glyphmill extract` works without it")
    from train.courses import Recipe
    from train.devices import open_device
    from train.synthetic.fonts import FontError, find_fonts

    open_device(device)
    related = StoredModel.open(from_model) if from_model else None
    try:
        fonts = find_fonts(font_files) if pretrain else []
    except FontError as error:
        raise GlyphmillError(str(error)) from error
    if pretrain and not fonts and not related:
        say("No CJK font is installed or named with --font, so models will not be pre-trained.")
    return Recipe(fonts, effort, seed, device, related)


def train_styles(
    run: RunFolder,
    recipe: "Recipe",
    only: str | None = None,
    *,
    detector: bool = False,
    keep_detector: bool = False,
    earlier: "dict[str, Weights] | None" = None,
) -> "dict[str, Weights]":
    """Store each style's model. A style that is too small is reported and left out."""
    from train.style import TooSmallError

    if run.has_ledger():
        bring_up_to_date(run)
    available = styles_in(run.dataset)
    if not available or (only and only not in available):
        raise GlyphmillError(
            f"{run.dataset}: no rows{f' of the style {only!r}' if only else ''} to train on"
            + (f"; the styles are {', '.join(available)}" if available else "")
        )
    models = {}
    for style in [only] if only else available:
        try:
            models[style] = _train_one(
                run,
                style,
                recipe,
                (earlier or {}).get(style),
                detector=detector,
                keep_detector=keep_detector,
            )
        except TooSmallError as error:
            warn(str(error))
    return models


def _train_one(
    run: RunFolder,
    style: str,
    recipe: "Recipe",
    earlier: "Weights | None",
    *,
    detector: bool,
    keep_detector: bool,
) -> "Weights":
    from extractor.eight_bits.detector import quick_detector
    from glyphmill.training.lessons import read_lessons
    from train.adapt import adapt_detector
    from train.devices import open_device

    folder, scratch = run.model(style), run.cache.checkpoints
    refuse_foreign(folder, OUR_MODEL_FILES)
    script = SCRIPTS[run.record()["settings"]["script"]]
    if recipe.related:
        _check_related(recipe.related, folder, script.name)
    trained = train_model(run, style, recipe, scratch, earlier)
    if detector and script.detected and (lessons := read_lessons(run, style)):
        trained.networks[DETECTOR] = adapt_detector(
            lessons,
            open_device(recipe.device),
            effort=recipe.effort,
            seed=recipe.seed,
            scratch=scratch,
        )
        inks = [lesson.tile.ink for lesson in lessons]
        trained.networks[QUICK_DETECTOR] = quick_detector(trained.networks[DETECTOR], inks)
    elif keep_detector and (tuned := _stored_detectors(folder)):
        trained.networks.update(tuned)
        say("The fine-tuned detector of the earlier model is kept.")
    trained.description["dataset"]["run"] = run.path.resolve().name
    store_model(trained, folder)
    say(f"Model: {folder}\n{scores_in_words(trained.description['scores'])}")
    return trained.weights


def train_model(
    run: RunFolder, style: str, recipe: "Recipe", scratch: Path, earlier: "Weights | None" = None
) -> "Trained":
    """The classifiers of one style of a run's dataset. `scratch` keeps the checkpoints."""
    from train.style import train_style

    settings = run.record()["settings"]
    script, shares, side = SCRIPTS[settings["script"]], {}, 0
    if run.has_ledger():
        with open_ledger(run) as ledger:
            shares = stored_shares(ledger)
            side = _working_side(ledger, style) if script.detected else 0
    reader = (
        PageReader(ReadOptions(script.writing, settings["engine"], settings["lang"]))
        if script.detected
        else None
    )

    def baseline(held: "HeldOut") -> Readings:
        # Letters are read only in lines, so their stored reading has to do.
        return (
            reader.read_cells(held.cells) if reader else Readings.of([{c: TRUST} for c in held.ocr])
        )

    trained = train_style(
        run.dataset,
        style,
        recipe if script.detected else replace(recipe, fonts=()),
        scratch,
        shares=shares,
        baseline=baseline,
        same=known_variants().same,
        earlier=earlier,
    )
    facts = {"style": style, "script": script.name, "working_side": side}
    return replace(trained, description=facts | trained.description)


def _check_related(related: StoredModel, folder: Path, script: str) -> None:
    if related.description["script"] != script:
        raise GlyphmillError(
            f"{related.folder}: a model of {related.description['script'].title()} print cannot"
            f" start one of {script.title()}"
        )
    if related.folder.resolve() == folder.resolve():
        raise GlyphmillError(
            f"{related.folder}: this is the model being trained. It has seen these pages, which"
            " the folds' networks must not: start from another style, or raise --effort"
        )


def _working_side(ledger: Ledger, style: str) -> int:
    """The median long side of the style's pages, once they are scaled for the detector."""
    sides = [max(p.width, p.height) / p.glyph_size for p in ledger.pages(style=style, placed=True)]
    return round(WORKING_SIZE * np.median(sides or 0))


def _stored_detectors(folder: Path) -> dict[str, bytes]:
    try:
        model = StoredModel.open(folder)
    except SetupError:
        return {}
    paths = filter(None, map(model.network, (DETECTOR, QUICK_DETECTOR)))
    return {path.name: path.read_bytes() for path in paths}


def store_model(trained: "Trained", path: Path) -> None:
    held, classes = trained.validation, trained.description["classes"]
    with replacing_folder(path) as folder:
        for name, network in trained.networks.items():
            (folder / name).write_bytes(network)
        Validation(trained.validation_readings, held.labels, held.follows).save(folder / VALIDATION)
        files = {
            f.name: hashlib.sha256(f.read_bytes()).hexdigest() for f in sorted(folder.iterdir())
        }
        description = {"format": MODEL_FORMAT, "version": __version__, "files": files}
        description |= {"classes_sha256": classes_digest(classes), **trained.description}
        text = json.dumps(description, ensure_ascii=False, indent=1)
        (folder / DESCRIPTION).write_text(text, encoding="utf-8", errors="backslashreplace")


def scores_in_words(scores: dict[str, Any]) -> str:
    if not scores["rows"]:
        return "  Not scored: with so few pages there is no test split."
    lines = [f"  {'Test crops read right':<34}{'crops':>7}{'baseline':>10}{'model':>8}{'fused':>8}"]
    rows = [("at the first choice", scores, "top1"), ("among the first five", scores, "top5")]
    for size, own in scores["by_class_size"].items():
        rows.append((f"classes of {size} training crops", own, "top1"))
    for name, own, measure in rows:
        baseline, model, fused = (own[reader][measure] for reader in ("baseline", "model", "fused"))
        lines.append(f"    {name:<32}{own['rows']:>7,}{baseline:>10.1%}{model:>8.1%}{fused:>8.1%}")
    return "\n".join(lines)

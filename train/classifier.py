"""The style classifier: pre-training on fonts, and fine-tuning on a style's crops."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from extractor.cells import SIDE
from train.augment import varied, worn
from train.examples import Examples
from train.loop import optimise
from train.networks import convolution, to_onnx
from train.synthetic.typefaces import FontCells

WIDTH, BATCH = 256, 128
# Logits are cosines times this. Cosines keep classes of one crop from being crowded out.
SCALE = 22.0
# Font glyphs in each fine-tuning batch, so that characters the style lacks are not forgotten.
REPLAYED = 32


class GlyphNet(nn.Module):
    """Cells (n, 1, SIDE, SIDE) to probabilities."""

    def __init__(self, classes: int) -> None:
        super().__init__()
        self.body = nn.Sequential(
            nn.Conv2d(1, 32, 5, 2, 2, bias=False),
            nn.BatchNorm2d(32),
            nn.ReLU(inplace=True),
            convolution(32, 48),
            nn.MaxPool2d(2),
            convolution(48, 112),
            nn.MaxPool2d(2),
            convolution(112, 192),
            nn.Flatten(),
            nn.Linear(192 * (SIDE // 8) ** 2, WIDTH, bias=False),
            nn.BatchNorm1d(WIDTH),
        )
        self.centres = nn.Parameter(0.02 * torch.randn(classes, WIDTH))

    def logits(self, ink: torch.Tensor) -> torch.Tensor:
        points = functional.normalize(self.body(ink))
        return SCALE * points @ functional.normalize(self.centres).T

    def forward(self, ink: torch.Tensor) -> torch.Tensor:
        return self.logits(ink).softmax(dim=1)

    def export(self) -> bytes:
        return to_onnx(
            copy.deepcopy(self), torch.zeros(2, 1, SIDE, SIDE), ["probabilities"], {0: "n"}
        )


@dataclass(frozen=True)
class Trainer:
    device: torch.device
    seed: int
    # The range of blur that makes font glyphs as sharp as the style's crops.
    blur: tuple[float, float]

    def new(self, classes: int) -> GlyphNet:
        torch.manual_seed(self.seed)
        return GlyphNet(classes).to(self.device, memory_format=torch.channels_last)  # type: ignore[call-overload]

    def _ink(self, cells: np.ndarray) -> torch.Tensor:
        return torch.from_numpy(np.array(cells))[:, None].to(self.device).float() / 255

    def _loss(self, network: GlyphNet, ink: torch.Tensor, targets: np.ndarray) -> torch.Tensor:
        logits = network.logits(ink.contiguous(memory_format=torch.channels_last))
        wanted = torch.from_numpy(targets).to(self.device)
        return functional.cross_entropy(logits, wanted, label_smoothing=0.02)

    def pretrain(self, network: GlyphNet, fonts: FontCells, steps: int, checkpoint: Path) -> None:
        def loss(rng: np.random.Generator) -> torch.Tensor:
            drawn = rng.integers(len(fonts), size=BATCH)
            return self._loss(
                network, worn(self._ink(fonts.cells[drawn]), self.blur), fonts.targets[drawn]
            )

        optimise(
            network.train(),
            loss,
            steps=steps,
            rate=4e-3,
            seed=self.seed,
            name="Pre-training on fonts",
            checkpoint=checkpoint,
        )

    def fine_tune(
        self,
        network: GlyphNet,
        examples: Examples,
        rows: np.ndarray,
        classes: Sequence[str],
        fonts: FontCells,
        *,
        steps: int,
        name: str,
        checkpoint: Path,
    ) -> None:
        index = {label: number for number, label in enumerate(classes)}
        as_class = np.array([index[label] for label in examples.labels])
        ends = np.cumsum(examples.weights[rows], dtype=np.float64)
        replayed = REPLAYED if len(fonts) else 0

        def loss(rng: np.random.Generator) -> torch.Tensor:
            real = rows[np.searchsorted(ends, rng.random(BATCH - replayed) * ends[-1])]
            ink, targets = varied(self._ink(examples.cells[real])), as_class[examples.targets[real]]
            if replayed:
                drawn = rng.integers(len(fonts), size=replayed)
                ink = torch.cat([ink, worn(self._ink(fonts.cells[drawn]), self.blur)])
                targets = np.r_[targets, fonts.targets[drawn]]
            return self._loss(network, ink, targets)

        optimise(
            network.train(),
            loss,
            steps=steps,
            rate=2.5e-3,
            seed=self.seed,
            name=name,
            checkpoint=checkpoint,
        )

    @torch.no_grad()
    def extended(self, network: GlyphNet, classes: int, fonts: FontCells) -> GlyphNet:
        """With further classes, each starting at the mean of its font glyphs if it has any."""
        known = len(network.centres)
        larger = self.new(classes)
        larger.body.load_state_dict(network.body.state_dict())
        larger.centres[:known] = network.centres
        sums = torch.zeros_like(larger.centres)
        new = np.flatnonzero(fonts.targets >= known)
        for start in range(0, len(new), BATCH):
            part = new[start : start + BATCH]
            points = larger.body.eval()(worn(self._ink(fonts.cells[part]), self.blur))
            sums.index_add_(0, torch.from_numpy(fonts.targets[part]).to(self.device), points)
        drawn = sums.any(dim=1)
        larger.centres[drawn] = (
            functional.normalize(sums[drawn]) * network.centres.norm(dim=1).mean()
        )
        return larger


def averaged(networks: Sequence[GlyphNet]) -> GlyphNet:
    """Networks tuned from one start lie near each other, and their mean knows what each learned."""
    mean, states = copy.deepcopy(networks[0]), [network.state_dict() for network in networks]
    mean.load_state_dict(
        {key: sum(state[key] for state in states) / len(states) for key in states[0]}
    )
    return mean

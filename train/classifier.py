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
from train.centres import Sightings
from train.devices import half_precision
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
    """Cells (n, 1, SIDE, SIDE) to directions, and a centre for each class."""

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

    def points(self, ink: torch.Tensor) -> torch.Tensor:
        """Each cell's direction (n, WIDTH), to be compared with the classes' centres."""
        return functional.normalize(self.body(ink).float())


class Finished(nn.Module):
    """Cells (n, 1, SIDE, SIDE) to probabilities, by given centres and odds on each class."""

    def __init__(self, network: GlyphNet, centres: np.ndarray, odds: np.ndarray) -> None:
        super().__init__()
        self.body = copy.deepcopy(network.body)
        self.centres = nn.Parameter(torch.tensor(centres, dtype=torch.float32))
        self.odds = nn.Parameter(torch.tensor(odds, dtype=torch.float32))

    def forward(self, ink: torch.Tensor) -> torch.Tensor:
        points = functional.normalize(self.body(ink))
        return functional.linear(points, self.centres, self.odds).softmax(dim=1)

    def export(self) -> bytes:
        return to_onnx(self, torch.zeros(2, 1, SIDE, SIDE), ["probabilities"], {0: "n"})


@dataclass(frozen=True)
class Trainer:
    device: torch.device
    seed: int
    # The range of blur that makes font glyphs as sharp as the style's crops.
    blur: tuple[float, float]

    def new(self, classes: int) -> GlyphNet:
        torch.manual_seed(self.seed)
        return GlyphNet(classes).to(self.device, memory_format=torch.channels_last)  # type: ignore[call-overload]

    def ink(self, cells: np.ndarray) -> torch.Tensor:
        return torch.from_numpy(np.array(cells))[:, None].to(self.device).float() / 255

    def _points(self, network: GlyphNet, ink: torch.Tensor) -> torch.Tensor:
        with half_precision(self.device):
            return network.points(ink.contiguous(memory_format=torch.channels_last))

    def _loss(
        self,
        points: torch.Tensor,
        centres: torch.Tensor,
        targets: np.ndarray,
        offsets: torch.Tensor | float = 0.0,
    ) -> torch.Tensor:
        """Summed over the points, as a share of a whole batch's loss."""
        with half_precision(self.device):
            products = functional.linear(points, centres)
        logits = products.float() * (SCALE / centres.norm(dim=1)) + offsets
        wanted = torch.from_numpy(targets).to(self.device)
        return functional.cross_entropy(logits, wanted, reduction="sum") / BATCH

    def pretrain(self, network: GlyphNet, fonts: FontCells, steps: int, checkpoint: Path) -> None:
        def loss(rng: np.random.Generator) -> torch.Tensor:
            drawn = rng.integers(len(fonts), size=BATCH)
            points = self._points(network, worn(self.ink(fonts.cells[drawn]), self.blur))
            return self._loss(points, network.centres, fonts.targets[drawn])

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
        rate: float,
        name: str,
        checkpoint: Path,
    ) -> None:
        """Crops compete only among the classes that have some, each given the odds on drawing it.

        So the network has no cause to learn that whatever looks printed is a common character, and
        its logits speak of shape alone.
        """
        present, targets = np.unique(examples.numbered(classes)[rows], return_inverse=True)
        rivals = torch.from_numpy(present).to(self.device)
        odds = np.log(np.bincount(targets, examples.weights[rows]) + 1e-6)
        offsets = torch.from_numpy(odds).float().to(self.device)
        ends = np.cumsum(examples.weights[rows], dtype=np.float64)
        real = BATCH - REPLAYED if len(fonts) else BATCH

        def loss(rng: np.random.Generator) -> torch.Tensor:
            chosen = np.searchsorted(ends, rng.random(real) * ends[-1])
            ink, centres = varied(self.ink(examples.cells[rows[chosen]])), network.centres
            if not len(fonts):
                points = self._points(network, ink)
                return self._loss(points, centres[rivals], targets[chosen], offsets)
            drawn = rng.integers(len(fonts), size=REPLAYED)
            replayed = worn(self.ink(fonts.cells[drawn]), self.blur)
            points = self._points(network, torch.cat([ink, replayed]))
            of_crops = self._loss(points[:real], centres[rivals], targets[chosen], offsets)
            return of_crops + self._loss(points[real:], centres, fonts.targets[drawn])

        optimise(
            network.train(),
            loss,
            steps=steps,
            rate=rate,
            seed=self.seed,
            name=name,
            checkpoint=checkpoint,
        )

    @torch.no_grad()
    def directions(self, network: GlyphNet, cells: np.ndarray, *, wear: bool = False) -> np.ndarray:
        """(len(cells), WIDTH). Font glyphs need `wear`."""
        torch.manual_seed(self.seed)
        found = np.empty((len(cells), WIDTH), np.float32)
        for start in range(0, len(cells), BATCH):
            ink = self.ink(cells[start : start + BATCH])
            points = self._points(network.eval(), worn(ink, self.blur) if wear else ink)
            found[start : start + BATCH] = points.cpu().numpy()
        return found

    def sightings(
        self,
        network: GlyphNet,
        cells: np.ndarray,
        targets: np.ndarray,
        classes: int,
        *,
        wear: bool = False,
    ) -> Sightings:
        sums = np.zeros((classes, WIDTH), np.float32)
        np.add.at(sums, targets, self.directions(network, cells, wear=wear))
        return Sightings(sums, np.bincount(targets, minlength=classes))

    @torch.no_grad()
    def extended(self, network: GlyphNet, classes: int, fonts: FontCells) -> GlyphNet:
        """With further classes, each starting at the mean of its font glyphs if it has any."""
        known = len(network.centres)
        larger = self.new(classes)
        larger.body.load_state_dict(network.body.state_dict())
        larger.centres[:known] = network.centres
        new = fonts.targets >= known
        seen = self.sightings(larger, fonts.cells[new], fonts.targets[new], classes, wear=True)
        drawn = torch.from_numpy(seen.counts > 0).to(self.device)
        means = functional.normalize(torch.from_numpy(seen.sums).to(self.device))
        larger.centres[drawn] = means[drawn] * network.centres.norm(dim=1).mean()
        return larger


def averaged(networks: Sequence[GlyphNet]) -> GlyphNet:
    """Networks tuned from one start lie near each other, and their mean knows what each learned."""
    mean, states = copy.deepcopy(networks[0]), [network.state_dict() for network in networks]
    mean.load_state_dict(
        {key: sum(state[key] for state in states) / len(states) for key in states[0]}
    )
    return mean

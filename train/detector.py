"""Train the glyph detector on generated pages: `python -m train.detector --out detector.onnx`."""

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import onnx
import torch
from onnx import numpy_helper
from torch import nn
from torch.nn import functional
from tqdm import trange

from extractor.boxes import overlaps
from extractor.columns.detect import STRIDE, UNIT, Detector
from extractor.runtime import Runtime
from train.cores import sharing_cores
from train.networks import convolution, to_onnx
from train.synthetic.fonts import FontError, find_fonts
from train.synthetic.tiles import Tile, random_tile

CROP = 224
BATCH = 8
# A stored detector has no batch norms left to steady it, so it learns in smaller steps.
RATE, FURTHER_RATE = 4e-3, 4e-4


class CentreNet(nn.Module):
    """Ink (1, H, W) to maps (6, H/4, W/4): centre, x and y offset, log width and height, note."""

    def __init__(self) -> None:
        super().__init__()
        self.fine = nn.Sequential(
            convolution(1, 16, stride=2), convolution(16, 32, stride=2), convolution(32, 32)
        )
        self.middle = nn.Sequential(convolution(32, 64, stride=2), convolution(64, 64))
        self.coarse = nn.Sequential(
            convolution(64, 96, stride=2), convolution(96, 96), convolution(96, 64, dilation=2)
        )
        self.merge = nn.Sequential(convolution(64, 64), nn.Conv2d(64, 32, 1))
        last = nn.Conv2d(48, 6, 1)
        self.head = nn.Sequential(convolution(32, 48), last)
        assert last.bias is not None
        last.bias.data[0] = -3

    def forward(self, ink: torch.Tensor) -> torch.Tensor:
        fine = self.fine(ink)
        middle = self.middle(fine)
        middle = self.merge(middle + functional.interpolate(self.coarse(middle), scale_factor=2))
        return self.head(fine + functional.interpolate(middle, scale_factor=2))


def target_maps(tile: Tile) -> np.ndarray:
    """(7, H/4, W/4): the network's six maps, then the weight of each cell's box."""
    height, width = (side // STRIDE for side in tile.ink.shape)
    maps = np.zeros((7, height, width), np.float32)
    for x0, y0, x1, y1, note in tile.boxes:
        x, y = (x0 + x1) / 2 / STRIDE - 0.5, (y0 + y1) / 2 / STRIDE - 0.5
        column, row = round(x), round(y)
        if not (0 <= column < width and 0 <= row < height):
            continue
        window = np.s_[
            max(0, row - 3) : min(height, row + 4), max(0, column - 3) : min(width, column + 4)
        ]
        rows, columns = np.mgrid[window]
        spread_x, spread_y = (max(0.55, side / STRIDE / 7) for side in (x1 - x0, y1 - y0))
        heat = np.exp(-(((columns - x) / spread_x) ** 2 + ((rows - y) / spread_y) ** 2) / 2)
        heat /= heat.max()
        log_w, log_h = np.log((x1 - x0) / UNIT), np.log((y1 - y0) / UNIT)
        weight = np.where(heat > 0.3, heat, 0)
        values = np.broadcast_arrays(
            heat, x - columns, y - rows, log_w, log_h, note, weight / weight.sum()
        )
        patch = maps[:, window[0], window[1]]
        np.copyto(patch, np.stack(values), where=heat > patch[0], casting="same_kind")
    return maps


def centre_loss(maps: torch.Tensor, target: torch.Tensor) -> torch.Tensor:
    heat, weight = target[:, 0], target[:, 6]
    # Quality focal loss: a centre that falls between two cells may light both.
    entropy = functional.binary_cross_entropy_with_logits(maps[:, 0], heat, reduction="none")
    centres = (entropy * (maps[:, 0].sigmoid() - heat).square()).sum()
    errors = (maps[:, 1:5] - target[:, 1:5]).abs()
    boxes = (weight * (0.5 * errors[:, :2].sum(1) + 2 * errors[:, 2:].sum(1))).sum()
    kinds = functional.binary_cross_entropy_with_logits(
        maps[:, 5], target[:, 5], weight, reduction="sum"
    )
    return (2 * centres + boxes + 0.3 * kinds) / weight.sum().clamp(min=20)


@sharing_cores()
def fit(network: CentreNet, tiles: Sequence[Tile], *, steps: int, rate: float, seed: int) -> None:
    rng = np.random.default_rng(seed)
    targets = [target_maps(tile).astype(np.float16) for tile in tiles]
    network.to(memory_format=torch.channels_last)  # type: ignore[call-overload]
    optimiser = torch.optim.AdamW(network.parameters(), rate, weight_decay=0.02)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, rate, total_steps=steps, pct_start=0.1
    )
    progress = trange(steps, desc="Training the detector", unit="step", mininterval=1)
    for _ in progress:
        inks, wanted = [], []
        for index in rng.integers(len(tiles), size=BATCH):
            ink, cells = tiles[index].ink, CROP // STRIDE
            row, column = (rng.integers((side - CROP) // STRIDE + 1) for side in ink.shape)
            crop = ink[row * STRIDE :, column * STRIDE :][:CROP, :CROP].astype(np.float32) / 255
            inks.append(
                crop ** np.float32(rng.uniform(0.75, 1.3)) * np.float32(rng.uniform(0.7, 1.1))
            )
            wanted.append(targets[index][:, row : row + cells, column : column + cells])
        batch = torch.from_numpy(np.stack(inks)[:, None]).contiguous(
            memory_format=torch.channels_last
        )
        loss = centre_loss(network(batch), torch.from_numpy(np.stack(wanted)).float())
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        schedule.step()
        progress.set_postfix(loss=f"{loss.item():.2f}", refresh=False)


def export(network: CentreNet) -> bytes:
    return to_onnx(network, torch.zeros(1, 1, 64, 64), ["maps"], {2: "height", 3: "width"})


def stored_network(path: Path) -> CentreNet:
    """An exported detector's weights. Export folded each batch norm into its convolution's bias."""
    graph, network = onnx.load(path).graph, CentreNet()
    weights = {one.name: torch.tensor(numpy_helper.to_array(one)) for one in graph.initializer}
    stored = iter(node for node in graph.node if node.op_type == "Conv")
    with torch.no_grad():
        for layer in network.modules():
            if isinstance(layer, nn.Conv2d):
                weight, bias = (weights[name] for name in next(stored).input[1:])
                layer.weight.copy_(weight)
            if isinstance(layer, nn.Conv2d | nn.BatchNorm2d) and layer.bias is not None:
                layer.bias.copy_(bias)
    return network.eval()


def box_errors(network: Path, tiles: Sequence[Tile]) -> dict[str, float]:
    """By the detector's score, the share of boxes that touch a glyph but do not fit it."""
    detector, fits, scores = Detector(Runtime(), network), [], []
    for tile in (tile for tile in tiles if len(tile.boxes)):
        found = detector.detect(255 - tile.ink, 1)
        inside = ((found.boxes > 8) & (found.boxes < len(tile.ink) - 8)).all(axis=1)
        fits += overlaps(found.boxes[inside], tile.boxes[:, :4]).max(axis=1).tolist()
        scores += found.scores[inside].tolist()
    fit, tenth = np.array(fits), (np.array(scores) * 10).astype(int)
    return {
        f"{(level + 0.5) / 10}": round(float((fit[(fit > 0.1) & (tenth == level)] < 0.5).mean()), 4)
        for level in np.unique(tenth[fit > 0.1])
    }


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m train.detector", description=__doc__)
    parser.add_argument("--out", type=Path, required=True, help="the ONNX file to write")
    parser.add_argument("--font", type=Path, action="append", default=[], help="default: installed")
    parser.add_argument("--from", type=Path, dest="start", help="a detector to train further")
    parser.add_argument("--tiles", type=int, default=4000, help="generated page parts")
    parser.add_argument("--steps", type=int, default=5000)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args(argv)
    try:
        fonts = find_fonts(args.font)
    except FontError as error:
        parser.error(str(error))
    if not fonts:
        parser.error("no CJK font is installed: name one with --font")
    print("Fonts:", ", ".join(font.path.name for font in fonts))
    rng = np.random.default_rng(args.seed)
    torch.manual_seed(args.seed)
    tiles = [
        random_tile(fonts, rng) for _ in trange(args.tiles, desc="Setting pages", mininterval=1)
    ]
    network, rate = (
        (stored_network(args.start), FURTHER_RATE) if args.start else (CentreNet(), RATE)
    )
    fit(network, tiles, steps=args.steps, rate=rate, seed=args.seed)
    args.out.write_bytes(export(network))
    unseen = np.random.default_rng(args.seed + 1)
    trial = [random_tile(fonts, unseen) for _ in range(args.tiles // 10)]
    print("Wrong boxes by score, for BOX_ERRORS:", box_errors(args.out, trial))


if __name__ == "__main__":
    main()

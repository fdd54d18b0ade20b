"""Vary batches of cells as carving, inking, scanning and loose boxes would."""

import torch
from torch.nn import functional

from extractor.cells import SIDE


def _uniform(like: torch.Tensor, low: float, high: float) -> torch.Tensor:
    return torch.empty(len(like), 1, 1, 1, device=like.device).uniform_(low, high)


def _noise(like: torch.Tensor, grain: int, channels: int = 1) -> torch.Tensor:
    coarse = torch.randn(len(like), channels, grain, grain, device=like.device)
    # Two products with an interpolation matrix are far quicker on a CPU than resampling.
    stretch = functional.interpolate(
        torch.eye(grain, device=like.device)[None], SIDE, mode="linear"
    )[0]
    return stretch.T @ coarse @ stretch


def _blurred(ink: torch.Tensor, sigma: torch.Tensor) -> torch.Tensor:
    places = torch.arange(SIDE, device=ink.device)
    kernel = torch.exp(-((places[:, None] - places) ** 2 / (2 * sigma**2)).clamp(max=30))
    kernel = kernel / kernel.sum(dim=3, keepdim=True)
    return kernel @ ink @ kernel.mT


def _scanned(ink: torch.Tensor, sigma: torch.Tensor) -> torch.Tensor:
    """Blurred, then sharpened as scanners and enlargement do."""
    soft = _blurred(ink, sigma)
    return soft + _uniform(ink, 0, 1.2) * (soft - _blurred(soft, sigma))


def _moved(ink: torch.Tensor, strength: float) -> torch.Tensor:
    spread = torch.tensor([[0.055, 0.035, 0.04], [0.05, 0.055, 0.05]], device=ink.device) * strength
    theta = torch.eye(2, 3, device=ink.device) + spread * torch.randn(
        len(ink), 2, 3, device=ink.device
    )
    grid = functional.affine_grid(theta, list(ink.shape), align_corners=False)
    grid = grid + 0.028 * strength * _noise(ink, 5, 2).permute(0, 2, 3, 1)
    return functional.grid_sample(ink, grid, align_corners=False)


def _crowded(ink: torch.Tensor) -> torch.Tensor:
    """Let the edges of neighbouring glyphs into some cells."""
    ink = ink.clone()
    for start, (axis, own, theirs) in enumerate(
        [(2, 0, SIDE - 6), (2, SIDE - 2, 4), (3, 0, SIDE - 6), (3, SIDE - 2, 4)]
    ):
        some = ink[start::10]
        edge = some.narrow(axis, own, 2)
        edge.copy_(torch.maximum(edge, some.roll(1, 0).narrow(axis, theirs, 2)))
    return ink


def _stretched(ink: torch.Tensor) -> torch.Tensor:
    """Paper to 0 and ink to 1, as in `to_cells`."""
    tones = ink[:, :, ::3, ::3].flatten(1).sort(dim=1).values
    paper, darkest = (
        tones[:, int(tones.shape[1] * share), None, None, None] for share in (0.15, 0.98)
    )
    return ((ink - paper) / (darkest - paper).clamp(min=0.16)).clamp(0, 1)


def varied(ink: torch.Tensor) -> torch.Tensor:
    """Real crops (n, 1, SIDE, SIDE). Blurring makes main text teach the small glyphs of notes."""
    ink = _crowded(_moved(ink, 0.8)) ** _uniform(ink, -0.45, 0.3).exp()
    ink = _scanned(ink, 0.1 + 1.7 * _uniform(ink, -0.7, 1).clamp(min=0))
    return _stretched(ink * (1 + 0.1 * _noise(ink, 6)) + _uniform(ink, 0, 0.05) * _noise(ink, 12))


def worn(ink: torch.Tensor, blur: tuple[float, float]) -> torch.Tensor:
    """Clean font glyphs made to look cut in wood, inked unevenly and scanned with some blur."""
    soft = _blurred(_moved(ink, 1.15), _uniform(ink, 0.35, 0.7))
    soft = soft * (1 + 0.2 * _noise(ink, 7))
    ink = _crowded(
        ((soft - _uniform(ink, 0.15, 0.45)) * 2 + 0.3).clamp(0, 1) * (soft * 8).clamp(0, 1)
    )
    ink = _scanned(ink, _uniform(ink, *blur))
    return _stretched(ink + _uniform(ink, 0, 0.06) * _noise(ink, 12))

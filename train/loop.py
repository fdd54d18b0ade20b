"""The optimisation loop. It is seeded step by step, so a resumed training ends as an unbroken one."""

import math
import sys
import time
import zipfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch
from torch import nn
from tqdm import tqdm

CHECKPOINT_SECONDS = 30
WARM_UP = 0.06


def optimise(
    network: nn.Module,
    loss_at: Callable[[np.random.Generator], torch.Tensor],
    *,
    steps: int,
    rate: float,
    seed: int,
    name: str,
    checkpoint: Path,
) -> None:
    """`checkpoint` must be named for all that the result depends on. It keeps the result too."""
    optimiser = torch.optim.AdamW(network.parameters(), rate, weight_decay=0.05, fused=True)
    done, saved = _resume(network, optimiser, checkpoint), time.monotonic()
    if done >= steps:
        return
    interval = 0.5 if sys.stderr.isatty() or "ipykernel" in sys.modules else 30
    for step in tqdm(
        range(done, steps), name, steps, initial=done, mininterval=interval, maxinterval=60
    ):
        share = (step + 1) / (steps + 1)
        for group in optimiser.param_groups:
            group["lr"] = rate * min(share / WARM_UP, (1 + math.cos(math.pi * share)) / 2)
        rng = np.random.default_rng([seed, step])
        torch.manual_seed(int(rng.integers(2**62)))
        optimiser.zero_grad()
        loss_at(rng).backward()
        optimiser.step()
        if time.monotonic() - saved > CHECKPOINT_SECONDS:
            _save(network, optimiser.state_dict()["state"], step + 1, checkpoint)
            saved = time.monotonic()
    _save(network, {}, steps, checkpoint)


def _save(network: nn.Module, state: dict, step: int, path: Path) -> None:
    tensors = {f"network/{name}": value for name, value in network.state_dict().items()}
    tensors |= {f"{index}/{name}": v for index, own in state.items() for name, v in own.items()}
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(".partial")
    with partial.open("wb") as file:
        np.savez(file, step=step, **{name: value.cpu().numpy() for name, value in tensors.items()})
    partial.replace(path)


def _resume(network: nn.Module, optimiser: torch.optim.Optimizer, path: Path) -> int:
    groups: dict[str, dict[str, torch.Tensor]] = {}
    try:
        with np.load(path) as stored:
            step = int(stored["step"])
            for key in set(stored) - {"step"}:
                owner, name = key.split("/")
                groups.setdefault(owner, {})[name] = torch.from_numpy(stored[key])
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        return 0
    network.load_state_dict(groups.pop("network"))
    state = {int(index): own for index, own in groups.items()}
    for index, parameter in enumerate(network.parameters()):
        for name in ("exp_avg", "exp_avg_sq") if index in state else ():
            # The fused optimiser needs its state laid out in memory as the parameter is.
            state[index][name] = torch.empty_like(parameter).copy_(state[index][name])
    optimiser.load_state_dict(optimiser.state_dict() | {"state": state})
    return step

"""Where torch computes, and how precisely."""

import torch

from extractor.errors import SetupError


def open_device(name: str) -> torch.device:
    try:
        device = torch.device({"gpu": "cuda", "coreml": "mps"}.get(name.lower(), name.lower()))
        torch.ones(1, device=device).cpu()
    except (RuntimeError, AssertionError, ImportError, NotImplementedError) as error:
        cause = str(error).splitlines()[0][:150]
        raise SetupError(f"--device {name}: torch cannot use it ({cause})") from error
    return device


def half_precision(device: torch.device) -> torch.autocast:
    """Sixteen-bit products on processors that have them, where they save a third of the time."""
    native = device.type == "cpu" and getattr(torch.cpu, "_is_avx512_bf16_supported", bool)()
    return torch.autocast("cpu", torch.bfloat16, enabled=native)

"""Choosing the device that tensors live on."""

import os

import torch

from engine.errors import SettingError

DeviceLike = str | torch.device


def available_devices() -> list[str]:
    """Usable devices, best first."""
    found = {"cuda": torch.cuda.is_available(), "mps": torch.backends.mps.is_available()}
    return [name for name, present in found.items() if present] + ["cpu"]


def resolve_device(device: DeviceLike = "auto") -> torch.device:
    """`auto` means `RATESCOPE_DEVICE` if set, else CUDA, then MPS, then the CPU."""
    if device == "auto":
        device = os.environ.get("RATESCOPE_DEVICE", "auto")
    available = available_devices()
    try:
        chosen = torch.device(available[0] if device == "auto" else device)
    except (RuntimeError, TypeError):
        chosen = None
    if (
        chosen is None
        or chosen.type not in [*available, "meta"]
        or (chosen.type == "cuda" and (chosen.index or 0) >= torch.cuda.device_count())
    ):
        raise SettingError(
            f"The device {str(device)!r} is not available. Choose auto or {' or '.join(available)}."
        )
    return chosen


def seeded_generator(seed: int, device: torch.device) -> torch.Generator:
    # The meta device has no generator of its own, and accepts the CPU's.
    return torch.Generator("cpu" if device.type == "meta" else device).manual_seed(seed)


def in_double(tensor: torch.Tensor) -> torch.Tensor:
    """The tensor in float64; MPS has no such type, so there the work moves to the CPU."""
    return (tensor.cpu() if tensor.device.type == "mps" else tensor).double()

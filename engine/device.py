"""Choosing the device that tensors live on, and going on without it if it fails."""

import os
import re
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from typing import TypeVar

import torch

from engine.errors import DeviceError, DeviceWarning, SettingError

T = TypeVar("T")
DeviceLike = str | torch.device

CPU = torch.device("cpu")
APPLE_GPU = "mps"
USUAL_BATCH = 256
_LARGE_WORK = 2**14
_FAILURE = re.compile(r"cuda|cudnn|cublas|cusolver|\bmps\b|out of memory", re.IGNORECASE)
_ONE_THREAD = threading.RLock()


def available_devices() -> list[str]:
    """Usable devices, best first."""
    found = {"cuda": torch.cuda.is_available(), "mps": torch.backends.mps.is_available()}
    return [name for name, present in found.items() if present] + ["cpu"]


def is_automatic(device: DeviceLike) -> bool:
    return device == "auto" and os.environ.get("RATESCOPE_DEVICE", "auto") == "auto"


def resolve_device(device: DeviceLike = "auto", work: int | None = None) -> torch.device:
    """`auto` means `RATESCOPE_DEVICE` if set, else CUDA, then MPS, then the CPU.

    `work` is how many values a batch holds. Small work stays on the CPU under `auto`: it is
    bound by the number of operations, and a GPU takes longer to start each one.
    """
    available = available_devices()
    if is_automatic(device):
        return CPU if work is not None and work < _LARGE_WORK else torch.device(available[0])
    if device == "auto":
        device = os.environ["RATESCOPE_DEVICE"]
    try:
        chosen = torch.device(device)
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


def failure_notice(error: Exception, device: torch.device, may_fall_back: bool) -> str:
    """What to tell the user if `error` means that the work should go on on the CPU.

    Any other error is raised again.
    """
    kinds = (DeviceError, torch.OutOfMemoryError, torch.AcceleratorError, NotImplementedError)
    is_named = isinstance(error, RuntimeError | TypeError) and _FAILURE.search(str(error))
    if device.type == "cpu" or not (isinstance(error, kinds) or is_named):
        raise error
    original = error.__cause__ if isinstance(error, DeviceError) else error
    cause = str(original).strip().partition("\n")[0].partition(". ")[0][:200].rstrip(".")
    failed = f"The device {device.type} failed ({cause})"
    if not may_fall_back:
        raise DeviceError(f"{failed}. Choose the device cpu or auto.") from original
    return f"{failed}, so the work went on on the CPU."


def with_fallback(work: Callable[[torch.device], T], device: torch.device, is_allowed: bool) -> T:
    """`work(device)`; if the device fails and that is allowed, `work(CPU)` with a warning."""
    try:
        with using(device):
            return work(device)
    except Exception as error:
        notice = failure_notice(error, device, is_allowed)
    # Outside the handler, so that the failed attempt's tensors have been freed.
    warnings.warn(notice, DeviceWarning, stacklevel=3)
    return work(CPU)


def using(device: torch.device) -> AbstractContextManager[object]:
    """What must hold while work runs on this device."""
    if device.type == APPLE_GPU:
        return _ONE_THREAD  # two threads at once crash Metal (PyTorch issue 197805)
    if device.type == "cuda":
        # Otherwise convolutions differ from run to run, and keep only ten bits of a float.
        return torch.backends.cudnn.flags(enabled=True, deterministic=True, allow_tf32=False)
    return nullcontext()


def steps_using(device: torch.device, steps: Iterator[T]) -> Iterator[T]:
    """Each step under `using`, which is not held while the caller has the turn."""
    while True:
        with using(device):
            try:
                step = next(steps)
            except StopIteration:
                return
        yield step


def seeded_generator(seed: int, device: torch.device) -> torch.Generator:
    # The meta device has no generator of its own, and accepts the CPU's.
    return torch.Generator("cpu" if device.type == "meta" else device).manual_seed(seed)


def in_double(tensor: torch.Tensor) -> torch.Tensor:
    """The tensor in float64; MPS has no such type, so there the work moves to the CPU."""
    return (tensor.cpu() if tensor.device.type == APPLE_GPU else tensor).double()


def has_fast_bfloat16(device: torch.device) -> bool:
    if device.type == "cuda":
        return torch.cuda.is_bf16_supported(including_emulation=False)
    return device.type == "cpu" and getattr(torch.cpu, "_is_avx512_bf16_supported", bool)()


def mixed_precision(device: torch.device) -> torch.autocast:
    """For training: networks compute in bfloat16, on a device where that is faster."""
    is_fast = has_fast_bfloat16(device)
    return torch.autocast(device.type if is_fast else "cpu", torch.bfloat16, enabled=is_fast)

"""Choosing the device that tensors live on, and going on without it if it fails."""

import os
import re
import shutil
import subprocess
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext, suppress
from typing import Any, TypeVar

import torch

from engine.errors import DeviceError, DeviceWarning, SettingError

T = TypeVar("T")
DeviceLike = str | torch.device

CPU = torch.device("cpu")
NVIDIA_GPU, APPLE_GPU = "cuda", "mps"
USUAL_BATCH = 256
_LARGE_WORK = 2**14
_FAILURE = re.compile(r"cuda|cudnn|cublas|cusolver|\bmps\b|out of memory", re.IGNORECASE)
_ONE_THREAD = threading.RLock()


def available_devices() -> list[str]:
    """Usable devices, best first."""
    has_cuda = torch.cuda.is_available() and not _is_too_old()
    found = {"cuda": has_cuda, "mps": torch.backends.mps.is_available()}
    return [name for name, present in found.items() if present] + ["cpu"]


def _is_too_old() -> bool:
    """Whether this PyTorch has no code for the GPU. It would count it, and fail at first use."""
    built_for = [int(n) for name in torch.cuda.get_arch_list() for n in re.findall(r"_(\d+)", name)]
    if torch.version.hip or not built_for:
        return False
    major, minor = torch.cuda.get_device_capability()
    return 10 * major + minor < min(built_for)


def _nvidia_card() -> str | None:
    """As the driver's own program names it, which needs no help from PyTorch."""
    if program := shutil.which("nvidia-smi"):
        with suppress(OSError, subprocess.SubprocessError):
            command = [program, "--query-gpu=name", "--format=csv,noheader"]
            names = subprocess.run(command, capture_output=True, check=True, timeout=20).stdout
            return names.decode(errors="replace").strip().partition("\n")[0].strip() or None
    return None


def idle_gpu() -> str | None:
    """If the machine has a GPU that this PyTorch cannot use, the cause and the cure."""
    if NVIDIA_GPU in available_devices() or os.environ.get("CUDA_VISIBLE_DEVICES") in ("", "-1"):
        return None
    if not (card := _nvidia_card()):
        return None
    if torch.version.cuda is None:
        cause, cure = "was built without CUDA", "Run"
    elif torch.cuda.is_available():
        cause, cure = f"has CUDA {torch.version.cuda}, which no longer supports it", "Run"
    else:
        cause, cure = f"needs a driver for CUDA {torch.version.cuda}", "Update the driver, or run"
    return (
        f"This machine has a GPU ({card}), but this PyTorch {cause}. {cure} "
        "`python run.py --torch cu126`; docs/machines.md lists the builds."
    )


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
        or (chosen.type == NVIDIA_GPU and (chosen.index or 0) >= torch.cuda.device_count())
    ):
        raise SettingError(
            f"The device {str(device)!r} is not available. Choose auto or {' or '.join(available)}."
            f" {idle_gpu() or ''}".rstrip()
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


class _ExactCuda:
    """While any thread is inside, CUDA repeats its results and keeps all the bits of a float.

    Otherwise products and convolutions may use TF32, which keeps ten. Each operation's own switch
    is set, since it overrides the general ones. PyTorch's older `allow_tf32` switches raise once
    anyone has used these, so they are never read.
    """

    def __init__(self) -> None:
        self._lock, self._inside = threading.Lock(), 0
        self._before: list[tuple[Any, str, Any]] = []

    def __enter__(self) -> None:
        cudnn: Any = torch.backends.cudnn
        wanted = [
            (torch.backends.cuda.matmul, "fp32_precision", "ieee"),
            (cudnn.conv, "fp32_precision", "ieee"),
            (cudnn.rnn, "fp32_precision", "ieee"),
            (cudnn, "deterministic", True),
            (cudnn, "benchmark", False),
        ]
        with self._lock:
            self._inside += 1
            if self._inside == 1:
                self._before = [(owner, name, getattr(owner, name)) for owner, name, _ in wanted]
                for owner, name, value in wanted:
                    setattr(owner, name, value)

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._inside -= 1
            if self._inside == 0:
                for owner, name, value in self._before:
                    setattr(owner, name, value)


_EXACT_CUDA = _ExactCuda()


def using(device: torch.device) -> AbstractContextManager[object]:
    """What must hold while work runs on this device."""
    if device.type == APPLE_GPU:
        return _ONE_THREAD  # two threads at once crash Metal (PyTorch issue 197805)
    if device.type == NVIDIA_GPU:
        return _EXACT_CUDA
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
    if device.type == NVIDIA_GPU:
        return torch.cuda.is_bf16_supported(including_emulation=False)
    return device.type == "cpu" and getattr(torch.cpu, "_is_avx512_bf16_supported", bool)()


def mixed_precision(device: torch.device) -> torch.autocast:
    """For training: networks compute in bfloat16, on a device where that is faster."""
    is_fast = has_fast_bfloat16(device)
    return torch.autocast(device.type if is_fast else "cpu", torch.bfloat16, enabled=is_fast)

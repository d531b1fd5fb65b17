"""Training any method on any source."""

from collections.abc import Callable, Iterator
from typing import Any, get_args

from engine.codecs.base import Codec
from engine.codecs.fitting import Checkpoint, Size, Task
from engine.codecs.info import CodecInfo
from engine.codecs.registry import find_method
from engine.device import DeviceLike, resolve_device
from engine.errors import SettingError
from engine.settings import choose
from engine.sources import registry
from engine.sources.dataset import ArraySource

_CONTROLS = {"lam": "lam (the weight in J = R + λ·D)", "bits": "bits (per sample)"}


def train(
    source: Any,
    method: str,
    lam: float | None = None,
    *,
    bits: float | None = None,
    seed: int = 0,
    size: Size = "medium",
    device: DeviceLike = "auto",
    progress: Callable[[Checkpoint], object] | None = None,
    **options: Any,
) -> Codec:
    """Fit a codec that minimises J = R + λ·D, or D at a fixed number of `bits` per sample.

    `source` is a name, a path or an array (n, ...). `size` trades time for quality, and
    `options` are the method's own (docs/methods.md). `progress` is called at every step.
    """
    run = checkpoints(
        source, method, lam, bits=bits, seed=seed, size=size, device=device, **options
    )
    for checkpoint in run:
        if progress:
            progress(checkpoint)
    return checkpoint.freeze()


def checkpoints(
    source: Any,
    method: str,
    lam: float | None = None,
    *,
    bits: float | None = None,
    seed: int = 0,
    size: Size = "medium",
    device: DeviceLike = "auto",
    **options: Any,
) -> Iterator[Checkpoint]:
    """`train`, one step at a time. Stop iterating to stop training."""
    entry = find_method(method)
    given = [name for name, value in (("lam", lam), ("bits", bits)) if value is not None]
    if len(given) != 1 or given[0] not in entry.controls:
        wanted = " or ".join(_CONTROLS[name] for name in entry.controls)
        raise SettingError(
            f"{method} needs {wanted}; it was given {' and '.join(given) or 'none'}."
        )
    size = choose({name: name for name in get_args(Size)}, size, "size")
    origin = registry.source(source)
    info = CodecInfo(
        method=method,
        source=origin.name if isinstance(origin, ArraySource) else origin.spec,
        shape=origin.shape,
        is_image=origin.kind == "image",
        lam=lam,
        bits=bits,
        seed=seed,
    )
    if entry.family == "fixed-rate" and (info.bits or 0) % 1:
        raise SettingError(f"{method} needs a whole number of bits, not {bits}.")
    trainer = entry.trainer_module()
    return trainer.fit(Task(origin, info, resolve_device(device), size), trainer.Options(**options))

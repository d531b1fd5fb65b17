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


def train(
    source: Any,
    method: str,
    lam: float | None = None,
    *,
    seed: int = 0,
    size: Size = "medium",
    device: DeviceLike = "auto",
    progress: Callable[[Checkpoint], object] | None = None,
    **options: Any,
) -> Codec:
    """Fit a codec that minimises J = R + λ·D.

    `source` is a name, a path or an array (n, ...). `size` trades time for quality, and
    `options` are the method's own (docs/methods.md). `progress` is called at every step.
    """
    run = checkpoints(source, method, lam, seed=seed, size=size, device=device, **options)
    for checkpoint in run:
        if progress:
            progress(checkpoint)
    return checkpoint.freeze()


def checkpoints(
    source: Any,
    method: str,
    lam: float | None = None,
    *,
    seed: int = 0,
    size: Size = "medium",
    device: DeviceLike = "auto",
    **options: Any,
) -> Iterator[Checkpoint]:
    """`train`, one step at a time. Stop iterating to stop training."""
    entry = find_method(method)
    if lam is None:
        raise SettingError(f"{method} needs lam, the weight on distortion in J = R + λ·D.")
    size = choose({name: name for name in get_args(Size)}, size, "size")
    origin = registry.source(source)
    info = CodecInfo(
        method=method,
        source=origin.spec,
        shape=origin.shape,
        is_image=origin.kind == "image",
        lam=lam,
        seed=seed,
    )
    trainer = entry.trainer_module()
    return trainer.fit(Task(origin, info, resolve_device(device), size), trainer.Options(**options))

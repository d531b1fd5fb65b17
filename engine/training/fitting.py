"""Training any method on any source."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from types import ModuleType
from typing import Any, get_args

import torch

from engine.codecs.base import Codec
from engine.codecs.info import CodecInfo
from engine.codecs.loading import load
from engine.codecs.registry import find_method
from engine.device import (
    CPU,
    USUAL_BATCH,
    DeviceLike,
    is_automatic,
    resolve_device,
    steps_using,
    using,
    with_fallback,
)
from engine.errors import SettingError
from engine.formats.collection import tell
from engine.formats.form import Form
from engine.formats.gathering import of_images
from engine.settings import choose
from engine.sources import registry
from engine.sources.base import Source
from engine.sources.dataset import ArraySource
from engine.training.task import Checkpoint, Size, Task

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
    """Train a codec on a source, and return it as a `Codec`.

        codec = engine.train("banana", "ntc", lam=8)
        decoded = codec.decompress(codec.compress(x))  # x is (n, 2), and so is decoded

    The codec minimises J = R + λ·D, where R is bits per sample and D is the mean squared error per
    value; or it minimises D at a fixed number of bits. An unsuitable argument raises a
    `RatescopeError` that names the cause.

    Args:
        source: a source's name such as "banana" or "mnist", a path to a file or folder, an array
            of n samples (n, ...), or the result of `engine.source`.
        method: "ntc", "ecvq", "linear", "trellis", "vic", "bince" and "features" take `lam`.
            "pca", "lloyd-max" and "universal" take `bits`. "pba" takes either. "conv" takes
            neither, since its rate is chosen by `step` when compressing.
        lam: λ. A larger one spends more bits for less error.
        bits: the budget for each sample.
        seed: seeds every random choice in training.
        size: "small", "medium" or "large". A larger one trains for longer.
        device: "auto", "cpu", "cuda" or "mps".
        progress: called at every step with a `Checkpoint`, which has `step`, `total`, `phase`,
            and `freeze()` for the codec so far.
        options: the method's own settings, such as `steps=500`. docs/methods.md lists them.
    """
    trainer = find_method(method).trainer_module()
    task, settings = _task(source, method, lam, bits, seed, size), trainer.Options(**options)

    def run(device: torch.device) -> list[Codec]:
        for checkpoint in _checkpoints_of(trainer, replace(task, device=device), settings):
            if progress:
                progress(checkpoint)
        return [checkpoint.freeze()]

    return _run_on_device(run, device, _values_per_step([task], settings))[0]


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
    """`train`, one step at a time, on one device. Stop iterating to stop training."""
    trainer = find_method(method).trainer_module()
    task, settings = _task(source, method, lam, bits, seed, size), trainer.Options(**options)
    task = replace(task, device=resolve_device(device, _values_per_step([task], settings)))
    with using(task.device):
        return steps_using(task.device, _checkpoints_of(trainer, task, settings))


def train_many(
    source: Any,
    method: str,
    lams: Iterable[float],
    *,
    seed: int = 0,
    size: Size = "medium",
    device: DeviceLike = "auto",
    **options: Any,
) -> list[Codec]:
    """Train a codec for each λ in `lams`, and return them as a list in that order.

    The other arguments are those of `train`, and the method must be one that takes `lam`. Methods
    that can, train the codecs side by side on the same batches, so these may differ from
    `train`'s.
    """
    if isinstance(lams, str) or not isinstance(lams, Iterable):
        raise SettingError(f"train_many takes several values of λ, such as [1, 2], not {lams!r}.")
    trainer, origin = find_method(method).trainer_module(), registry.source(source)
    tasks = [_task(origin, method, lam, None, seed, size) for lam in lams]
    settings = trainer.Options(**options)

    def run(device: torch.device) -> list[Codec]:
        placed = [replace(task, device=device) for task in tasks]
        if placed and hasattr(trainer, "fit_many"):
            bare = [replace(task, source=origin.working) for task in placed]
            return [_with_form(c, origin.form, None) for c in trainer.fit_many(bare, settings)]
        return [
            deque(_checkpoints_of(trainer, task, settings), maxlen=1)[0].freeze() for task in placed
        ]

    return _run_on_device(run, device, _values_per_step(tasks, settings))


def _checkpoints_of(trainer: ModuleType, task: Task, settings: Any) -> Iterator[Checkpoint]:
    """Fit on the shifted and scaled samples, and give each codec the form that undoes that."""
    form, start = task.source.form, getattr(settings, "start", None)
    if start is not None:
        start = start if isinstance(start, Codec) else load(start, "cpu")
        if start.form.is_shifted or (form and form.is_shifted):
            raise SettingError("start cannot go with scale, or with values so far from zero.")
        settings = settings.changed(start=start)
    if find_method(task.info.method).family == "photographic":
        form = None  # it takes any photograph in [0, 1], whatever it was trained on
    steps = trainer.fit(replace(task, source=task.source.working), settings)

    def frozen(freeze: Callable[[], Codec]) -> Codec:
        return _with_form(freeze(), form, start)

    return (replace(now, freeze=partial(frozen, now.freeze)) for now in steps)


def _with_form(codec: Codec, form: Form | None, start: Codec | None) -> Codec:
    reads_old_streams = start is not None and codec.fingerprint == start.fingerprint
    return codec if form is None or reads_old_streams else codec.with_form(form)


def values_per_step(dimensions: int, settings: Any) -> int:
    """The work by which `auto` chooses. `dimensions` are summed over codecs trained together."""
    batch = getattr(settings, "batch", None) or USUAL_BATCH
    return int(getattr(settings, "values_a_step", batch * dimensions))


def _values_per_step(tasks: Sequence[Task], settings: Any) -> int:
    return values_per_step(sum(task.info.dimensions for task in tasks), settings)


def _run_on_device(
    run: Callable[[torch.device], list[Codec]], device: DeviceLike, work: int
) -> list[Codec]:
    codecs = with_fallback(run, resolve_device(device, work), is_automatic(device))
    for codec in codecs:
        codec.may_fall_back = is_automatic(device)
    return codecs


def _task(
    source: Any,
    method: str,
    lam: float | None,
    bits: float | None,
    seed: int,
    size: Size,
) -> Task:
    entry = find_method(method)
    given = [name for name, value in (("lam", lam), ("bits", bits)) if value is not None]
    if len(given) != bool(entry.controls) or not set(given) <= set(entry.controls):
        wanted = " or ".join(_CONTROLS[name] for name in entry.controls)
        wanted = wanted or "neither lam nor bits, since one codec serves every rate"
        raise SettingError(
            f"{method} needs {wanted}; it was given {' and '.join(given) or 'none'}."
        )
    size = choose({name: name for name in get_args(Size)}, size, "size")
    if entry.family == "photographic" and not isinstance(source, str | os.PathLike | Source):
        source = of_images(source)
    origin = registry.source(source)
    if isinstance(origin, ArraySource) and isinstance(source, str | os.PathLike):
        tell(origin.remarks)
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
    return Task(origin, info, CPU, size)

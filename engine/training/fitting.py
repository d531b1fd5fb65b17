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
    """Fit a codec that minimises J = R + λ·D, or D at a fixed number of `bits` per sample.

    `source` is a name, a path or an array (n, ...). `size` trades time for quality, and
    `options` are the method's own (docs/methods.md). `progress` is called at every step.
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
    """A codec for each λ. Methods that can, train them side by side in one batched pass."""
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


def _values_per_step(tasks: Sequence[Task], settings: Any) -> int:
    batch = getattr(settings, "batch", None) or USUAL_BATCH
    values = batch * sum(task.info.dimensions for task in tasks)
    return int(getattr(settings, "values_a_step", values))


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

"""The unit of a sweep's work. It carries all that it needs, so workers need no shared disk."""

import math
import os
import tempfile
import warnings
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import torch
from filelock import FileLock, Timeout

from engine import records
from engine.analysis.measure import evaluate
from engine.codecs.registry import find_method
from engine.device import resolve_device
from engine.errors import CollapseWarning, DeviceWarning, RatescopeError
from engine.sources.dataset import ArraySource
from engine.sources.registry import recorded_source
from engine.sweeps.results import Failure, Point, RunSettings
from engine.training.fitting import train, train_many, values_per_step

BatchResults = list[tuple[Point | Failure, bytes | None]]
"""For each trial: its point or failure, and its codec file if that was asked for."""


@dataclass(frozen=True)
class RunGroup:
    """Trials that differ only in λ or bits."""

    trials: tuple[RunSettings, ...]
    size: Any
    options: dict[str, Any]
    device: str
    wants_codecs: bool
    dimensions: int | None = None
    """Of a sample. With the batch size, they decide whether `auto` takes a GPU."""

    def uses_gpu(self) -> bool:
        work = None
        if self.dimensions:
            options = find_method(self.trials[0].method).trainer_module().Options(**self.options)
            work = values_per_step(len(self.trials) * self.dimensions, options)
        try:
            return resolve_device(self.device, work).type != "cpu"
        except RatescopeError:  # each run reports that itself
            return False


def run_batch(batch: RunGroup, data: bytes | None) -> BatchResults:
    """`data` holds the samples, unless the source is built in."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)  # sums, and so results, depend on the thread count
    try:
        with warnings.catch_warnings(action="ignore", category=CollapseWarning):  # points say so
            return _train_and_measure(batch, data)
    finally:
        torch.set_num_threads(threads)


def _train_and_measure(batch: RunGroup, data: bytes | None) -> BatchResults:
    first = batch.trials[0]
    try:
        source = ArraySource(records.loads(data)) if data else recorded_source(first.source)
        if batch.uses_gpu():
            _take_own_gpu(batch.device, torch.cuda.device_count())
        settings = {"seed": first.seed, "size": batch.size, "device": batch.device, **batch.options}
        with warnings.catch_warnings(record=True, action="always", category=DeviceWarning) as told:
            if first.lam is None:
                codecs = [train(source, t.method, bits=t.bits, **settings) for t in batch.trials]
            else:
                lams = [trial.setting for trial in batch.trials]
                codecs = train_many(source, first.method, lams, **settings)
            scores = [evaluate(codec, source) for codec in codecs]
        notice = next((str(w.message) for w in told if w.category is DeviceWarning), None)
    except RatescopeError as error:
        return failed(batch, str(error))
    return [
        (
            Point(
                trial=trial,
                rate=score.rate,
                distortion=score.distortion if math.isfinite(score.distortion) else None,
                samples=score.samples,
                fingerprint=codec.fingerprint.hex(),
                device=codec.device.type,
                warning=" ".join(filter(None, (codec.info.warning, notice))) or None,
            ),
            codec.to_bytes() if batch.wants_codecs else None,
        )
        for trial, codec, score in zip(batch.trials, codecs, scores, strict=True)
    ]


def failed(batch: RunGroup, problem: str) -> BatchResults:
    return [(Failure(trial=trial, problem=problem), None) for trial in batch.trials]


def _take_own_gpu(asked: str, gpus: int) -> None:
    wanted = os.environ.get("RATESCOPE_DEVICE", "auto") if asked == "auto" else asked
    if gpus > 1 and wanted in ("auto", "cuda"):
        torch.cuda.set_device(_own_gpu(gpus)[0])


@cache
def _own_gpu(gpus: int) -> tuple[int, FileLock | None]:
    return claim_gpu(gpus, Path(tempfile.gettempdir()))


def claim_gpu(gpus: int, folder: Path) -> tuple[int, FileLock | None]:
    """A GPU that no other worker on this machine holds, and the lock that holds it.

    The system frees a dead worker's lock. Workers beyond the number of GPUs share them.
    """
    for index in range(gpus):
        lock = FileLock(folder / f"ratescope-gpu-{index}.lock", thread_local=False)
        try:
            lock.acquire(blocking=False)
        except (Timeout, OSError):
            continue
        return index, lock
    return os.getpid() % gpus, None

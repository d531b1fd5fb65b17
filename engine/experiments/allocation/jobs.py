"""The jobs behind the Bit allocation page."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from engine.codecs.registry import find_method
from engine.formats.media import wav_file
from engine.jobs.job import Job, Update, updates
from engine.records import Record
from engine.sources.base import Source, recording

if TYPE_CHECKING:
    import torch


class _AllocationJob(Job):
    def working(self) -> "tuple[Source, torch.device]":
        """Components and their bits are those of the samples that a codec proper sees."""
        source, device = self.resolved()
        return source.working, device


class SpectrumJob(Job):
    def is_short(self) -> bool:
        return True

    def run(self) -> Iterator[Update]:
        from engine.experiments.allocation.budgets import spectrum

        yield Update(0.0, "finding the principal components")
        yield Update(1.0, "done", spectrum(*self.resolved()))


class MethodJob(_AllocationJob):
    method: str
    options: tuple[tuple[str, Any], ...] = ()

    @property
    def phase(self) -> str:
        return f"encoding and decoding with {find_method(self.method).title}"


class SeriesJob(MethodJob):
    def is_short(self) -> bool:
        return True

    def run(self) -> Iterator[Update]:
        from engine.experiments.allocation.budgets import series

        source, device = self.resolved()
        return updates(series(source, self.method, dict(self.options), device), self.phase)


class AccuracyJob(MethodJob):
    def run(self) -> Iterator[Update]:
        from engine.experiments.allocation.budgets import accuracy

        source, device = self.working()
        work = accuracy(source, self.method, dict(self.options), device)
        return updates(work, f"training classifiers after {find_method(self.method).title}")


class BaselinesJob(Job):
    has_aac: bool = False
    """Part of the job's identity, so that installing the extra gives a new result."""

    def run(self) -> Iterator[Update]:
        from engine.experiments.allocation.budgets import baselines

        yield Update(0.0, "running the standard codecs")
        yield Update(1.0, "done", baselines(*self.resolved()))


@dataclass(frozen=True)
class Fitted(Record):
    codec_file: np.ndarray
    stream: np.ndarray
    """The bytes of the codec, and of some held-out samples."""
    sound: np.ndarray | None = None
    """A WAV file of a held-out recording, decoded."""


class FitJob(MethodJob):
    bits: int

    def is_short(self) -> bool:
        return True

    def run(self) -> Iterator[Update]:
        from engine.codecs.whole_files import round_trip_whole
        from engine.training.fitting import train

        yield Update(0.0, self.phase)
        source, device = self.resolved()
        codec = train(source, self.method, bits=self.bits, device=device, **dict(self.options))
        files = [codec.to_bytes(), codec.compress(indexed_samples(source))]
        if source.sample_rate:
            files.append(wav_file(round_trip_whole(codec, recording(source)), source.sample_rate))
        yield Update(1.0, "done", Fitted(*(np.frombuffer(file, np.uint8) for file in files)))


class AlignmentJob(_AllocationJob):
    seed: int = 0

    def run(self) -> Iterator[Update]:
        from engine.experiments.allocation.alignment import STEPS, train_autoencoders

        for history in train_autoencoders(*self.working(), self.seed):
            yield Update(len(history.steps) / (len(STEPS) + 1), "training", history)


def indexed_samples(source: Any) -> np.ndarray:
    return source.held_out(1000)


def stored_jobs() -> Iterator[Job]:
    """The jobs whose results ship in `assets/results`."""
    best = ("component_bits", "auto")
    defaults: list[tuple[str, Any]] = [("pca", (best,)), ("pba", ()), ("lloyd-max", ())]
    variants: list[tuple[str, Any]] = [("pca", (("component_bits", bits),)) for bits in (16, 8)]
    for a in (8, 4, "auto"):
        variants += [("pba", (("a", a),)), ("pca", (best, ("a", a)))]
    for source in ("mnist", "photos", "melody", "sawbridge", "banana", "gaussian:dim=64"):
        yield SpectrumJob(source=source)
        for method, options in [*defaults, ("pca", ())] + (variants if source == "mnist" else []):
            yield SeriesJob(source=source, method=method, options=options)
    for source in ("mnist", "photos"):
        yield BaselinesJob(source=source)
    for method, options in [*defaults, ("pca", ())]:
        yield AccuracyJob(source="mnist", method=method, options=options)
    yield AlignmentJob(source="mnist")

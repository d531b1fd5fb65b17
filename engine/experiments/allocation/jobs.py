"""The jobs behind the Bit allocation page."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from engine.codecs.registry import find_method, methods_of
from engine.formats.media import wav_file
from engine.jobs.job import Job, Update, updates
from engine.records import Record
from engine.sources.base import Source, recording

if TYPE_CHECKING:
    import torch

REACHES, COMPONENT_BITS = (15, 8, 4, "auto"), ("auto", 32, 16, 8)
"""What the page offers. It opens on the first of each."""
_DEFAULTS = {"a": 15, "component_bits": 32}  # of `train`, and so left unsaid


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


def series_jobs(source: str, device: str = "auto", **chosen: Any) -> list[SeriesJob]:
    """One for each fixed-rate method. What is `chosen` holds for all that have such an option."""
    found = []
    for name, method in methods_of("fixed-rate").items():
        options = ((key, chosen.get(key, usual)) for key, usual in method.compared.items())
        given = tuple(option for option in options if option not in _DEFAULTS.items())
        found.append(SeriesJob(source=source, device=device, method=name, options=given))
    return found


def stored_jobs() -> Iterator[Job]:
    """The jobs whose results ship in `assets/results`."""

    def series(source: str, choices: list[dict[str, Any]]) -> list[SeriesJob]:
        return list({j.key: j for one in choices for j in series_jobs(source, **one)}.values())

    usual: list[dict[str, Any]] = [{}, {"component_bits": 32}]
    every = [*({"a": a} for a in REACHES), *({"component_bits": b} for b in COMPONENT_BITS)]
    sources = ("mnist", "photos", "melody", "sawbridge", "banana", "gaussian:dim=64")
    for source in sources:
        yield SpectrumJob(source=source)
        yield from series(source, every if source == "mnist" else usual)
    for source in ("mnist", "photos"):
        yield BaselinesJob(source=source)
    for job in series("mnist", usual):
        yield AccuracyJob(**job.model_dump())
    yield AlignmentJob(source="mnist")
    # PBA as the paper has it, which no page shows but `stored_result` offers.
    yield from (SeriesJob(source=source, method="pba") for source in sources)
    yield from (
        SeriesJob(source="mnist", method="pba", options=(("a", a),)) for a in (4, 8, "auto")
    )
    yield AccuracyJob(source="mnist", method="pba")

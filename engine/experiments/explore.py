"""The job that trains a codec and shows its cells on the way."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.analysis.portrait import Portrait
from engine.codecs.catalog import shipped
from engine.jobs.job import Job, Update
from engine.jobs.uploads import job_source
from engine.records import Record
from engine.sources.base import Source

_FRAMES = 20


@dataclass(frozen=True)
class Run(Record):
    portrait: Portrait
    trail: np.ndarray
    """Rows of (R, D), measured as training went. D is in the units that λ weighs."""
    codec_file: np.ndarray | None = None
    """The file's bytes, once training has finished."""
    warning: str | None = None
    history: tuple[Portrait, ...] = ()
    """Once training has finished: each look that was taken at the codec."""
    steps: tuple[int, ...] = ()
    """When each row of the trail was measured."""
    device: str = ""
    total_steps: int = 0


class TrainingJob(Job):
    method: str
    lam: float
    seed: int = 0
    size: Any = "medium"
    watched: bool = True
    """Whether to measure and map the codec as it learns."""
    samples: int | None = None
    """How many the finished codec is measured on, if fewer than `engine.evaluate` takes."""

    def is_short(self) -> bool:
        if self.method == "linear":
            return True
        return self.size != "large" and job_source(self.source).dimensions <= 2

    def run(self) -> Iterator[Update]:
        from engine.analysis.views import portray
        from engine.training.fitting import checkpoints
        from engine.training.task import Checkpoint

        source, device = self.resolved()
        looks: dict[int, Portrait] = {}

        def snapshot(now: Checkpoint, portrait: Portrait) -> Run:
            looks[now.step] = portrait
            trail = [(p.measurement.rate, p.measurement.weighed_distortion) for p in looks.values()]
            return Run(portrait, np.array(trail), steps=tuple(looks), total_steps=now.total)

        reported = 0.0
        for now in checkpoints(
            source, self.method, self.lam, seed=self.seed, size=self.size, device=device
        ):
            fraction = now.step / now.total
            # Cells move fastest at the start, so frames are densest there.
            if self.watched and (len(looks) / _FRAMES) ** 2 <= fraction < 1:
                portrait = portray(now.freeze(), source, quick=True)
                yield Update(fraction, now.phase, snapshot(now, portrait))
            elif time.monotonic() - reported > 0.2:
                reported = time.monotonic()
                yield Update(fraction, now.phase)
        yield Update(1.0, "measuring")
        codec = now.freeze()
        run = replace(
            snapshot(now, portray(codec, source, samples=self.samples)),
            codec_file=np.frombuffer(codec.to_bytes(), np.uint8),
            warning=codec.info.warning,
            history=tuple(looks.values()),
            device=codec.device.type,
        )
        yield Update(1.0, "done", run)


def training_job(
    source: Source,
    method: str,
    lam: float,
    seed: int = 0,
    size: str = "medium",
    device: str = "auto",
) -> TrainingJob:
    """As Explore trains: measured on so few samples that measuring takes less than training."""
    samples = min(50_000, 2**21 // source.dimensions)
    return TrainingJob(
        source=source.spec,
        method=method,
        lam=lam,
        seed=seed,
        size=size,
        device=device,
        samples=samples,
    )


JOINT_SOURCES = ("banana", "mixture", "painted", "sawbridge")


@dataclass(frozen=True)
class JointLadder(Record):
    lams: np.ndarray
    rates: np.ndarray
    distortions: np.ndarray


class JointJob(Job):
    """The cells of the shipped linear ladder, coded with one joint table."""

    def run(self) -> Iterator[Update]:
        from engine.analysis.measure import evaluate
        from engine.codecs.loading import load
        from engine.entropy.joint_coder import JointCoder
        from engine.training.priors import with_coder

        source, device = self.resolved()
        x, rows = source.training_samples(min(10**6, 2**25 // source.dimensions)), []
        for record in shipped():
            if (record.source, record.method) == (self.source, "linear"):
                codec = load(record.name, device)
                if codec.latents:
                    codec = with_coder(codec, JointCoder.fitted(codec.symbols(x)))
                point = evaluate(codec, source)
                rows.append((record.lam, point.rate, point.distortion))
        yield Update(1.0, "done", JointLadder(*np.array(rows).T))


def stored_jobs() -> Iterator[Job]:
    """The jobs whose results ship in `assets/results`."""
    yield from (JointJob(source=source) for source in JOINT_SOURCES)

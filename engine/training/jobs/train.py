"""The job that trains a codec and shows its cells on the way."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.analysis.portrait import Portrait
from engine.records import Record
from engine.training.jobs.job import Job, Update

_FRAMES = 30


@dataclass(frozen=True)
class Run(Record):
    portrait: Portrait
    trail: np.ndarray
    """Rows of (R, D), measured as training went."""
    codec_file: np.ndarray | None = None
    """The file's bytes, once training has finished."""
    warning: str | None = None


class TrainingJob(Job):
    method: str
    lam: float
    seed: int = 0
    size: Any = "medium"
    watched: bool = True
    """Whether to measure and map the codec as it learns, which takes most of the time."""

    def run(self) -> Iterator[Update]:
        from engine.analysis.views import portray
        from engine.training.fitting import checkpoints

        source, device = self.resolved()
        trail: list[tuple[float, float]] = []

        def snapshot(portrait: Portrait) -> Run:
            trail.append((portrait.measurement.rate, portrait.measurement.distortion))
            return Run(portrait, np.array(trail))

        reported = 0.0
        for checkpoint in checkpoints(
            source, self.method, self.lam, seed=self.seed, size=self.size, device=device
        ):
            fraction = checkpoint.step / checkpoint.total
            # Cells move fastest at the start, so frames are densest there.
            if self.watched and (len(trail) / _FRAMES) ** 2 <= fraction < 1:
                portrait = portray(checkpoint.freeze(), source, quick=True)
                yield Update(fraction, checkpoint.phase, snapshot(portrait))
            elif time.monotonic() - reported > 0.5:
                reported = time.monotonic()
                yield Update(fraction, checkpoint.phase)
        yield Update(1.0, "measuring")
        codec = checkpoint.freeze()
        codec_file = np.frombuffer(codec.to_bytes(), np.uint8)
        run = snapshot(portray(codec, source))
        yield Update(1.0, "done", replace(run, codec_file=codec_file, warning=codec.info.warning))

"""The jobs behind the Invariance page."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from engine.experiments.invariance.results import TaskLadder
from engine.jobs.job import Job, Update, updates

PLANE_INVARIANCES = ("rotation", "x-translation", "y-translation")
PLANE_LAMS = {
    "ntc": (0.5, 1, 2, 4, 8, 16, 24, 40, 80, 160),
    "vic": (1.4, 2, 3, 5, 10, 20, 40),
    "bince": (1.3, 1.45, 1.6, 1.8, 2.1, 2.3, 2.6, 3.5),
}
_SEEDS = 3

DIGIT_RUNS: dict[tuple[str, str], tuple[tuple[float, ...], dict[str, Any]]] = {
    ("ntc", "affine"): (
        (2000, 5000, 12_000, 30_000),
        {"latents": 48, "hidden": (256, 192), "batch": 256, "steps": 2000},
    ),
    ("vic", "affine"): ((1000, 3000, 10_000), {"steps": 3000}),
    ("bince", "affine"): ((3, 6, 20), {}),
    ("vic", "mild-affine"): ((10_000,), {}),
    ("bince", "mild-affine"): ((20,), {}),
    ("vic", "same-label"): ((6000,), {"latents": 3, "steps": 3000}),
    ("bince", "same-label"): ((12,), {"latents": 3, "negatives": 15}),
}
"""By method and invariance: the values of λ, and the options."""


class PlaneJob(Job):
    source: str = "banana"
    invariance: str

    def task(self, count: int = 100_000) -> Any:
        from engine.experiments.invariance.plane import PlaneTask

        source, device = self.resolved()
        return PlaneTask(source, self.invariance, device, count)

    def settings(self, method: str) -> dict[str, Any]:
        return {"device": self.device} | (
            {} if method == "ntc" else {"invariance": self.invariance}
        )


class OptimumJob(PlaneJob):
    def run(self) -> Iterator[Update]:
        yield Update(1.0, "done", self.task(500_000).optimum())


class LadderJob(PlaneJob):
    method: str

    def run(self) -> Iterator[Update]:
        from engine.training.fitting import train

        task, lams, scores = self.task(), PLANE_LAMS[self.method], []
        for seed in range(_SEEDS):
            for lam in lams:
                codec = train(
                    task.source, self.method, lam, seed=seed, **self.settings(self.method)
                )
                scores.append(task.score(codec, None if seed else 500))
                yield Update(len(scores) / (_SEEDS * len(lams)), "training")
        rates, errors = np.array([(s.rate, s.error) for s in scores]).T.reshape(2, _SEEDS, -1)
        yield Update(1.0, "done", TaskLadder(rates, errors, tuple(scores[: len(lams)])))


class LiveCellsJob(PlaneJob):
    method: str
    lam: float
    seed: int

    def run(self) -> Iterator[Update]:
        from engine.training.fitting import checkpoints

        task, frames = self.task(20_000), 0
        for now in checkpoints(
            task.source, self.method, self.lam, seed=self.seed, **self.settings(self.method)
        ):
            if (frames / 20) ** 2 <= now.step / now.total < 1:
                frames += 1
                yield Update(
                    now.step / now.total,
                    f"{self.method}: {now.phase}",
                    task.score(now.freeze(), 200),
                )
        yield Update(1.0, "done", self.task().score(now.freeze(), 500))


class FullMnistJob(Job):
    """Shipped results train on the 55,000 digits that are not embedded, and score the test set."""

    source: str = "mnist"
    folder: Path | None = None

    def task(self, invariance: str) -> Any:
        from engine.experiments.invariance.digits import DigitTask
        from engine.sources.mnist import Mnist

        return DigitTask(Mnist(folder=self.folder), invariance, self.resolved()[1])


class DigitsJob(FullMnistJob):
    method: str
    invariance: str
    lam: float

    def run(self) -> Iterator[Update]:
        from engine.training.fitting import train

        task, options = self.task(self.invariance), DIGIT_RUNS[self.method, self.invariance][1]
        if self.method == "ntc":
            codec = task.standard_codec(self.lam, **options)
        else:
            codec = train(
                task.digits,
                self.method,
                self.lam,
                device=task.device,
                invariance=self.invariance,
                **options,
            )
        yield Update(1.0, "done", task.score(codec))


class ImageFilesJob(FullMnistJob):
    def run(self) -> Iterator[Update]:
        return updates(self.task("affine").image_files(), "coding image files")


class EmbeddingsJob(FullMnistJob):
    def run(self) -> Iterator[Update]:
        from engine.training.fitting import train

        task = self.task("affine")
        # At this λ the bottleneck is idle, and BINCE is a plain contrastive encoder.
        encoder = train(
            task.digits, "bince", 1e4, device=task.device, invariance="affine", latents=64
        )
        return updates(task.staggered(encoder), "compressing embeddings")


def digit_jobs(method: str, invariance: str) -> list[DigitsJob]:
    return [
        DigitsJob(method=method, invariance=invariance, lam=lam)
        for lam in DIGIT_RUNS[method, invariance][0]
    ]

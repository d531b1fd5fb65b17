"""The jobs behind the Invariance page."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from engine.codecs.catalog import ShippedCodec, shipped
from engine.experiments.full_mnist import DigitsFolderJob
from engine.experiments.invariance.results import Predictions, TaskLadder
from engine.jobs.job import Job, Update, updates

PLANE_INVARIANCES = ("rotation", "x-translation", "y-translation")
PLANE_LAMS = {
    "ntc": (0.5, 1, 2, 4, 8, 16, 24, 40, 80, 160),
    "vic": (1.4, 2, 3, 5, 10, 20, 40),
    "bince": (1.3, 1.4, 1.5, 1.7, 2, 2.5),
}
_SEEDS = 3

STANDARD_CODEC = "mnist-ntc-24000-warped"
_BRIEF = {"networks": "convolutional", "latents": 40, "steps": 600}
DIGIT_RUNS: dict[tuple[str, str], tuple[tuple[float, ...], dict[str, Any]]] = {
    ("vic", invariance): ((6000,), _BRIEF) for invariance in ("mild-affine", "affine", "same-label")
}
"""By method and invariance: the values of λ, and the options."""
CONTRASTIVE_STEPS, CONTRASTIVE_LAMS = (6000, 800), (3, 6, 20, 100)
_IDLE = 1e4  # at this λ the bottleneck does nothing, and BINCE is a plain contrastive encoder


def vic_ladder() -> list[ShippedCodec]:
    """The shipped invariant digit codecs, finest first."""
    return [r for r in shipped() if (r.source, r.method) == ("mnist", "vic")][::-1]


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


class FullMnistJob(DigitsFolderJob):
    def task(self, invariance: str) -> Any:
        from engine.experiments.invariance.digits import DigitTask

        probe = self.checkpoint(f"probe-{invariance}")
        return DigitTask(self.digits, invariance, self.resolved()[1], probe)

    def trained(self, name: str, method: str, lam: float, **options: Any) -> Any:
        from engine.training.fitting import train

        settings: dict[str, Any] = {"networks": "convolutional", **options}
        saved = self.checkpoint(f"mnist-{method}-{lam:g}-{name}")
        return train(self.digits, method, lam, device=self.device, checkpoint=saved, **settings)


class DigitsJob(FullMnistJob):
    """A brief run, scored from its symbols, for comparing augmentations."""

    method: str
    invariance: str
    lam: float

    def run(self) -> Iterator[Update]:
        options = DIGIT_RUNS.get((self.method, self.invariance), ((), _BRIEF))[1]
        seen = {"augmentation" if self.method == "ntc" else "invariance": self.invariance}
        codec = self.trained(self.invariance, self.method, self.lam, **options | seen)
        yield Update(1.0, "done", self.task(self.invariance).score_symbols(codec))


class DigitLadderJob(FullMnistJob):
    """The shipped `vic` ladder, or its rival: `ntc` by the very same recipe."""

    method: str

    def run(self) -> Iterator[Update]:
        from engine.codecs.loading import load

        task, points, ladder = self.task("affine"), [], vic_ladder()
        codec = load(ladder[0].name if self.method == "vic" else STANDARD_CODEC, task.device)
        for record in ladder:
            if self.method == "vic":
                codec = load(record.name, task.device)
            elif "start" in record.options:
                same = {name: record.options[name] for name in ("steps", "learning_rate")}
                codec = self.trained(
                    "warped", "ntc", record.lam or 0, start=codec, augmentation="affine", **same
                )
            points.append(task.score(codec))
            yield Update(len(points) / len(ladder), "scoring")
        labels = tuple(f"{record.lam:g}" for record in ladder)
        yield Update(1.0, "done", Predictions(labels[::-1], tuple(points[::-1])))


class ImageFilesJob(FullMnistJob):
    def run(self) -> Iterator[Update]:
        return updates(self.task("affine").image_files(), "coding image files")


class ContrastiveJob(FullMnistJob):
    def encoder(self, lam: float) -> Any:
        """All share their first steps, and take the last ones at their own λ."""
        (first, last), run = CONTRASTIVE_STEPS, partial(self.trained, invariance="affine")
        start = run("first", "bince", _IDLE, latents=40, steps=first)
        return run("last", "bince", lam, start=start, steps=last, learning_rate=0.001)


class BinceJob(ContrastiveJob):
    def run(self) -> Iterator[Update]:
        task = self.task("affine")
        points = tuple(task.score(self.encoder(lam)) for lam in CONTRASTIVE_LAMS)
        yield Update(1.0, "done", Predictions(tuple(map(str, CONTRASTIVE_LAMS)), points))


class EmbeddingsJob(ContrastiveJob):
    def run(self) -> Iterator[Update]:
        return updates(self.task("affine").staggered(self.encoder(_IDLE)), "compressing embeddings")


def digit_jobs(method: str, invariance: str) -> list[DigitsJob]:
    return [
        DigitsJob(method=method, invariance=invariance, lam=lam)
        for lam in DIGIT_RUNS[method, invariance][0]
    ]


def stored_jobs() -> Iterator[Job]:
    """The jobs whose results ship in `assets/results`."""
    for name in PLANE_INVARIANCES:
        yield OptimumJob(invariance=name)
        yield from (LadderJob(invariance=name, method=m) for m in PLANE_LAMS)
    for run in DIGIT_RUNS:
        yield from digit_jobs(*run)
    yield from (DigitLadderJob(method=method) for method in ("vic", "ntc"))
    yield ImageFilesJob()
    yield BinceJob()
    yield EmbeddingsJob()

"""The jobs behind the Sawbridge page."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.experiments.allocation.results import RateSeries
from engine.jobs.job import Job, Update
from engine.records import Record
from engine.theory.sawbridge import VARIANCE

_SCORED = 10_000
_LINEAR_LAMS = (20, 45, 90, 180, 360, 720, 1400)

CODES: dict[str, tuple[str, dict[str, Any], tuple[float, ...]]] = {
    "ntc": ("ntc", {}, (26, 70, 200, 560)),
    "learned": ("ntc", {"hidden": (), "steps": 1000}, _LINEAR_LAMS[:-1]),
    "klt-joint": ("linear", {"joint": True, "size": "small"}, _LINEAR_LAMS),
    **{
        name + suffix: (
            "linear",
            {"transform": name, "dither": dither, "size": "small"},
            _LINEAR_LAMS,
        )
        for name in ("klt", "dct", "daubechies")
        for suffix, dither in (("", False), ("-dithered", True))
    },
}
"""By name: the method, its options, and the values of λ."""


@dataclass(frozen=True)
class SawbridgeCurve(Record):
    curve: RateSeries
    """Distortion against bits."""
    warnings: tuple[str, ...] = ()


def _sweep(name: str, points: list[Any], warnings: tuple[str, ...] = ()) -> SawbridgeCurve:
    rates, distortions = np.array([(point.rate, point.distortion) for point in points]).T
    return SawbridgeCurve(RateSeries(name, rates, distortions), warnings)


class SweepJob(Job):
    code: str

    def run(self) -> Iterator[Update]:
        from engine.analysis.measure import evaluate
        from engine.training.fitting import checkpoints

        source, device = self.resolved()
        method, options, lams = CODES[self.code]
        x, points, warnings = source.held_out(_SCORED), [], []
        for index, lam in enumerate(lams):
            for now in checkpoints(source, method, lam, device=device, **options):
                if now.step % 100 == 1:
                    yield Update(
                        (index + now.step / now.total) / len(lams),
                        f"training {self.code} at λ = {lam}",
                    )
            codec = now.freeze()
            points.append(evaluate(codec, x))
            warnings += [codec.info.warning] if codec.info.warning else []
            yield Update(
                (index + 1) / len(lams), "measuring", _sweep(self.code, points, tuple(warnings))
            )


class IntervalsJob(Job):
    source: str = "sawbridge"

    def run(self) -> Iterator[Update]:
        from engine.analysis.measure import evaluate
        from engine.training.intervals import interval_codec

        source, device = self.resolved()
        x = source.held_out(3 * _SCORED)
        cells = (1.15, 1.5, 2.4, 3.5, 5, 7.5, 11, 16, 24, 36, 52, 76)
        points = [evaluate(interval_codec(VARIANCE / count, device), x) for count in cells]
        yield Update(1.0, "done", _sweep("intervals", points))


@dataclass(frozen=True)
class Learned(Record):
    """What each shipped network does with the jump time."""

    jump_times: np.ndarray
    latents: tuple[np.ndarray, ...]
    """For each λ of the ladder: (jump times, latents), before rounding."""
    eigenvalues: np.ndarray
    eigenfunctions: np.ndarray
    """The empirical KLT, scaled to the unit interval."""


class LearnedJob(Job):
    source: str = "sawbridge"

    def run(self) -> Iterator[Update]:
        import torch

        from engine.codecs.loading import load
        from engine.training.klt import fit_klt

        source: Any
        source, device = self.resolved()
        jump_times = (np.arange(256) + 0.5) / 256
        paths = torch.tensor(source.paths(jump_times), device=device)
        codecs: list[Any] = [load(f"sawbridge-ntc-{lam:g}", device) for lam in source.ladder()]
        latents = tuple(codec.analyse(paths).cpu().numpy() for codec in codecs)
        klt = fit_klt([torch.tensor(source.training_samples(4000), device=device)])
        functions = klt.basis[:, :4].T.cpu().numpy() * source.dimensions**0.5
        values = klt.spectrum()[:200] / source.dimensions
        yield Update(1.0, "done", Learned(jump_times, latents, values, functions))


def stored_jobs() -> Iterator[Job]:
    """The jobs whose results ship in `assets/results`."""
    yield IntervalsJob()
    yield LearnedJob()
    for code in CODES:
        if code != "ntc":  # the shipped ladder serves
            yield SweepJob(source="sawbridge", code=code)

"""The jobs behind the Entropy models page."""

from collections.abc import Iterator
from typing import Any

from engine.codecs.catalog import shipped
from engine.jobs.job import Job, Update, updates

LATENTS_OF = {"banana": "banana-ntc-32", "mnist": "mnist-ntc-2000"}
"""The shipped codec whose latents stand for each source."""

ROUNDINGS = ("noise", "straight-through", "annealed")
GAP_LAMS = {"banana": (0.5, 2.0, 8.0), "gaussian": (2.0, 8.0)}
HYPERPRIOR_TRIALS: dict[str, dict[str, Any]] = {
    "photos": {"lam": 32_000, "latents": 24, "steps": 1200, "learning_rate": 0.002},
    "gaussian:dim=16": {"lam": 16, "latents": 16, "steps": 600},
}
"""Latents of photographs grow and shrink together. Those of a Gaussian are independent."""


def variable_step_codec(source: str) -> str:
    own = (record for record in shipped() if record.source == source)
    return next(record.name for record in own if record.options.get("prior") == "variable-step")


def plain_ladder(source: str) -> list[str]:
    """The variable-step codec's rivals. It is an MLP, and is held against its like."""
    return [r.name for r in shipped() if (r.source, r.method) == (source, "ntc") and r.is_plain]


class PriorsJob(Job):
    def run(self) -> Iterator[Update]:
        from engine.codecs.loading import load
        from engine.experiments.entropy.comparisons import compare_priors

        source, device = self.resolved()
        codec: Any = load(LATENTS_OF[self.source], device)
        return updates(compare_priors(codec, source), "fitting the priors")


class StepsJob(Job):
    def run(self) -> Iterator[Update]:
        from engine.codecs.loading import load
        from engine.experiments.entropy.comparisons import sweep_steps

        source, device = self.resolved()
        ladder = [load(name, device) for name in plain_ladder(self.source)]
        yield Update(
            1.0, "done", sweep_steps(load(variable_step_codec(self.source), device), ladder, source)
        )


class GapJob(Job):
    lam: float
    rounding: str
    seed: int = 0

    def run(self) -> Iterator[Update]:
        from engine.experiments.entropy.comparisons import GAP_STEPS, rounding_gap

        source, device = self.resolved()
        for phase, gap in rounding_gap(source, self.lam, self.rounding, self.seed, device):
            yield Update(gap.steps[-1] / (GAP_STEPS + 1), f"training with {phase}", gap)


class HyperpriorJob(Job):
    seeds: int = 3

    def run(self) -> Iterator[Update]:
        from engine.experiments.entropy.comparisons import try_hyperprior

        source, device = self.resolved()
        trial = try_hyperprior(source, self.seeds, device, **HYPERPRIOR_TRIALS[self.source])
        return updates(trial, "training both ways")


def stored_jobs() -> Iterator[Job]:
    """The jobs whose results ship in `assets/results`."""
    for source in LATENTS_OF:
        yield PriorsJob(source=source)
        yield StepsJob(source=source)
    yield from (HyperpriorJob(source=source) for source in HYPERPRIOR_TRIALS)
    for source, lams in GAP_LAMS.items():
        for lam in lams:
            yield from (GapJob(source=source, lam=lam, rounding=r) for r in ROUNDINGS)

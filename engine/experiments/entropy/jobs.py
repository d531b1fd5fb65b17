"""The jobs behind the Entropy models page."""

from collections.abc import Iterator
from typing import Any

from engine.codecs.catalog import shipped
from engine.jobs.job import Job, Update, updates

LATENTS_OF = {"banana": "banana-ntc-32", "mnist": "mnist-ntc-2000"}
"""The shipped codec whose latents stand for each source."""

ROUNDINGS = ("noise", "straight-through", "annealed")
GAP_LAMS = {"banana": (0.5, 2.0, 8.0), "gaussian": (2.0, 8.0)}


def variable_step_codec(source: str) -> str:
    own = (record for record in shipped() if record.source == source)
    return next(record.name for record in own if record.options.get("prior") == "variable-step")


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
        records = [r for r in shipped() if (r.source, r.method) == (self.source, "ntc")]
        ladder = [load(record.name, device) for record in records if not record.is_variant]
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

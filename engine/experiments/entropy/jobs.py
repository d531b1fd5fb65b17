"""The jobs behind the Entropy models page."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from engine.analysis.prior_scores import Gap
from engine.codecs.catalog import shipped
from engine.training.jobs.job import Job, Update, updates

LATENTS_OF = {"banana": "banana-ntc-32", "mnist": "mnist-ntc-2000"}
"""The shipped codec whose latents stand for each source."""

ROUNDINGS = ("noise", "straight-through", "annealed")
GAP_LAMS = {"banana": (0.5, 2.0, 8.0), "gaussian": (2.0, 8.0)}


def variable_step_codec(source: str) -> str:
    own = (record for record in shipped() if record.source == source)
    return next(record.name for record in own if record.options.get("prior") == "variable-step")


class PriorsJob(Job):
    def run(self) -> Iterator[Update]:
        from engine.analysis.priors import compare_priors
        from engine.codecs.loading import load

        source, device = self.resolved()
        codec: Any = load(LATENTS_OF[self.source], device)
        return updates(compare_priors(codec, source), "fitting the priors")


class StepsJob(Job):
    def run(self) -> Iterator[Update]:
        from engine.analysis.priors import sweep_steps
        from engine.codecs.loading import load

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
        from engine.analysis.measure import evaluate
        from engine.training.fitting import checkpoints

        source, device = self.resolved()
        x, rows = source.held_out(50_000), []
        # No searches, so that the runs differ in nothing but how rounding is stood in for.
        settings: dict[str, Any] = {
            "rounding": self.rounding,
            "searches": False,
            "steps": 600,
            "learning_rate": 3e-3,
            "latents": source.dimensions,
        }
        for now in checkpoints(source, "ntc", self.lam, seed=self.seed, device=device, **settings):
            if now.step % 20 == 0 and now.loss:
                rows.append((now.step, now.loss(), evaluate(now.freeze(), x).cost))
                yield Update(
                    now.step / now.total, f"training with {now.phase}", Gap(*np.array(rows).T)
                )

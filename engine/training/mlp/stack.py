"""Several annealing runs, each on its own schedule, that take their steps in one batched pass.

A step of a small network costs mostly call overhead, which a stack pays once for all its runs.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

import torch
from torch import Tensor

from engine.training.adam import FlatAdam, warm_hold_decay
from engine.training.mlp.annealing import Annealing
from engine.training.mlp.ensemble import MEMBER_AXES, Batch, Ensemble

_STATE = ("values", "mean", "square", "rates")
_LEAST_SHARPNESS = 0.05  # soft rounding is then plain noise, to a part in 10,000


class _StackedEnsemble(Ensemble):
    """The members of several ensembles, each with its ensemble's λ."""

    def __init__(self, models: Sequence[Ensemble]) -> None:
        widest = max(models, key=lambda model: model.architecture.latents)
        counts = [count for model in models for count in model.latent_counts]
        device = widest.active.device
        super().__init__(counts, widest.dimensions, widest.architecture, 1, device, widest.limits)
        self.lams = self.active.new_tensor([m.lam for m in models for _ in m.latent_counts])

    def distortion(self, unit: Tensor, batch: Batch) -> Tensor:
        return self.lams * super().distortion(unit, batch)

    def places(self, model: Ensemble, first_member: int) -> Tensor:
        """Where the weights of `model`, flattened, sit among these, flattened."""
        found, start = [], 0
        for name, stacked in self.named_parameters():
            numbers = torch.arange(start, start + stacked.numel(), device=stacked.device)
            axis = MEMBER_AXES[name.partition(".")[0]]
            own = numbers.view_as(stacked).narrow(axis, first_member, len(model.latent_counts))
            found.append(own[tuple(map(slice, model.get_parameter(name).shape))].flatten())
            start += stacked.numel()
        return torch.cat(found)


def anneal_together(
    runs: Sequence[Annealing], draw: Callable[[], Batch], generator: torch.Generator
) -> Iterator[int]:
    """Yields after every step. Between any two turns of a schedule, the runs are one model."""
    turns = sorted({0, *(turn for run in runs for turn in run.schedule.turns())})
    for start, stop in pairwise(turns):
        live = [run for run in runs if run.schedule.total > start]
        for run in live:
            run.prepare(start)
        yield from _stacked_steps(live, range(start, stop), draw, generator)
    for run in runs:
        run.require_finite()


def _stacked_steps(
    runs: Sequence[Annealing], steps: range, draw: Callable[[], Batch], generator: torch.Generator
) -> Iterator[int]:
    stack = _StackedEnsemble([run.model for run in runs])
    optimiser = FlatAdam(((p, 1e-9) for p in stack.parameters()), runs[0].optimiser.betas)
    optimiser.steps = steps.start
    owners = [index for index, run in enumerate(runs) for _ in run.model.latent_counts]
    places = [stack.places(run.model, owners.index(index)) for index, run in enumerate(runs)]
    owner_of_weight = torch.zeros_like(optimiser.values, dtype=torch.int32)
    for index, (run, place) in enumerate(zip(runs, places, strict=True)):
        owner_of_weight[place] = index
        for name in _STATE:
            getattr(optimiser, name)[place] = getattr(run.optimiser, name)

    # Both schedules go to the device at once: a copy at every step would wait for it.
    rates, tensor = optimiser.rates, optimiser.values.new_tensor
    planned = [[runs[owner].schedule.sharpness(step) for owner in owners] for step in steps]
    sharpnesses = tensor(planned).clamp_min(_LEAST_SHARPNESS)[..., None, None]
    factors = tensor([[warm_hold_decay(step, r.schedule.total) for r in runs] for step in steps])
    for index, step in enumerate(steps):
        sharpness = sharpnesses[index] if any(planned[index]) else 0.0
        optimiser.rates = factors[index].index_select(0, owner_of_weight).mul_(rates)
        optimiser.step(stack.loss(draw(), sharpness, generator).sum())
        yield step

    for run, place in zip(runs, places, strict=True):
        for name in _STATE[:-1]:
            getattr(run.optimiser, name).copy_(getattr(optimiser, name)[place])

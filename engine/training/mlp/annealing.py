"""The training loop of the learned transform codecs: uniform noise, annealed to hard rounding."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import torch

from engine.codecs.networks.precision import storable
from engine.entropy.range_coder import RangeCoder
from engine.entropy.tables import table_from_symbols
from engine.errors import SettingError
from engine.training.adam import FlatAdam, warm_hold_decay
from engine.training.mlp.ensemble import Batch, Ensemble
from engine.training.mlp.starts import restart_synthesis, search_gain, search_offsets
from engine.training.rounding import Rounding

_SHARPNESS = (1.5, 5.0)


@dataclass(frozen=True)
class Schedule:
    total: int
    noise: int
    """The step at which soft rounding takes over from plain noise."""
    learning_rate: float
    race: int | None = None
    """The step at which all but the best member are dropped."""
    coarse: int | None = None
    """The step at which a model started at a lower λ moves to the real one."""
    free: int = 0
    """Steps over which the weight on rate rises from nothing."""
    rounding: Rounding = "annealed"
    searches: bool = True

    def turns(self) -> set[int]:
        """The steps at which something other than descent happens, and the end."""
        return {step for step in (self.race, self.coarse, self.noise, self.total) if step}

    def phase(self, step: int) -> str:
        if self.rounding == "straight-through":
            return "straight-through rounding"
        return "soft rounding" if self.sharpness(step) else "uniform noise"

    def sharpness(self, step: int) -> float:
        if self.rounding == "straight-through":
            return math.inf
        if step < self.noise:
            return 0.0
        low, high = _SHARPNESS
        return float(low * (high / low) ** ((step - self.noise) / (self.total - self.noise)))


@dataclass
class Annealing:
    """A model on its way through a schedule."""

    model: Ensemble
    lam: float
    probe: Batch
    """The batch that searches are judged on."""
    schedule: Schedule
    generator: torch.Generator

    def __post_init__(self) -> None:
        self.optimiser = _optimiser(self.model, self.schedule.learning_rate)

    def prepare(self, step: int) -> None:
        """Do what the schedule has due before this step."""
        schedule, probe = self.schedule, self.probe
        if step == schedule.race and len(self.model.latent_counts) > 1:
            self.model = self.model.winner(probe)
            self.optimiser = _optimiser(self.model, schedule.learning_rate)
        if step == schedule.coarse:
            self.model.lam = self.lam
            restart_synthesis(self.model, probe, self.generator)
            search_gain(self.model, probe, self.generator)
            # The refitted decoder is sharp, and steps of the old size would shake it apart.
            self.optimiser = _optimiser(self.model, schedule.learning_rate * 0.3)
        if step == schedule.noise and schedule.searches:
            search_offsets(self.model, probe)

    def steps(self, draw: Callable[[], Batch]) -> Iterator[Ensemble]:
        """Yields the model after every step."""
        schedule = self.schedule
        for step in range(schedule.total):
            self.prepare(step)
            rate_weight = (step / schedule.free) ** 2 if step < schedule.free else 1.0
            loss = self.model.loss(draw(), schedule.sharpness(step), self.generator, rate_weight)
            self.optimiser.step(loss.sum(), warm_hold_decay(step, schedule.total))
            yield self.model
        self.require_finite()

    def require_finite(self) -> None:
        if not self.optimiser.values.isfinite().all():
            raise SettingError("Training diverged. Lower learning_rate or λ.")


def _optimiser(model: Ensemble, rate: float) -> FlatAdam:
    def rate_of(name: str) -> float:
        return 3 * rate if name.startswith("prior") or name.endswith("log_gain") else rate

    return FlatAdam(((p, rate_of(name)) for name, p in model.named_parameters()), (0.85, 0.95))


@torch.no_grad()
def settled(model: Ensemble, batch: Batch, refit_decoder: bool) -> Ensemble:
    """The best member, with its weights as they will be stored."""
    member = model.winner(batch)
    for parameter in member.transforms.parameters():
        parameter.copy_(storable(parameter))
    if refit_decoder and member.limits is None:
        member.solve_output(member.unit(member.analyse(batch).round()), batch, ridge=1e-9)
    return member


@torch.no_grad()
def coder_for(member: Ensemble, symbols: np.ndarray) -> RangeCoder:
    """Tables from the symbols' counts, smoothed by the learned prior."""
    member = member if member.active.is_cpu else member.on_the_cpu()

    def learned_prior(latent: int, values: np.ndarray) -> np.ndarray:
        grid = member.active.new_tensor(values)[None, None]
        mass = member.prior.mass(member.unit(grid), (-member.transforms.log_gain).exp())
        return mass[0, latent].numpy()

    return RangeCoder(
        [
            table_from_symbols(column, partial(learned_prior, i))
            for i, column in enumerate(symbols.T)
        ]
    )

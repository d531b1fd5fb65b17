"""Training a nonlinear transform code: uniform noise, annealed to hard rounding.

docs/methods.md explains the phases and why each is there.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import torch
from pydantic import Field
from torch import Tensor

from engine.codecs.base import Codec, storable
from engine.codecs.fitting import Checkpoint, Task
from engine.codecs.klt import fit_klt
from engine.codecs.ntc import NtcArchitecture, NtcCodec, Widths
from engine.device import seeded_generator
from engine.entropy.range_coder import RangeCoder
from engine.entropy.tables import table_from_symbols
from engine.errors import SettingError
from engine.settings import Settings
from engine.theory.gaussian import water_level
from engine.training.adam import FlatAdam, warm_hold_decay
from engine.training.ensemble import Batch, Ensemble
from engine.training.starts import (
    Refinement,
    restart_synthesis,
    search_gain,
    search_offsets,
    start_linear,
)

_EFFORT = {"small": 0.5, "medium": 1.0, "large": 3.0}
_NARROW = 16
_COARSE_BITS = 3.4
_MAX_INPUTS = 96
_SHARPNESS = (1.5, 5.0)


class Options(Settings):
    """Whatever is left unset follows from the source, λ and the size."""

    latents: int | None = Field(None, ge=1, le=4096)
    hidden: Widths | None = None
    steps: int | None = Field(None, ge=1, le=10_000_000)
    batch: int | None = Field(None, ge=1, le=65_536)
    learning_rate: float | None = Field(None, gt=0, le=1)


class _TrainingSet:
    """Samples, centred and scaled to unit variance, beside their principal components."""

    def __init__(self, task: Task, count: int, max_inputs: int) -> None:
        self.raw = task.samples(count, max_values=2**26)
        klt = fit_klt(self.raw[:16_384].split(4096))
        self.mean, self.directions = klt.mean, klt.basis
        self.scale = float(klt.variances.mean().sqrt()) or 1.0
        self.deviations = klt.variances.sqrt() / self.scale
        self.basis = storable(klt.basis[:, :max_inputs] / self.deviations[0].clamp_min(1))
        self.inputs = torch.cat([self._scaled(rows) @ self.basis for rows in self.raw.split(4096)])

    def _scaled(self, rows: Tensor) -> Tensor:
        return (rows - self.mean).div_(self.scale)

    def batch(self, rows: Tensor | slice) -> Batch:
        targets = self._scaled(self.raw[rows])
        return Batch(self.inputs[rows].T.contiguous(), targets.T.contiguous())

    def limits(self) -> tuple[Tensor, Tensor]:
        """Where 0 and 1 land after scaling."""
        zero = torch.zeros_like(self.mean)
        return self._scaled(zero)[:, None], self._scaled(zero + 1)[:, None]


@dataclass(frozen=True)
class _Schedule:
    """The step at which each phase ends."""

    race: int
    coarse: int
    noise: int
    total: int

    def sharpness(self, step: int) -> float:
        if step < self.noise:
            return 0.0
        low, high = _SHARPNESS
        return float(low * (high / low) ** ((step - self.noise) / (self.total - self.noise)))


def fit(task: Task, options: Options) -> Iterator[Checkpoint]:
    dimensions, effort = task.info.dimensions, _EFFORT[task.size]
    is_wide = dimensions > _NARROW
    count = 60_000 if task.info.is_image else int((16_384 if is_wide else 32_768) * max(effort, 1))
    data = _TrainingSet(task, count, max(_MAX_INPUTS, options.latents or 0))
    if (options.latents or 0) > data.basis.shape[1]:
        raise SettingError(
            f"These samples span {data.basis.shape[1]} dimensions; use no more latents."
        )
    generator = seeded_generator(task.info.seed, task.device)
    probe = data.batch(slice(2048))

    def started(lam: float, latents: int | None) -> tuple[Ensemble, Refinement]:
        model = _build(task, options.model_copy(update={"latents": latents}), data, lam)
        start_linear(model, data.directions, data.deviations, generator)
        return model, Refinement() if model.limits else search_gain(model, probe, generator)

    lam = task.lam * data.scale**2
    model, refinement = started(lam, options.latents)
    # More cells take longer to arrange, so the default length grows with the starting rate.
    bits = min(float(model.entropy(model.analyse(probe).round()).max()), 6.5)
    steps = options.steps or int(effort * max(200, 35 * bits**2))
    # Fine cells on a curved source pin the encoder in place: straighten it on coarse ones first.
    is_curved = refinement.factor > 3
    if is_curved:
        model, _ = started(lam * min(2 ** (_COARSE_BITS - bits), 1), refinement.latents)
    elif is_wide and refinement.factor > 1:
        model, _ = started(lam, refinement.latents)
    schedule = _Schedule(
        # Racing is nearly free while call overhead dominates a step, and costly on wide samples.
        race=steps // 8 if is_wide else steps,
        coarse=int(0.4 * steps) if is_curved else -1,
        noise=int(steps * (0.75 if is_wide or is_curved else 0.3)),
        total=steps,
    )
    batch_size = options.batch or (128 if is_wide else 256)
    rate = options.learning_rate or (5e-3 if model.limits else 1.5e-3 if is_wide else 1e-2)

    optimiser = _optimiser(model, rate)
    for step in range(steps):
        if step == schedule.race and len(model.latent_counts) > 1:
            model = model.winner(probe)
            optimiser = _optimiser(model, rate)
        if step == schedule.coarse:
            model.lam = lam
            restart_synthesis(model, probe, generator)
            search_gain(model, probe, generator)
            # The refitted decoder is sharp, and steps of the old size would shake it apart.
            optimiser = _optimiser(model, rate * 0.3)
        if step == schedule.noise:
            search_offsets(model, probe)
        rows = torch.randint(len(data.raw), (batch_size,), generator=generator, device=task.device)
        loss = model.loss(data.batch(rows), schedule.sharpness(step), generator)
        optimiser.step(loss, warm_hold_decay(step, steps))
        phase = "uniform noise" if step < schedule.noise else "soft rounding"
        yield Checkpoint(step + 1, steps + 1, phase, partial(_freeze, task, model, data, False))
    if not optimiser.values.isfinite().all():
        raise SettingError("Training diverged. Lower learning_rate or λ.")
    yield Checkpoint(
        steps + 1, steps + 1, "hard rounding", partial(_freeze, task, model, data, True)
    )


def _build(task: Task, options: Options, data: _TrainingSet, lam: float) -> Ensemble:
    dimensions = task.info.dimensions
    # Water-filling says how many latents a Gaussian would need; a curved source needs fewer.
    worthwhile = int((data.deviations**2 > water_level(lam, dimensions) / 2).sum())
    most = min(max(worthwhile, 1), 64 if dimensions <= 64 else 32)
    counts = [options.latents] if options.latents else sorted({1, round(math.sqrt(most)), most})
    width = (100 if dimensions > _NARROW else 32) * (2 if task.size == "large" else 1)
    limits = data.limits() if task.can_clip(data.raw) else None
    architecture = NtcArchitecture(
        inputs=data.basis.shape[1],
        latents=counts[-1],
        hidden=options.hidden or (width, width),
        clip=limits is not None,
    )
    return Ensemble(counts, dimensions, architecture, lam, task.device, limits)


def _optimiser(model: Ensemble, rate: float) -> FlatAdam:
    def rate_of(name: str) -> float:
        return 3 * rate if name.startswith("prior") or name.endswith("log_gain") else rate

    return FlatAdam(((p, rate_of(name)) for name, p in model.named_parameters()), (0.85, 0.95))


@torch.no_grad()
def _freeze(task: Task, model: Ensemble, data: _TrainingSet, is_final: bool) -> Codec:
    batch = data.batch(slice(-16_384 if is_final else -2048, None))
    member = model.winner(batch)
    for parameter in member.transforms.parameters():
        parameter.copy_(storable(parameter))
    if is_final and member.limits is None:
        member.solve_output(member.unit(member.analyse(batch).round()), batch, ridge=1e-9)

    codec = NtcCodec(task.info, member.architecture, task.device)
    codec.mean, codec.basis = data.mean, data.basis
    codec.scale.fill_(data.scale)
    codec.transforms.load_state_dict(member.transforms.state_dict())
    symbols = codec.symbols(data.raw if is_final else data.raw[:8192])

    def learned_prior(latent: int, values: np.ndarray) -> np.ndarray:
        grid = torch.tensor(values, dtype=torch.float32, device=task.device)[None, None]
        mass = member.prior.mass(member.unit(grid), (-member.transforms.log_gain).exp())
        return mass[0, latent].cpu().numpy()

    codec.coder = RangeCoder(
        [
            table_from_symbols(column, partial(learned_prior, i))
            for i, column in enumerate(symbols.T)
        ]
    )
    return codec

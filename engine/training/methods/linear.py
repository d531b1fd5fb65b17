"""Fitting the linear codec: a transform, then a search of steps and offsets for each component.

By reverse water-filling (Cover and Thomas, chapter 10), components whose variance is below a
level θ are not worth sending, and the others should all have the error θ. A fine quantizer has
the error step² / 12, so the search starts from

    step = √(12·θ),  θ = dimensions / (2·ln 2·λ)

and keeps, for each component, the step and offset with the least measured J = R + λ·D. The
dithered variant follows Wagner and Ballé ("Neural Networks Optimally Compress the Sawbridge",
2021).
"""

import math
from collections.abc import Iterator

import torch
from pydantic import Field
from torch import Tensor

from engine.codecs.base import to_symbols
from engine.codecs.methods.linear import REACH, LinearArchitecture, LinearCodec, correction_rows
from engine.codecs.networks.precision import storable
from engine.entropy.dither_coder import DitherCoder
from engine.entropy.joint_coder import JointCoder
from engine.entropy.range_coder import RangeCoder
from engine.entropy.tables import table_from_symbols
from engine.errors import SettingError
from engine.settings import Settings
from engine.theory.gaussian import water_level
from engine.theory.sawbridge import dither_noise_ratio
from engine.training.task import Checkpoint, Task
from engine.training.transforms import Transform, orthonormal_transform

_STEP_FACTORS = (1.0, 0.85, 0.92, 1.1, 1.2, 1.35, 1.6, 2.0)
_OFFSETS = (0.0, 0.25, 0.5, 0.75)


class Options(Settings):
    transform: Transform = "klt"
    dither: bool = False
    """Subtractive dither, which makes the error independent of the sample, at a cost in rate."""
    step: float | None = Field(default=None, gt=0)
    """With dither: send every component with this step, whatever λ."""
    joint: bool = False
    """One table for all components together, in place of one each. The cells stay the same."""


def _sums_by_row(values: Tensor, rows: Tensor) -> Tensor:
    count = 2 * REACH + 3
    if values.device.type == "cpu":
        return values.new_zeros(count, values.shape[1]).scatter_add_(0, rows, values)
    # A GPU's scatter_add_ sums in no fixed order, so the same seed would give another codec.
    return torch.stack([(values * (rows == row)).sum(0) for row in range(count)])


def _quantizer_cost(latents: Tensor, error_weight: Tensor | float) -> tuple[Tensor, Tensor]:
    """J of rounding each column, and how far each cell's mean lies from its centre."""
    symbols = to_symbols(latents)
    residuals, rows = latents - symbols, correction_rows(symbols)
    sizes = _sums_by_row(torch.ones_like(latents), rows)
    corrections = _sums_by_row(residuals, rows) / (sizes + 1)
    corrections[0] = corrections[-1] = 0
    errors = (residuals - corrections.gather(0, rows)).square().mean(0)
    shares = sizes / len(latents)
    return torch.special.entr(shares).sum(0) / math.log(2) + error_weight * errors, corrections


def fit(task: Task, options: Options) -> Iterator[Checkpoint]:
    if options.joint and options.dither:
        raise SettingError("A joint table needs fixed cells, so it does not go with dither.")
    x = task.samples(*((20_000, 2**23) if task.size == "small" else (200_000, 2**26)))
    klt = orthonormal_transform(options.transform, x)
    level = water_level(task.lam, task.info.dimensions)
    # Heavy tails can make a component worth sending somewhat below the water level.
    basis = storable(klt.basis[:, klt.variances > (0 if options.step else level / 2)])
    y = torch.cat([(chunk - klt.mean) @ basis for chunk in x.split(4096)])

    codec, sent = (
        _dithered(task, y, level, options.step) if options.dither else _undithered(task, y, level)
    )
    codec.architecture = codec.architecture.changed(clip=task.can_clip(x))
    codec.mean, codec.basis = klt.mean, basis[:, sent]
    if options.joint and codec.latents:
        codec.coder = JointCoder.fitted(codec.symbols(x))
    yield Checkpoint(1, 1, "fitted", lambda: codec)


def _undithered(task: Task, y: Tensor, level: float) -> tuple[LinearCodec, Tensor]:
    """The quantizers of the components `y` that are worth sending, and which those are."""
    weight, ideal_step = task.lam / task.info.dimensions, math.sqrt(12 * level)
    trial = y[: max((2**18 if task.size == "small" else 2**21) // max(y.shape[1], 1), 4096)]
    grid = [(ideal_step * factor, offset) for factor in _STEP_FACTORS for offset in _OFFSETS]
    costs = torch.stack([_quantizer_cost(trial / s - o, weight * s**2)[0] for s, o in grid])
    # Where cells reach past the table, the rate is high and the ideal step is the best.
    choice = torch.where(y.abs().amax(0) > 0.85 * REACH * ideal_step, 0, costs.argmin(0))
    steps, offsets = y.new_tensor(grid)[choice].T
    cost, corrections = _quantizer_cost(y / steps - offsets, weight * steps**2)
    sent = cost < 0.999 * weight * y.square().mean(0)

    codec = LinearCodec(task.info, LinearArchitecture(components=int(sent.sum())), task.device)
    codec.steps, codec.offsets, codec.corrections = steps[sent], offsets[sent], corrections[:, sent]
    symbols = to_symbols(y / steps - offsets)[:, sent].cpu().numpy()
    codec.coder = RangeCoder([table_from_symbols(column) for column in symbols.T])
    return codec, sent


def _dithered(
    task: Task, y: Tensor, level: float, step: float | None
) -> tuple[LinearCodec, Tensor]:
    """Wagner and Ballé's scheme: one step for all components above the water level."""
    variances = y.square().mean(0)
    sent = variances > (0 if step else level)
    variances = variances[sent]
    noise = torch.full_like(variances, step**2 / 12 if step else dither_noise_ratio() * level)
    architecture = LinearArchitecture(components=len(variances), dithered=True)
    codec = LinearCodec(task.info, architecture, task.device)
    codec.steps, codec.shrinkage = (12 * noise).sqrt(), variances / (variances + noise)
    codec.coder = DitherCoder.fitted((y[:65_536, sent] / codec.steps).cpu().numpy())
    return codec, sent

"""Direct searches that put an NTC model where gradient descent can finish the job."""

import math
from typing import NamedTuple

import torch
from torch import Tensor

from engine.theory.gaussian import water_level
from engine.training.mlp.ensemble import Batch, Ensemble

_GAIN_RATIO = 1.5
_RIDGE = 1e-5


class Refinement(NamedTuple):
    """How much finer the best member's grid became, and how many latents that member has."""

    factor: float = 1.0
    latents: int | None = None


@torch.no_grad()
def start_linear(
    model: Ensemble, directions: Tensor, deviations: Tensor, generator: torch.Generator
) -> None:
    """Begin as the linear codec, from the KLT's directions and standard deviations."""
    transforms = model.transforms
    for network in (transforms.analysis, transforms.synthesis):
        for layer in network.hidden_layers():
            layer.randomise(generator)
        # Spread the first layer's kinks over the data instead of stacking them at its mean.
        for first in network.hidden_layers()[:1]:
            first.bias.uniform_(-1.7, 1.7, generator=generator)
            first.bias.mul_(first.weight[:, :, :1].abs())

    step = math.sqrt(12 * water_level(model.lam, model.dimensions))
    count = model.architecture.latents
    deviations = deviations[:count].clamp_min(1e-3 * deviations[0] + 1e-9)
    transforms.analysis.linear.diagonal(dim1=1, dim2=2).copy_(deviations[0] / deviations)
    transforms.synthesis.linear.copy_(directions[:, :count] * deviations)
    transforms.log_gain.copy_((deviations / step).clamp_min(0.3).log()[:, None])


@torch.no_grad()
def restart_synthesis(model: Ensemble, batch: Batch, generator: torch.Generator) -> None:
    """Give every hidden unit a kink at one of the samples, so that fine cells can differ."""
    synthesis, x = model.transforms.synthesis, model.unit(model.analyse(batch))
    synthesis.output.weight.zero_()
    for layer in synthesis.hidden_layers():
        layer.randomise(generator)
        units = layer.weight.shape[1]
        ranks = torch.linspace(0, x.shape[2] - 1, units + 2, device=x.device)[1:-1].long()
        anchors = x[:, :, x[0, 0].argsort()[ranks]]
        layer.bias.copy_(-(layer.weight * anchors.mT).sum(2, keepdim=True))
        x = layer.activated(x)


@torch.no_grad()
def search_gain(model: Ensemble, batch: Batch, generator: torch.Generator) -> Refinement:
    """Refine the grid for as long as that pays, and fit the decoder to it.

    A curved source packs more into a latent than its variance shows. From the linear codec's
    coarse grid, descent sheds rate faster than the decoder learns, and collapses.
    """
    model.transforms.offset.zero_()
    start = model.analyse(batch)
    noise = torch.empty_like(start).uniform_(-0.5, 0.5, generator=generator)
    best = start.new_full((len(start),), math.inf)
    choice = torch.zeros_like(best)
    for power in range(16):
        latents = start * _GAIN_RATIO**power + noise
        distortion = model.solve_output(model.unit(latents / _GAIN_RATIO**power), batch, _RIDGE)
        cost = model.entropy(latents.round()) + model.lam * distortion
        if not (cost < best).any():
            break
        choice, best = torch.where(cost < best, power, choice), torch.minimum(cost, best)
    model.transforms.log_gain.add_(math.log(_GAIN_RATIO) * choice[:, None, None])
    model.solve_output(model.unit(model.analyse(batch) + noise), batch, _RIDGE)
    winner = int(best.argmin())
    return Refinement(_GAIN_RATIO ** float(choice[winner]), model.latent_counts[winner])


@torch.no_grad()
def search_offsets(model: Ensemble, batch: Batch, shifts: int = 4) -> None:
    """Slide each latent's grid to where real rounding costs least; noise cannot tell."""
    latents, offset = model.analyse(batch), model.transforms.offset
    for latent in range(latents.shape[1]):
        centre = latents[:, latent].median(1, keepdim=True).values
        trials = torch.stack([centre + shift / shifts for shift in range(shifts)])
        costs = []
        for trial in trials:
            latents[:, latent] -= trial
            offset[:, latent] -= trial
            costs.append(model.rounded_cost(latents, batch))
            latents[:, latent] += trial
            offset[:, latent] += trial
        chosen = trials.gather(0, torch.stack(costs).argmin(0)[None, :, None])[0]
        latents[:, latent] -= chosen
        offset[:, latent] -= chosen

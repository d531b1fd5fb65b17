"""Training a scale hyperprior in floats, and freezing it as integers."""

import math

import numpy as np
import torch
from torch import Tensor, nn

from engine.codecs.networks.generative import initialised
from engine.entropy.hyperprior import LEVELS, ONE, HyperpriorCoder, IntegerNetwork, side_symbols
from engine.entropy.priors import LogisticMixture
from engine.entropy.tables import Table, table_from_symbols, table_from_weights
from engine.training.adam import FlatAdam, warm_hold_decay
from engine.training.mlp.ensemble import Ensemble
from engine.training.rehearsal import planned

_STEPS, _HIDDEN, _MOST_SIDE = 700, 32, 3
_LEVEL_RATIO, _MIDDLE_LEVEL = 1.35, 11


def with_noise(values: Tensor, random: torch.Generator) -> Tensor:
    return values + torch.empty_like(values).uniform_(-0.5, 0.5, generator=random)


def _gaussian_mass(distances: Tensor, scales: Tensor) -> Tensor:
    far, near = ((side - distances.abs()) / scales for side in (-0.5, 0.5))
    return torch.special.ndtr(near) - torch.special.ndtr(far)


def _scales(levels: Tensor, spread: Tensor | float) -> Tensor:
    """Levels count from each latent's own spread, which is the middle one."""
    return spread * _LEVEL_RATIO ** (levels - _MIDDLE_LEVEL)


class ScaleModel(nn.Module):
    """The hyperprior in floats, as a rate through which the transforms can learn."""

    def __init__(self, count: int, random: torch.Generator, device: torch.device) -> None:
        super().__init__()
        side = min(count, _MOST_SIDE)
        with torch.device("meta"):
            summarise, predict = (
                nn.Sequential(nn.Linear(before, _HIDDEN), nn.ReLU(), nn.Linear(_HIDDEN, after))
                for before, after in ((count, side), (side, count))
            )
        for network in (summarise, predict):
            initialised(network, random, device)
        self.summarise, self.predict = summarise, predict
        self.side_prior = LogisticMixture(1, side, device)

    def bits(self, distances: Tensor, spread: Tensor, random: torch.Generator) -> Tensor:
        """For a sample, on average. `distances` (n, latents) are from each latent's centre."""
        summary = with_noise(self.summarise(distances.abs() / spread.clamp_min(0.5)), random)
        levels = (self.predict(summary) + _MIDDLE_LEVEL).clamp(0, LEVELS - 1)
        side_mass = self.side_prior.mass(summary.T[None], summary.new_ones(()))
        own_mass = _gaussian_mass(distances, _scales(levels, spread))
        return -((side_mass + 1e-9).log2().sum() + (own_mass + 1e-9).log2().sum()) / len(distances)


class WithHyperprior(Ensemble):
    """One model, whose transforms are trained against a hyperprior's rate."""

    def attach(self, random: torch.Generator) -> None:
        self.scales = ScaleModel(self.architecture.latents, random, self.active.device)

    def bits(self, unit: Tensor, generator: torch.Generator) -> Tensor:
        gain = self.transforms.log_gain[0].exp()
        distances = ((unit[0] - unit[0].mean(1, keepdim=True)) * gain).T
        spread = (distances.square().mean(0) + 0.05**2).sqrt()
        return self.scales.bits(distances, spread, generator)[None]


def fit_hyperprior(latents: Tensor, random: torch.Generator) -> HyperpriorCoder:
    device, symbols = latents.device, latents.round()
    centres = symbols.mean(0)
    spread = (symbols - centres).square().mean(0).sqrt().clamp_min(0.05)
    model = ScaleModel(latents.shape[1], random, device)
    summarise, predict, unit = model.summarise, model.predict, spread.clamp_min(0.5)
    optimiser = FlatAdam((parameter, 0.01) for parameter in model.parameters())
    steps = planned(_STEPS)
    for step in range(steps):
        rows = torch.randint(len(symbols), (256,), generator=random, device=device)
        bits = model.bits(symbols[rows] - centres, spread, random)
        optimiser.step(bits, warm_hold_decay(step, steps))

    first, second = _matrices(summarise)
    first[:-1] /= unit.cpu().numpy()[:, None]
    summariser = IntegerNetwork.rounded(first, second)
    first, second = _matrices(predict)
    second[-1] += _MIDDLE_LEVEL
    fixed_centres = (ONE * centres).round().int().cpu().numpy()
    summaries = side_symbols(symbols.int().cpu().numpy(), fixed_centres, summariser)
    tables = [table_from_symbols(column) for column in summaries.T]
    for centre, deviation in zip(centres.tolist(), spread.tolist(), strict=True):
        scales = _scales(torch.arange(LEVELS, device="cpu"), deviation)
        tables += [_gaussian_table(centre, scale) for scale in scales]
    return HyperpriorCoder(tables, fixed_centres, summariser, IntegerNetwork.rounded(first, second))


def _matrices(network: nn.Sequential) -> list[np.ndarray]:
    layers = (layer for layer in network if isinstance(layer, nn.Linear))
    return [
        torch.cat([layer.weight.T, layer.bias[None]]).detach().cpu().numpy() for layer in layers
    ]


def _gaussian_table(centre: float, scale: Tensor) -> Table:
    reach = min(math.ceil(5 * float(scale)) + 1, 30_000)
    values = round(centre) + torch.arange(-reach, reach + 1, device=scale.device)
    return table_from_weights(int(values[0]), _gaussian_mass(values - centre, scale).numpy(), 1e-5)

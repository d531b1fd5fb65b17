"""Fitting any of the entropy models to the latents of any NTC codec."""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import torch
from torch import Tensor

from engine.codecs.base import Codec, TransformCodec
from engine.device import seeded_generator
from engine.entropy.coder import SymbolCoder
from engine.entropy.piecewise import PiecewiseLinear
from engine.entropy.priors import DeepFactorized, LogisticMixture
from engine.entropy.range_coder import RangeCoder
from engine.entropy.step_coder import StepCoder
from engine.entropy.tables import table_from_weights
from engine.errors import SettingError
from engine.settings import choose
from engine.sources import registry
from engine.training.adam import FlatAdam, warm_hold_decay
from engine.training.hyperprior import fit_hyperprior, with_noise
from engine.training.rehearsal import planned

Prior = Literal["piecewise-linear", "mixture", "deep-factorized", "hyperprior", "variable-step"]
_STEPS, _KNOTS_PER_UNIT = 500, 5


@dataclass(frozen=True)
class FittedPrior:
    coder: SymbolCoder
    density: Callable[[Tensor], Tensor] | None = None
    """Of each latent plus noise, at (n, latents) values; a factorized prior has one."""


@torch.no_grad()
def latents_of(codec: TransformCodec, x: Tensor) -> Tensor:
    latents = torch.cat([codec.analyse(rows) for rows in x.flatten(1).split(4096)])
    return latents.nan_to_num().clamp(-30_000, 30_000)


def _piecewise(latents: Tensor, random: torch.Generator) -> FittedPrior:
    # Few samples are each given noise several times, since the knots are not tied together.
    noisy = with_noise(latents.repeat(max(100_000 // len(latents), 1), 1), random).cpu().numpy()
    start = PiecewiseLinear.uniform(1, _KNOTS_PER_UNIT)
    fitted = [start.grown_to(column).solved(column) for column in noisy.T]

    def density(values: Tensor) -> Tensor:
        columns = [one(column) for one, column in zip(fitted, values.cpu().numpy().T, strict=True)]
        return values.new_tensor(np.column_stack(columns))

    return FittedPrior(RangeCoder([one.table() for one in fitted]), density)


def _by_likelihood(
    model: LogisticMixture | DeepFactorized, latents: Tensor, random: torch.Generator
) -> FittedPrior:
    centre = latents.mean(0)
    spread = (latents - centre).square().mean(0).sqrt().clamp_min(0.02)

    def density(values: Tensor) -> Tensor:
        return model.mass(
            ((values - centre) / spread).T.contiguous()[None], 1 / spread[None, :, None]
        )[0].T

    optimiser = FlatAdam((parameter, 0.05) for parameter in model.parameters())
    steps = planned(_STEPS)
    for step in range(steps):
        rows = torch.randint(len(latents), (512,), generator=random, device=latents.device)
        likelihoods = density(with_noise(latents[rows], random))
        optimiser.step(-(likelihoods + 1e-9).log().mean(0).sum(), warm_hold_decay(step, steps))
    model.requires_grad_(False)

    lowest = latents.amin(0).round() - 2
    sizes = (latents.amax(0).round() + 3 - lowest).long().tolist()
    starts = lowest.long().tolist()
    masses = (
        density(lowest + torch.arange(max(sizes), device=latents.device)[:, None]).cpu().numpy()
    )
    tables = [
        table_from_weights(starts[i], masses[:size, i], escape=1e-6) for i, size in enumerate(sizes)
    ]
    return FittedPrior(RangeCoder(tables), density)


_FITTERS: dict[str, Callable[[Tensor, torch.Generator], FittedPrior]] = {
    "piecewise-linear": _piecewise,
    "mixture": lambda y, random: _by_likelihood(
        LogisticMixture(1, y.shape[1], y.device), y, random
    ),
    "deep-factorized": lambda y, random: _by_likelihood(
        DeepFactorized(y.shape[1], random, y.device), y, random
    ),
    "hyperprior": lambda y, random: FittedPrior(fit_hyperprior(y, random)),
    "variable-step": lambda y, random: FittedPrior(StepCoder.fitted(y.cpu().numpy())),
}


def fit_prior(prior: str, latents: Tensor, seed: int = 0) -> FittedPrior:
    with torch.enable_grad():
        return choose(_FITTERS, prior, "prior")(latents, seeded_generator(seed, latents.device))


def with_coder(codec: Codec, coder: SymbolCoder) -> Codec:
    """The same transforms with other tables, and so with a fingerprint of its own."""
    other = copy.deepcopy(codec)
    other.coder = coder
    vars(other).pop("fingerprint", None)
    return other


def with_prior(codec: Codec, prior: Prior, source: Any = None, seed: int = 0) -> Codec:
    """Return a copy of an `ntc` codec with another entropy model, and the same transforms.

    `prior` is "piecewise-linear", "mixture", "deep-factorized", "hyperprior" or "variable-step".
    It is fitted, with `seed`, to the latents of `source`: anything that `train` takes, with
    samples of the codec's shape, and by default the codec's own source. The rate changes, and the
    reconstructions do not.
    """
    if codec.method != "ntc" or not isinstance(codec, TransformCodec):
        raise SettingError(
            f"Priors are interchangeable for ntc codecs, and this is {codec.method}."
        )
    origin = registry.recorded_source(codec.source) if source is None else registry.source(source)
    if origin.shape != codec.shape:
        raise SettingError(f"The codec takes samples of shape {codec.shape}, not {origin.shape}.")
    x = origin.training_samples(min(100_000, 2**26 // origin.dimensions), seed)
    latents = latents_of(
        codec, torch.tensor(codec.inward(x.reshape(len(x), -1)), device=codec.device)
    )
    return with_coder(codec, fit_prior(prior, latents, seed).coder)

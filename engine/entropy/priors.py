"""Learned densities of latents, which give training its differentiable rate.

A latent y is rounded, so its symbol's probability is the mass of a unit interval under a learned
distribution function F. That mass is also the density of y plus uniform noise, so it can be
evaluated, and differentiated, at any y (Ballé et al., "Variational Image Compression with a
Scale Hyperprior", 2018):

    bits(y) = −log₂ (F(y + ½) − F(y − ½))

Both priors here are factorized: each latent has its own F, and is taken to be independent.
"""

import math
from itertools import pairwise

import torch
from torch import Tensor, nn


def logistic_mass(distance: Tensor, half_width: Tensor) -> Tensor:
    """The standard logistic's probability of an interval whose middle is `distance` from zero."""
    # By symmetry stay in the left tail, where the sigmoid keeps its precision.
    return torch.sigmoid(half_width - distance) - torch.sigmoid(-half_width - distance)


class LogisticMixture(nn.Module):
    """An independent mixture of logistics for each latent of each model in an ensemble.

    It describes latents of unit scale, so that it stays fitted when a gain changes.
    """

    def __init__(
        self, members: int, latents: int, device: torch.device, components: int = 5
    ) -> None:
        super().__init__()
        # Components lead, so that the innermost, vectorised axes are the long ones.
        shape = (components, members, latents, 1)
        spread = torch.linspace(-1.3, 1.3, components, device=device)[:, None, None, None]
        self.logits = nn.Parameter((-(spread**2) / 2).expand(shape).clone())
        self.means = nn.Parameter(spread.expand(shape).clone())
        self.log_sharpness = nn.Parameter(torch.full(shape, math.log(3.0), device=device))

    def mass(self, centres: Tensor, width: Tensor) -> Tensor:
        """The probability of an interval around each of `centres` (members, latents, batch)."""
        sharpness = self.log_sharpness.exp()
        distance = (centres - self.means).abs() * sharpness
        masses = logistic_mass(distance, sharpness * (width / 2))
        return (self.logits.softmax(0) * masses).sum(0)


class DeepFactorized(nn.Module):
    """A small monotone network as each latent's distribution function (Ballé et al., 2018, 6.1)."""

    def __init__(self, latents: int, generator: torch.Generator, device: torch.device) -> None:
        super().__init__()
        shapes = [(latents, after, before) for before, after in pairwise((1, 3, 3, 3, 1))]
        # Through the softplus, these make the whole network start with a slope near 1.7.
        self.matrices = nn.ParameterList(
            torch.full(shape, math.log(math.expm1(1.15 / shape[2])), device=device)
            for shape in shapes
        )
        self.biases = nn.ParameterList(
            2 * torch.rand(*shape[:2], 1, generator=generator, device=device) - 1
            for shape in shapes
        )
        self.bends = nn.ParameterList(torch.zeros_like(bias) for bias in self.biases[:-1])

    def _logits(self, values: Tensor) -> Tensor:
        x = values[0, :, None]
        for index, (matrix, bias) in enumerate(zip(self.matrices, self.biases, strict=True)):
            x = torch.baddbmm(bias, nn.functional.softplus(matrix), x)
            if index < len(self.bends):
                x = x + self.bends[index].tanh() * x.tanh()
        return x[None, :, 0]

    def mass(self, centres: Tensor, width: Tensor) -> Tensor:
        """As `LogisticMixture.mass`, for an ensemble of one."""
        low, high = self._logits(torch.cat([centres - width / 2, centres + width / 2], 2)).chunk(
            2, 2
        )
        return logistic_mass((low + high).abs() / 2, (high - low).abs() / 2)

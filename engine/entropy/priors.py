"""Learned densities of latents, which give training its differentiable rate."""

import math

import torch
from torch import Tensor, nn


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
        # By symmetry stay in the left tail, where the sigmoid keeps its precision.
        distance = (centres - self.means).abs() * sharpness
        half = sharpness * (width / 2)
        masses = torch.sigmoid(half - distance) - torch.sigmoid(-half - distance)
        return (self.logits.softmax(0) * masses).sum(0)

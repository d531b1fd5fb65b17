"""Distances between sets of samples, none of which any codec here is trained on."""

import numpy as np
import torch
from scipy.optimize import linear_sum_assignment
from torch import Tensor

from engine.device import in_double, seeded_generator


class Frechet:
    """W₂² between the Gaussians fitted to a reference set and to another."""

    def __init__(self, reference: Tensor) -> None:
        rows = in_double(reference.flatten(1))
        variances, axes = torch.linalg.eigh(rows.T.cov())
        self.mean, self.trace = rows.mean(0), variances.sum()
        self.root = axes * variances.clamp_min(0).sqrt()

    def __call__(self, samples: Tensor) -> float:
        rows = in_double(samples.flatten(1))
        covariance = rows.T.cov()
        shared = (
            torch.linalg.eigvalsh(self.root.T @ covariance @ self.root).clamp_min(0).sqrt().sum()
        )
        return float(
            (rows.mean(0) - self.mean).square().sum() + self.trace + covariance.trace() - 2 * shared
        )


def sliced_wasserstein(first: Tensor, second: Tensor, directions: int = 256) -> float:
    """W₂ between projections on seeded random lines, as a root mean square over the lines."""
    first, second = first.flatten(1), second.flatten(1)
    random = seeded_generator(0, first.device)
    lines = torch.randn(first.shape[1], directions, generator=random, device=first.device)
    levels = (torch.arange(1000, device=first.device) + 0.5) / 1000
    quantiles = [
        (rows @ (lines / lines.norm(dim=0))).sort(0).values[(levels * len(rows)).long()]
        for rows in (first, second)
    ]
    return float((quantiles[0] - quantiles[1]).square().mean().sqrt())


def transport_cost(first: np.ndarray, second: np.ndarray, device: torch.device) -> float:
    """W₂² per dimension between two sets of equal size, by exact optimal transport."""
    a, b = (torch.tensor(rows, device=device).flatten(1) for rows in (first, second))
    if a.shape[1] == 1:
        return float((a.sort(0).values - b.sort(0).values).square().mean())
    costs = (torch.cdist(a, b) ** 2).cpu().numpy()
    return float(costs[linear_sum_assignment(costs)].mean() / a.shape[1])

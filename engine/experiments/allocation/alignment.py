"""Why principal components? Linear autoencoders under three constraints.

After Bhadane, Wagner and Acharya (2021): limiting the dimension fixes only the subspace
(Theorem 2), while a strictly concave cost on each latent's variance fixes the axes (1 and 6).
"""

import math
from collections.abc import Callable, Iterator

import numpy as np
import torch
from torch import Tensor

from engine.device import seeded_generator
from engine.errors import DataError
from engine.experiments.allocation.results import Alignment
from engine.sources.base import Source
from engine.theory.pba import alpha_of
from engine.training.klt import source_klt

_LATENTS, _SHOWN, _SPACE = 4, 6, 32
STEPS = np.unique(np.geomspace(1, 400, 24).round().astype(int))


def pba_bits(variances: Tensor) -> Tensor:
    return 0.5 * torch.log2(12 * alpha_of(15) * variances + 1)


def entropy_bits(variances: Tensor) -> Tensor:
    """h(√s·Z + U) for Gaussian Z and uniform U: the cost of a dithered, entropy-coded latent."""
    deviations = variances.sqrt()[:, None]
    grid = torch.linspace(-1, 1, 201, dtype=variances.dtype, device=variances.device)
    z = (6 * deviations + 0.5) * grid
    density = torch.special.ndtr((0.5 - z.abs()) / deviations) - torch.special.ndtr(
        (-0.5 - z.abs()) / deviations
    )
    return torch.trapezoid(-density * (density + 1e-300).log2(), z)


CONSTRAINTS: dict[str, Callable[[Tensor], Tensor] | None] = {
    "Dimension only": None,
    "PBA cost": pba_bits,
    "Entropy cost": entropy_bits,
}


def _objective(
    weights: Tensor, covariance: Tensor, cost: Callable[[Tensor], Tensor] | None
) -> Tensor:
    """Bits plus error, the decoder being the least-squares one of the paper's equation (10)."""
    cross = covariance @ weights
    latent = weights.T @ cross
    noisy = latent + torch.eye(len(latent), device=latent.device) * (1 / 12 if cost else 0)
    error = covariance.trace() - torch.linalg.solve(noisy, cross.T @ cross).trace()
    # In these units the best step is about 1, so every latent is worth a few bits.
    return error * 6 / math.log(2) + (cost(latent.diagonal()).sum() if cost else 0)


def train_autoencoders(source: Source, device: torch.device, seed: int = 0) -> Iterator[Alignment]:
    """Train a linear autoencoder of `source` under each of `CONSTRAINTS`, from the same weights.

    Yields an `Alignment` with the history so far. Its `cosines`, of shape (steps, constraints,
    latents, eigenvectors), say how near each latent's weights are to each principal axis.
    """
    klt = source_klt(source, device)[0]
    size = min(_SPACE, int((klt.variances > 0).sum()))
    if size < 2:
        raise DataError("With one dimension there is only one axis to find. Choose another source.")
    # L-BFGS reads a number back at every trial step, and the matrices are tiny.
    latents, variances = min(_LATENTS, size), klt.variances[:size].cpu().double()
    random = seeded_generator(seed, variances.device)
    # Train in the leading subspace, turned at random so that no coordinate gives the answer away.
    draws = torch.randn(size, size + latents, generator=random, device=variances.device).double()
    axes = torch.linalg.qr(draws[:, :size]).Q
    covariance = axes * (variances * 8 / variances[latents - 1]) @ axes.T
    encoders = [(draws[:, size:] / size**0.5).clone().requires_grad_() for _ in CONSTRAINTS]
    optimisers = [
        torch.optim.LBFGS([w], history_size=20, line_search_fn="strong_wolfe") for w in encoders
    ]

    def advance(index: int, iterations: int) -> None:
        def evaluate() -> Tensor:
            optimisers[index].zero_grad()
            loss = _objective(encoders[index], covariance, list(CONSTRAINTS.values())[index])
            loss.backward()
            return loss.detach()

        optimisers[index].param_groups[0].update(max_iter=iterations, max_eval=iterations + 25)
        optimisers[index].step(evaluate)

    history, steps = [], np.append(0, STEPS)
    for count in np.diff(steps, prepend=0):
        if count:
            for index in range(len(encoders)):
                advance(index, int(count))
        directions = torch.nn.functional.normalize(torch.stack(encoders).detach().mT @ axes, dim=2)
        history.append(directions[..., :_SHOWN].abs().cpu().numpy())
        # Latents have no order of their own; list them by the eigenvector they are nearest to.
        order = history[-1].argmax(2).argsort(1, kind="stable")
        weights = (directions.float().to(device) @ klt.basis[:, :size].T).cpu().numpy()
        yield Alignment(
            tuple(CONSTRAINTS),
            steps[: len(history)],
            np.take_along_axis(np.stack(history), order[None, ..., None], 2).astype(np.float32),
            np.take_along_axis(weights, order[..., None], 1).reshape(*order.shape, *source.shape),
        )

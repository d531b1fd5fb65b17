"""The Karhunen–Loève transform of a set of samples."""

from collections.abc import Iterable
from dataclasses import dataclass

import torch
from torch import Tensor

from engine.device import in_double


@dataclass(frozen=True)
class Klt:
    mean: Tensor
    variances: Tensor
    """Descending. Directions that hold only rounding noise have variance 0."""
    basis: Tensor
    """(dimensions, components), orthonormal columns."""


def fit_klt(chunks: Iterable[Tensor]) -> Klt:
    """One pass over (rows, dimensions) chunks, so memory does not grow with the row count."""
    count, origin = 0, None
    for chunk in chunks:
        device = chunk.device
        if origin is None:
            # Summing around a rough mean avoids cancellation in data far from zero.
            origin = chunk.mean(0)
            total = in_double(torch.zeros_like(origin))
            scatter = torch.outer(total, total)
        shifted = in_double(chunk - origin)
        count += len(chunk)
        total += shifted.sum(0)
        scatter.addmm_(shifted.T, shifted)
    assert origin is not None, "a source has at least one training row"

    shift = total / count
    variances, basis = torch.linalg.eigh(scatter / count - torch.outer(shift, shift))
    variances, basis = variances.flip(0), basis.flip(1)
    variances = torch.where(variances > 1e-11 * variances[0], variances, 0).clamp_min(0)
    # An eigenvector's sign is arbitrary; fixing it keeps pictures steady between fits.
    basis = basis * basis.gather(0, basis.abs().argmax(0, keepdim=True)).sign()
    return Klt(
        origin + shift.float().to(device), variances.float().to(device), basis.float().to(device)
    )

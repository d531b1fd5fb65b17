"""The Karhunen–Loève transform of a set of samples."""

import threading
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np
import torch
from cachetools import LRUCache, cached
from torch import Tensor

from engine.device import in_double
from engine.sources.base import Source

_VALIDATION_ROWS, _VALIDATION_STRIDE = 1000, 20


@dataclass(frozen=True)
class Klt:
    mean: Tensor
    variances: Tensor
    """Descending. Directions that hold only rounding noise have variance 0."""
    basis: Tensor
    """(dimensions, components), orthonormal columns; fewer if there were few samples."""

    def spectrum(self) -> np.ndarray:
        """One variance for each dimension."""
        known = self.variances.cpu().double().numpy()
        return np.pad(known, (0, len(self.mean) - len(known)))


def fit_klt(chunks: Iterable[Tensor]) -> Klt:
    """One pass over (rows, dimensions) chunks, so memory does not grow with the row count."""
    remaining = iter(chunks)
    head = [next(remaining)]
    dimensions, device = head[0].shape[1], head[0].device
    # Summing around a rough mean avoids cancellation in data far from zero.
    origin = head[0].mean(0)
    while 2 * sum(map(len, head)) <= dimensions and (chunk := next(remaining, None)) is not None:
        head.append(chunk)
    if 2 * sum(map(len, head)) <= dimensions:
        shift, variances, basis = _from_few_rows(in_double(torch.cat(head) - origin))
    else:
        shift, variances, basis = _from_scatter(
            in_double(c - origin) for c in chain(head, remaining)
        )

    variances = torch.where(variances > 1e-11 * variances[0], variances, 0).clamp_min(0)
    # An eigenvector's sign is arbitrary; fixing it keeps pictures steady between fits.
    basis = basis * basis.gather(0, basis.abs().argmax(0, keepdim=True)).sign()
    return Klt(
        origin + shift.float().to(device), variances.float().to(device), basis.float().to(device)
    )


def _from_scatter(chunks: Iterator[Tensor]) -> tuple[Tensor, Tensor, Tensor]:
    first = next(chunks)
    count, total, scatter = len(first), first.sum(0), first.T @ first
    for chunk in chunks:
        count += len(chunk)
        total += chunk.sum(0)
        scatter.addmm_(chunk.T, chunk)
    mean = total / count
    variances, basis = torch.linalg.eigh(scatter.div_(count).addr_(mean, mean, alpha=-1))
    return mean, variances.flip(0), basis.flip(1)


def _from_few_rows(rows: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """With fewer rows than dimensions, the rows' Gram matrix is the smaller problem."""
    mean = rows.mean(0)
    rows = rows - mean
    variances, mixtures = torch.linalg.eigh(rows @ rows.T / len(rows))
    basis = torch.nn.functional.normalize(rows.T @ mixtures.flip(1), dim=0, eps=1e-150)
    return mean, variances.flip(0), basis


@cached(LRUCache(2), key=lambda source, device: (source.identity, device), lock=threading.Lock())
def source_klt(source: Source, device: torch.device) -> tuple[Klt, Tensor]:
    """A source's KLT, computed once for all rates and methods, and rows left out of it.

    The rows left out are for validation. A data set too small to spare any lends its own.
    """
    validation: list[Tensor] = []

    def fitted_rows() -> Iterator[Tensor]:
        for chunk in source.training_chunks():
            rows = torch.tensor(chunk.reshape(len(chunk), -1), device=device)
            if len(rows) >= 100 and sum(map(len, validation)) < _VALIDATION_ROWS:
                spare = torch.arange(len(rows), device=device) % _VALIDATION_STRIDE == 0
                validation.append(rows[spare])
                rows = rows[~spare]
            elif not validation:
                validation.append(rows)
            yield rows

    return fit_klt(fitted_rows()), torch.cat(validation)

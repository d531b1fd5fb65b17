"""The Gaussian rate–distortion function (Cover and Thomas, Theorem 10.3.3)."""

import numpy as np
from numpy.typing import ArrayLike

from engine.theory.bound import Bound


def water_level(lam: float, dim: int) -> float:
    """The error per component at which J = R + λ·D is least."""
    return dim / (2 * np.log(2) * lam)


def component_rates(variances: ArrayLike, level: ArrayLike) -> np.ndarray:
    """Bits that reverse water-filling gives each component; levels broadcast in front."""
    ratio = np.asarray(variances, dtype=float) / np.asarray(level, dtype=float)[..., None]
    return 0.5 * np.log2(np.maximum(ratio, 1.0))


def reverse_water_filling(variances: ArrayLike, level: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """(R, D) of independent Gaussian components at the given water levels."""
    errors = np.minimum(np.asarray(variances, dtype=float), np.asarray(level)[..., None])
    return component_rates(variances, level).sum(-1), errors.mean(-1)


def gaussian_bound(variances: ArrayLike, label: str, is_limit: bool = True) -> Bound:
    largest = float(np.max(variances))
    if largest <= 0:
        return Bound(label, np.empty(0), np.empty(0), is_limit)
    rate, distortion = reverse_water_filling(variances, largest * np.geomspace(1e-7, 1, 700))
    return Bound(label, distortion, rate, is_limit)

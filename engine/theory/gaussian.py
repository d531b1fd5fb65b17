"""The Gaussian rate–distortion function, by reverse water-filling.

R(D) is the least rate at which any codec can reach the distortion D. For independent Gaussian
components of variances σᵢ², the best codec leaves the same error θ, the water level, in every
component that it sends. Components whose variance is below θ are not sent. In d dimensions:

    R = Σ max(0, ½·log₂(σᵢ² / θ))        D = Σ min(θ, σᵢ²) / d

Cover and Thomas, "Elements of Information Theory", Theorem 10.3.3.
"""

import numpy as np
from numpy.typing import ArrayLike

from engine.theory.bound import Bound


def water_level(lam: float, dim: int) -> float:
    """The water level θ = dim / (2·ln 2·λ), at which J = R + λ·D is least."""
    return dim / (2 * np.log(2) * lam)


def component_rates(variances: ArrayLike, level: ArrayLike) -> np.ndarray:
    """The bits of each component, (..., d), for variances (d,) and water levels (...)."""
    ratio = np.asarray(variances, dtype=float) / np.asarray(level, dtype=float)[..., None]
    return 0.5 * np.log2(np.maximum(ratio, 1.0))


def reverse_water_filling(variances: ArrayLike, level: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """R and D, each (...), for variances (d,) and water levels (...).

    R is in bits a sample, and D is the squared error averaged over the d components.
    """
    errors = np.minimum(np.asarray(variances, dtype=float), np.asarray(level)[..., None])
    return component_rates(variances, level).sum(-1), errors.mean(-1)


def gaussian_bound(variances: ArrayLike, label: str, is_limit: bool = True) -> Bound:
    """The whole curve R(D) for variances (d,), under the name `label`.

    Give `is_limit=False` if the source is not Gaussian, so that a codec may beat the curve.
    """
    largest = float(np.max(variances))
    if largest <= 0:
        return Bound(label, np.empty(0), np.empty(0), is_limit)
    rate, distortion = reverse_water_filling(variances, largest * np.geomspace(1e-7, 1, 700))
    return Bound(label, distortion, rate, is_limit)

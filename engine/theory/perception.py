"""Rate, distortion and perception for a Gaussian of unit variance.

The reconstructions of least error vary less than the source, which is why they look blurred.
Perception P is a divergence between their distribution and the source's, and R(D, P) is the least
rate that keeps within both D and P. For a Gaussian, a limit on P only sets a floor on the
reconstruction's standard deviation s. With ρ its correlation with the source:

    R = −½·log₂(1 − ρ²)        D = 1 + s² − 2·s·ρ

Zhang, Chen and Khisti, "Universal Rate-Distortion-Perception Representations for Lossy
Compression", 2021.
"""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import trapezoid
from scipy.special import entr, lambertw, ndtr

Divergence = Literal["wasserstein", "kl"]


def divergence_at(deviation: ArrayLike, divergence: Divergence) -> np.ndarray:
    """P for reconstructions of standard deviation `deviation`, in the same shape.

    It is the squared Wasserstein distance W₂², or KL(reconstruction ‖ source) in nats.
    """
    s = np.asarray(deviation, dtype=float)
    return (1 - s) ** 2 if divergence == "wasserstein" else (s**2 - 1) / 2 - np.log(s)


def least_deviation(perception: ArrayLike, divergence: Divergence) -> np.ndarray:
    """The least standard deviation that the limit `perception` allows, in the same shape."""
    limit = np.asarray(perception, dtype=float)
    if divergence == "wasserstein":
        return np.maximum(1 - np.sqrt(limit), 0)
    return np.where(
        limit > 1e-12, np.sqrt(-lambertw(-np.exp(-1 - 2 * np.maximum(limit, 1e-12))).real), 1.0
    )


def rate_distortion_perception(
    distortion: ArrayLike, perception: ArrayLike, divergence: Divergence = "wasserstein"
) -> np.ndarray:
    """R(D, P) in bits, in the shape that `distortion` and `perception` broadcast to.

    This is the paper's Theorem 1, as its main text states it.
    """
    d = np.asarray(distortion, dtype=float)
    deviation = np.maximum(least_deviation(perception, divergence), np.sqrt(np.maximum(1 - d, 0)))
    correlation = np.maximum(1 + deviation**2 - d, 0) / np.maximum(2 * deviation, 1e-300)
    return 0.5 * np.log2(1 / (1 - correlation**2))


def distortion_at(
    rate: float, perception: ArrayLike, divergence: Divergence = "wasserstein"
) -> np.ndarray:
    """The least D at `rate` bits for each limit in `perception`, in the same shape."""
    correlation = np.sqrt(1 - 4.0**-rate)
    deviation = np.maximum(least_deviation(perception, divergence), correlation)
    return 1 + deviation**2 - 2 * deviation * correlation


def mixed_distortion(least: float, perception: ArrayLike) -> np.ndarray:
    """D* + (√D* − √P)² for each P in `perception`, where D* is `least`, the least distortion.

    On any source, a decoder attains this by mixing a cell's mean with a sample from that cell.
    """
    return least + np.maximum(np.sqrt(least) - np.sqrt(perception), 0) ** 2


def dithered_rate(step: float) -> float:
    """Bits of a dithered, entropy-coded uniform quantizer: h(X + U) − log₂ step."""
    z = np.linspace(0, 9 + step / 2, 4001)
    mass = ndtr(step / 2 - z) - ndtr(-step / 2 - z)
    return float(2 * trapezoid(entr(mass), z) / (step * np.log(2)))

"""The sawbridge's entropy–distortion function, and the rate of a linear codec on it.

A sawbridge path is X(t) = t − 1(U ≤ t) on [0, 1]: a ramp that drops by one at a uniform time U. It
fills infinitely many dimensions, but U alone describes it. So the best quantizer of one path only
splits the range of U, into m cells of width p and one remainder q = 1 − m·p. At distortion Δ:

    m·p² + q² = 6Δ        H(Δ) = −m·p·log₂ p − q·log₂ q

H grows as log(1/Δ). A codec that quantizes and codes each KLT coefficient alone needs a rate that
grows as 1/Δ. H is no limit for a code of many paths at once.

Wagner and Ballé, "Neural networks optimally compress the sawbridge", 2021.
"""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import entr

VARIANCE = 1 / 6


def optimal_cells(distortion: ArrayLike) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The best partition of the jump time: (m, p, q), each in the shape of `distortion`.

    There are m cells of width p and one remainder q. This solves m·p² + q² = 6Δ with q = 1 − m·p,
    which is a quadratic in p once m = ⌊1/(6Δ)⌋.
    """
    energy = np.minimum(6 * np.asarray(distortion, dtype=float), 1.0)
    count = np.floor(1 / energy)
    root = np.sqrt(np.maximum(count * ((count + 1) * energy - 1), 0))
    width = (count + root) / (count * (count + 1))
    return count, width, np.maximum(1 - count * width, 0)


def optimal_edges(distortion: float) -> np.ndarray:
    """The edges (cells + 1,) of the best partition of the jump time, from 0 to 1."""
    count, width, remainder = optimal_cells(distortion)
    cells = int(count) + 1 if remainder > 1e-6 else int(count)
    return np.append(width * np.arange(cells), 1)


def entropy_distortion(distortion: ArrayLike) -> np.ndarray:
    """H(Δ) in bits, in the shape of `distortion`: the least entropy of a quantizer of one path."""
    count, width, remainder = optimal_cells(distortion)
    return (count * entr(width) + entr(remainder)) / np.log(2)


def time_shared(distortion: ArrayLike) -> np.ndarray:
    """The convex hull of H in bits, in the shape of `distortion`.

    It is reached by taking turns between quantizers of m and m + 1 equal cells.
    """
    distortion = np.minimum(np.asarray(distortion, dtype=float), VARIANCE)
    count = np.floor(VARIANCE / distortion)
    finer_share = (count + 1) * (1 - count * distortion / VARIANCE)
    return np.log2(count) + finer_share * np.log2(1 + 1 / count)


def eigenvalues(k: ArrayLike) -> np.ndarray:
    """The variances λₖ = 1/(πk)² of the KLT coefficients k = 1, 2, …, in the shape of `k`."""
    return 1 / (np.pi * np.asarray(k, dtype=float)) ** 2


def eigenfunctions(k: ArrayLike, times: np.ndarray) -> np.ndarray:
    """The KLT's basis functions √2·sin(πkt), as (n, t) for `k` (n,) and `times` (t,)."""
    return np.sqrt(2) * np.sin(np.pi * np.multiply.outer(k, times))


def partial_sum(jump_time: float, terms: int, times: np.ndarray) -> np.ndarray:
    """The path that jumps at `jump_time`, rebuilt at `times` (t,) from `terms` KLT coefficients.

    Coefficient k is −√(2λₖ)·cos(πkU). The result is (t,).
    """
    k = np.arange(1, terms + 1)
    return -np.sqrt(2 * eigenvalues(k)) * np.cos(np.pi * k * jump_time) @ eigenfunctions(k, times)


@cache
def gamma() -> float:
    """The root of arctan(π√γ) = 1/(π√γ), which is a contraction in this form."""
    root = 1.0
    for _ in range(100):
        root = 1 / np.arctan(root)
    return float((root / np.pi) ** 2)


def dither_noise_ratio() -> float:
    """The noise, over the water level, at which the KLT scheme has water-filling's Δ."""
    return float(np.pi**2 * gamma())


def _coefficient_rates(steps: np.ndarray) -> np.ndarray:
    """Bits of a dithered, unit-variance arcsine coefficient: h(s ⋆ u) − log₂ step."""
    from scipy.integrate import trapezoid  # slow to import, and every page imports this module

    steps = steps[:, None]
    z = (np.sqrt(2) + steps / 2) * np.linspace(0, 1, 3001)
    high, low = (np.arcsin(np.clip((z + side * steps / 2) / np.sqrt(2), -1, 1)) for side in (1, -1))
    return 2 * trapezoid(entr((high - low) / np.pi), z) / (steps[:, 0] * np.log(2))


def dithered_klt(level: float) -> tuple[float, float]:
    """(R, Δ) of dithered, entropy-coded KLT coefficients; R is in bits a path.

    Only the coefficients whose variance is above the water level `level` are sent.
    """
    sent = eigenvalues(np.arange(1, int(1 / (np.pi * np.sqrt(level))) + 1))
    noise = dither_noise_ratio() * level
    distortion = VARIANCE - (sent**2 / (sent + noise)).sum()
    return float(_coefficient_rates(np.sqrt(12 * noise / sent)).sum()), float(distortion)


@cache
def klt_constant() -> float:
    """C in bits: the KLT scheme's rate tends to C/Δ."""
    shares = (np.arange(200) + 0.5) / 200
    return float(2 / np.pi**2 * _coefficient_rates(np.pi * shares * np.sqrt(12 * gamma())).mean())

"""Least-error quantizers of a Gaussian at a fixed rate, and greedy bit allocation.

With b bits a quantizer has 2ᵇ levels. In the best one, each threshold lies halfway between two
levels, and each level is the mean of its cell. Lloyd's algorithm applies the two rules in turn:

    tₖ = (yₖ + yₖ₊₁) / 2        yₖ = E[X | tₖ₋₁ < X ≤ tₖ]

Max, "Quantizing for minimum distortion", 1960.
"""

from functools import cache

import numpy as np
from scipy.special import ndtr, ndtri

MAX_BITS = 16


@cache
def gaussian_quantizer(bits: int) -> tuple[np.ndarray, float]:
    """The 2^bits levels for unit variance, and their mean squared error."""
    if bits == 0:
        return np.zeros(1), 1.0
    # By symmetry only the negative half is computed, where Φ keeps its precision. The start
    # is the high-rate optimum, so fine quantizers need hardly any of Lloyd's iterations.
    levels = np.sqrt(3) * ndtri((np.arange(2 ** (bits - 1)) + 0.5) / 2**bits)
    for _ in range(400 if bits <= 8 else 10):
        edges = np.concatenate([[-np.inf], (levels[1:] + levels[:-1]) / 2, [0]])
        masses = np.diff(ndtr(edges))
        levels = -np.diff(np.exp(-(edges**2) / 2)) / np.sqrt(2 * np.pi) / masses
    return np.concatenate([levels, -levels[::-1]]), float(1 - 2 * masses @ levels**2)


def greedy_bits(variances: np.ndarray, budget: int) -> np.ndarray:
    """Share `budget` bits among components of variances (d,); returns whole bits (d,).

    Each bit goes to the component whose error it lowers most. Each further bit gains less than the
    last, so this is the best allocation of whole bits.
    """
    errors = [gaussian_quantizer(bits)[1] for bits in range(MAX_BITS + 1)]
    gains = np.outer(variances, -np.diff(errors)).ravel()
    chosen = np.argsort(-gains, kind="stable")[:budget]
    return np.bincount(chosen[gains[chosen] > 0] // MAX_BITS, minlength=len(variances))

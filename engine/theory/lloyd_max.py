"""Least-error fixed-rate quantizers of a Gaussian (Max, 1960), and greedy bit allocation."""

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
    """Give each bit to the component whose error it lowers most.

    Each further bit gains less than the last, so this is the best whole-bit allocation.
    """
    errors = [gaussian_quantizer(bits)[1] for bits in range(MAX_BITS + 1)]
    gains = np.outer(variances, -np.diff(errors)).ravel()
    chosen = np.argsort(-gains, kind="stable")[:budget]
    return np.bincount(chosen[gains[chosen] > 0] // MAX_BITS, minlength=len(variances))

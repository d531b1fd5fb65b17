"""The sawbridge's entropy–distortion function (Wagner and Ballé, 2021)."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import entr

VARIANCE = 1 / 6


def optimal_cells(distortion: ArrayLike) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The best partition of the jump time: m cells of width p and one remainder q.

    Solves m·p² + q² = 6Δ with q = 1 − m·p, a quadratic in p once m = ⌊1/(6Δ)⌋.
    """
    energy = np.minimum(6 * np.asarray(distortion, dtype=float), 1.0)
    count = np.floor(1 / energy)
    root = np.sqrt(np.maximum(count * ((count + 1) * energy - 1), 0))
    width = (count + root) / (count * (count + 1))
    return count, width, np.maximum(1 - count * width, 0)


def entropy_distortion(distortion: ArrayLike) -> np.ndarray:
    """H(Δ) in bits: the least entropy of any one-shot encoder with distortion Δ."""
    count, width, remainder = optimal_cells(distortion)
    return (count * entr(width) + entr(remainder)) / np.log(2)

"""Comparing samples with what came back, and making decoys for them."""

import math

import numpy as np


def squared_error(a: np.ndarray, b: np.ndarray) -> float:
    if a.shape != b.shape or not np.isfinite(a).all() or not np.isfinite(b).all():
        return math.inf
    return float(np.square(a - b, dtype=float).mean())


def spread_of(x: np.ndarray) -> float:
    """The error of the best guess that costs nothing."""
    return float(x.var(axis=0, dtype=float).mean() if len(x) >= 8 else x.var(dtype=float))


def decoy_for(x: np.ndarray) -> np.ndarray:
    """Other samples of the same size, within the same range, that share no statistic with `x`."""
    low, span = x.min(), np.ptp(x)
    turned = np.roll(np.flip((x - low) / (span or 1)), 3, x.ndim // 2)
    return (low + span * (0.17 + 0.56 * (1 - turned) ** 1.3)).astype(np.float32)


def aligned(x: np.ndarray, y: np.ndarray, delay: int) -> tuple[np.ndarray, np.ndarray]:
    """Where two recordings overlap. More than a delay's worth may not be missing."""
    x, y = x[..., max(-delay, 0) :], y[..., max(delay, 0) :]
    length = max(min(x.shape[-1], y.shape[-1]), x.shape[-1] - abs(delay))
    return x[..., :length], y[..., :length]

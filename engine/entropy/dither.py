"""Noise that encoder and decoder share, addressable by sample so that any one decodes alone."""

import numpy as np

_GOLDEN_GAMMA = np.uint64(0x9E3779B97F4A7C15)


def _mix(z: np.ndarray) -> np.ndarray:
    """SplitMix64's output function (Steele, Lea and Flood, 2014)."""
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


def shared_uniform(
    seed: int, first_row: int, rows: int, columns: int, first_column: int = 0
) -> np.ndarray:
    """(rows, columns) float32 in (0, 1), the same on every machine. Part of the stream format."""
    states = _mix(np.arange(first_row, first_row + rows, dtype=np.uint64) + np.uint64(seed << 32))
    steps = np.arange(first_column + 1, first_column + columns + 1, dtype=np.uint64) * _GOLDEN_GAMMA
    top_bits = (_mix(states[:, None] + steps) >> np.uint64(41)).astype(np.float32)
    return (top_bits + np.float32(0.5)) * np.float32(2**-23)

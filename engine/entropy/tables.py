"""Integer frequency tables: all that the range coder's state may depend on."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

PRECISION = 24
TOTAL = 1 << PRECISION
MAX_VALUES = 1 << 16


@dataclass(frozen=True)
class Table:
    lowest: int
    frequencies: np.ndarray
    """Of `lowest`, `lowest + 1`, … and, last, of the escape. Each ≥ 1; they sum to `TOTAL`."""

    @property
    def values(self) -> int:
        return len(self.frequencies) - 1

    def probabilities(self) -> np.ndarray:
        return self.frequencies[:-1] / TOTAL


def table_from_weights(lowest: int, weights: np.ndarray, escape: float = 0.0) -> Table:
    shares = np.append(np.asarray(weights, dtype=float), escape)
    frequencies = 1 + np.floor(shares / shares.sum() * (TOTAL - len(shares))).astype(np.int32)
    frequencies[shares.argmax()] += TOTAL - frequencies.sum()
    return Table(lowest, frequencies)


def table_from_symbols(
    symbols: np.ndarray, prior: Callable[[np.ndarray], np.ndarray] | None = None
) -> Table:
    """The histogram of one latent, smoothed by `prior` where samples are scarce."""
    centre = int(np.median(symbols))
    lowest = max(int(symbols.min()), centre - MAX_VALUES // 2 + 1)
    highest = min(int(symbols.max()), centre + MAX_VALUES // 2 - 1)
    if lowest == highest:
        return table_from_weights(lowest, np.ones(1))

    inside = symbols[(symbols >= lowest) & (symbols <= highest)]
    counts = np.bincount(inside - lowest, minlength=highest - lowest + 1)
    shape = np.ones(len(counts)) if prior is None else prior(np.arange(lowest, highest + 1)) + 1e-4
    # Smoothing adds half a count for each value, and the escape gets one count more than it had.
    smoothed = counts + min(len(counts), len(symbols)) / 2 * shape / shape.sum()
    return table_from_weights(lowest, smoothed, escape=1 + len(symbols) - len(inside))

"""The best known lattice quantizers in 1, 2, 4 and 8 dimensions (Conway and Sloane, 1982)."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

_ROW = math.sqrt(3) / 2


@dataclass(frozen=True)
class Lattice:
    dimensions: int
    volume: float
    second_moment: float
    """Of a cell, for each dimension, at unit volume."""
    nearest: Callable[[np.ndarray], np.ndarray]
    grid: tuple[float, ...] = (1,)
    """Every point is a whole multiple of this, along each axis."""

    @property
    def gap(self) -> float:
        """Bits a value above R(D), at high rate."""
        return 0.5 * math.log2(2 * math.pi * math.e * self.second_moment)


def _nearer(x: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    is_first = np.square(x - first).sum(axis=1) <= np.square(x - second).sum(axis=1)
    return np.where(is_first[:, None], first, second)


def _hexagonal(x: np.ndarray) -> np.ndarray:
    """Two rectangular grids, each at the centres of the other."""
    cell = np.array([1, 2 * _ROW])
    return _nearer(x, np.rint(x / cell) * cell, (np.floor(x / cell) + 0.5) * cell)


def _even_sum(x: np.ndarray) -> np.ndarray:
    """Dₙ: round, and if the sum is odd, round the most doubtful value the other way."""
    points = np.rint(x)
    rows, worst = np.arange(len(x)), np.abs(x - points).argmax(axis=1)
    points[rows, worst] += points.sum(axis=1) % 2 * np.copysign(1, (x - points)[rows, worst])
    return points


def _gosset(x: np.ndarray) -> np.ndarray:
    return _nearer(x, _even_sum(x), _even_sum(x - 0.5) + 0.5)


LATTICES = {
    "integer": Lattice(1, 1, 1 / 12, np.rint),
    "hexagonal": Lattice(2, _ROW, 5 / (36 * math.sqrt(3)), _hexagonal, (0.5, _ROW)),
    "D₄": Lattice(4, 2, 13 / (120 * math.sqrt(2)), _even_sum),
    "E₈": Lattice(8, 1, 929 / 12_960, _gosset, (0.5,)),
}

"""The best known lattice quantizers in 1, 2, 4 and 8 dimensions.

A lattice quantizer rounds a vector to the nearest point of a regular pattern. The rounder its
cells, the less error they leave for the same volume. That error at unit volume is the normalised
second moment G, which is 1/12 for a cube. At high rate, an entropy-coded lattice spends this many
bits a value above R(D):

    gap = ½·log₂(2πe·G)

Conway and Sloane, "Fast quantizing and decoding algorithms for lattice quantizers and codes", 1982.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

_HEXAGONAL_ROW_HEIGHT = math.sqrt(3) / 2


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


def _nearest_hexagonal(x: np.ndarray) -> np.ndarray:
    """Two rectangular grids, each at the centres of the other."""
    cell = np.array([1, 2 * _HEXAGONAL_ROW_HEIGHT])
    return _nearer(x, np.rint(x / cell) * cell, (np.floor(x / cell) + 0.5) * cell)


def _nearest_dn(x: np.ndarray) -> np.ndarray:
    """Dₙ: round, and if the sum is odd, round the most doubtful value the other way."""
    points = np.rint(x)
    rows, worst = np.arange(len(x)), np.abs(x - points).argmax(axis=1)
    is_odd = points.sum(axis=1) % 2 == 1
    other_way = np.copysign(1, (x - points)[rows, worst])
    points[rows, worst] += np.where(is_odd, other_way, 0)
    return points


def _nearest_e8(x: np.ndarray) -> np.ndarray:
    """E₈ is D₈ together with a copy of it that is shifted by ½ along every axis."""
    return _nearer(x, _nearest_dn(x), _nearest_dn(x - 0.5) + 0.5)


LATTICES = {
    "integer": Lattice(1, 1, 1 / 12, np.rint),
    "hexagonal": Lattice(
        2,
        _HEXAGONAL_ROW_HEIGHT,
        5 / (36 * math.sqrt(3)),
        _nearest_hexagonal,
        (0.5, _HEXAGONAL_ROW_HEIGHT),
    ),
    "D₄": Lattice(4, 2, 13 / (120 * math.sqrt(2)), _nearest_dn),
    "E₈": Lattice(8, 1, 929 / 12_960, _nearest_e8, (0.5,)),
}

"""The unit-variance Laplace distribution, the usual model of a transform coefficient."""

from typing import ClassVar

import numpy as np

from engine.sources.base import Distribution, Window, half_octaves
from engine.theory.bound import Bound

_SCALE = 0.5**0.5


class Laplace(Distribution):
    name: ClassVar[str] = "laplace"
    title: ClassVar[str] = "Laplace"

    @property
    def shape(self) -> tuple[int, ...]:
        return (1,)

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return rng.laplace(scale=_SCALE, size=(count, 1))

    def density(self, axes: list[np.ndarray]) -> np.ndarray:
        return np.exp(-np.abs(axes[0]) / _SCALE) / (2 * _SCALE)

    def window(self) -> Window:
        return ((-5.0, 5.0),)

    def ladder(self) -> tuple[float, ...]:
        return half_octaves(1, 64)

    def bound(self) -> Bound:
        return self.numerical_bound(((-12.0, 12.0),), step=0.04)

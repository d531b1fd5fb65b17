"""A Gaussian bent along a parabola (Ballé et al., "Nonlinear Transform Coding", 2020)."""

from typing import ClassVar

import numpy as np

from engine.sources.base import Distribution, Window, half_octaves
from engine.theory.bound import Bound

_LENGTH, _WIDTH, _CURVATURE = 3.0, 0.5, 0.1
_ANGLE = np.radians(-40)
_ROTATION = np.array([[np.cos(_ANGLE), -np.sin(_ANGLE)], [np.sin(_ANGLE), np.cos(_ANGLE)]])
_SHIFT = np.array([-0.75, -1.0])


def _bend(along: np.ndarray) -> np.ndarray:
    return _CURVATURE * (along**2 - _LENGTH**2)


class Banana(Distribution):
    name: ClassVar[str] = "banana"
    title: ClassVar[str] = "Banana"

    @property
    def shape(self) -> tuple[int, ...]:
        return (2,)

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        points = rng.standard_normal((count, 2)) * (_LENGTH, _WIDTH)
        points[:, 1] += _bend(points[:, 0])
        return points @ _ROTATION.T + _SHIFT

    def density(self, axes: list[np.ndarray]) -> np.ndarray:
        points = (np.stack(np.meshgrid(*axes, indexing="ij"), -1) - _SHIFT) @ _ROTATION
        along, across = points[..., 0], points[..., 1] - _bend(points[..., 0])
        exponent = (along / _LENGTH) ** 2 + (across / _WIDTH) ** 2
        return np.exp(-exponent / 2) / (2 * np.pi * _LENGTH * _WIDTH)

    def window(self) -> Window:
        return ((-6.5, 8.5), (-5.0, 7.0))

    def ladder(self) -> tuple[float, ...]:
        return half_octaves(0.25, 64)

    def typical_lam(self) -> float:
        return 22.0

    def bound(self) -> Bound:
        return self.numerical_bound(((-7.5, 18.0), (-6.0, 18.0)), step=0.1)

"""Three Gaussian clusters in the plane, which no single rotation suits."""

from typing import ClassVar

import numpy as np

from engine.sources.base import Distribution, Window
from engine.theory.bound import Bound

_WEIGHTS = np.array([0.45, 0.35, 0.2])
_MEANS = np.array([[-2.5, -1.0], [2.5, -0.5], [0.0, 3.0]])
_COVARIANCES = np.array(
    [[[1.0, 0.6], [0.6, 0.8]], [[0.7, -0.6], [-0.6, 1.3]], [[0.9, 0.0], [0.0, 0.2]]]
)


class Mixture(Distribution):
    name: ClassVar[str] = "mixture"
    title: ClassVar[str] = "Mixture"

    @property
    def shape(self) -> tuple[int, ...]:
        return (2,)

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        cluster = rng.choice(len(_WEIGHTS), size=count, p=_WEIGHTS)
        factors = np.linalg.cholesky(_COVARIANCES)[cluster]
        return _MEANS[cluster] + np.einsum("nij,nj->ni", factors, rng.standard_normal((count, 2)))

    def density(self, axes: list[np.ndarray]) -> np.ndarray:
        offsets = np.stack(np.meshgrid(*axes, indexing="ij"), -1)[..., None, :] - _MEANS
        exponents = np.einsum(
            "...ci,cij,...cj->...c", offsets, np.linalg.inv(_COVARIANCES), offsets
        )
        return np.exp(-exponents / 2) @ (
            _WEIGHTS / np.sqrt(np.linalg.det(2 * np.pi * _COVARIANCES))
        )

    def window(self) -> Window:
        return ((-6.0, 6.0), (-4.5, 5.0))

    def ladder(self) -> tuple[float, ...]:
        return tuple(2.0**octave for octave in range(-1, 7))

    def bound(self) -> Bound:
        return self.numerical_bound(((-7.5, 7.0), (-6.0, 6.0)), step=0.1)

"""Zero-mean Gaussians: scalar, a correlated pair, or a vector with a chosen spectrum."""

from typing import Annotated, Any, ClassVar, Literal, get_args

import numpy as np
from pydantic import Field, field_validator

from engine.sources.base import Control, Distribution, Window, half_octaves
from engine.theory.bound import Bound
from engine.theory.gaussian import gaussian_bound

Spectrum = Literal["harmonic", "quadratic", "geometric", "flat"]


class Gaussian(Distribution):
    """Variances average 1 unless `variances` lists them, which also sets the dimension."""

    name: ClassVar[str] = "gaussian"
    title: ClassVar[str] = "Gaussian"

    dim: int = Field(default=1, ge=1, le=4096)
    correlation: float = Field(default=0.8, gt=-1, lt=1)
    """Between the two coordinates, when `dim` is 2."""
    spectrum: Spectrum = "harmonic"
    """Above two dimensions, variance k falls as 1/k, 1/k², 0.7^k, or not at all."""
    variances: tuple[Annotated[float, Field(gt=0)], ...] = Field(default=(), max_length=4096)

    @field_validator("variances", mode="before")
    @classmethod
    def _split(cls, value: Any) -> Any:
        return value.split("/") if isinstance(value, str) else value

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self.variances) or self.dim,)

    def covariance(self) -> np.ndarray:
        if self.variances:
            return np.diag(self.variances)
        if self.dim == 2:
            return np.array([[1, self.correlation], [self.correlation, 1]])
        k = np.arange(1.0, self.dim + 1)
        falls = {"harmonic": 1 / k, "quadratic": k**-2, "geometric": 0.7**k, "flat": k**0}
        return np.diag(falls[self.spectrum] / falls[self.spectrum].mean())

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        white = rng.standard_normal((count, self.dimensions), dtype=np.float32)
        if self.dimensions == 2:
            return white @ np.linalg.cholesky(self.covariance()).T
        return white * np.sqrt(np.diag(self.covariance()), dtype=np.float32)

    def density(self, axes: list[np.ndarray]) -> np.ndarray:
        covariance = self.covariance()
        points = np.stack(np.meshgrid(*axes, indexing="ij"), -1)
        exponent = (points @ np.linalg.inv(covariance) * points).sum(-1)
        return np.exp(-exponent / 2) / np.sqrt(np.linalg.det(2 * np.pi * covariance))

    def window(self) -> Window:
        reach = 4 * np.sqrt(np.diag(self.covariance()))
        return tuple((-float(edge), float(edge)) for edge in reach)

    def ladder(self) -> tuple[float, ...]:
        if self.variances:
            return super().ladder()
        if self.dim == 1:
            return half_octaves(1, 128)
        return tuple(2.0**octave for octave in range(8))

    def bound(self) -> Bound:
        return gaussian_bound(np.linalg.eigvalsh(self.covariance()), "R(D), water-filling")

    def controls(self) -> tuple[Control, ...]:
        dim = Control("dim", "Dimensions", (1, 2, 4, 8, 16, 64))
        if self.dim == 1:
            return (dim,)
        if self.dim == 2:
            steps = tuple(step / 20 for step in range(-19, 20))
            return dim, Control("correlation", "Correlation", steps)
        return dim, Control("spectrum", "Spectrum", get_args(Spectrum))

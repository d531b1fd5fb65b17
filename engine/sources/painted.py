"""A distribution in the plane that someone painted: a sum of round Gaussian dabs."""

import string
from typing import ClassVar

import numpy as np
from pydantic import field_validator

from engine.sources.base import Distribution, Window
from engine.theory.bound import Bound

ALPHABET = string.ascii_uppercase + string.ascii_lowercase + string.digits + "-_"
MOST_DABS = 400
SIZE_UNIT = 0.2
"""A dab's standard deviation, in columns, for each unit of its size."""

_COLUMN_WIDTH = 0.125
_SMALLEST_DAB = 8
_FACE = "WsUpsULcMMZMOWMPUMSRMUPMXOMZNMcMMfMMjMMmNMoOMrPMtRMwUMxWMzZM0cM"


class Painted(Distribution):
    name: ClassVar[str] = "painted"
    title: ClassVar[str] = "Paint"

    dabs: str = _FACE
    """Three letters a dab, so that a URL holds it: column, row and size, each from 0 to 63."""

    @field_validator("dabs")
    @classmethod
    def _check_dabs(cls, dabs: str) -> str:
        if len(dabs) % 3 or not 0 < len(dabs) <= 3 * MOST_DABS or set(dabs) - set(ALPHABET):
            raise ValueError(f"it should be 1 to {MOST_DABS} dabs of three base64url letters each")
        return dabs

    def _blobs(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Centres, deviations and weights. Like paint, every dab peaks at the same height."""
        numbers = np.array([ALPHABET.index(letter) for letter in self.dabs]).reshape(-1, 3)
        deviations = np.maximum(numbers[:, 2], _SMALLEST_DAB) * SIZE_UNIT * _COLUMN_WIDTH
        return (
            (numbers[:, :2] - 31.5) * _COLUMN_WIDTH,
            deviations,
            deviations**2 / (deviations**2).sum(),
        )

    @property
    def shape(self) -> tuple[int, ...]:
        return (2,)

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        centres, deviations, weights = self._blobs()
        chosen = rng.choice(len(weights), size=count, p=weights)
        return centres[chosen] + deviations[chosen, None] * rng.standard_normal((count, 2))

    def density(self, axes: list[np.ndarray]) -> np.ndarray:
        centres, deviations, weights = self._blobs()
        across, up = (
            np.exp(-np.minimum(((axis[:, None] - at) / deviations) ** 2, 500) / 2)
            for axis, at in zip(axes, centres.T, strict=True)
        )
        return (across * weights / (2 * np.pi * deviations**2)) @ up.T

    def window(self) -> Window:
        return ((-4.4, 4.4), (-4.4, 4.4))

    def ladder(self) -> tuple[float, ...]:
        return tuple(2.0**octave for octave in range(-1, 6))

    def typical_lam(self) -> float:
        return 16.0

    def bound(self) -> Bound:
        centres, deviations, _ = self._blobs()
        reach = 4 * deviations[:, None]
        support = zip((centres - reach).min(0), (centres + reach).max(0), strict=True)
        return self.numerical_bound(tuple(support), step=0.2, count=14)  # a stroke waits for it

"""The piecewise-linear density of Dumas, Roumy and Guillemot (2018, supplementary material).

The density f is a chain of straight lines through heights ψ at evenly spaced knots, so it can
take any shape. The heights minimise the squared distance to the true density, which up to a
constant is

    ∫ f(y)² dy − 2·(the mean of f over the samples).

It is fitted to latents plus uniform noise. That density, at an integer, is the probability of
rounding to it, so the knots at the integers are the entropy coder's table.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from engine.entropy.tables import MAX_VALUES, Table, table_from_weights

FLOOR = 1e-6


@dataclass(frozen=True)
class PiecewiseLinear:
    """A density of one latent, drawn as straight lines between evenly spaced knots."""

    heights: np.ndarray
    """ψ: the density at 2ρd + 1 evenly spaced knots on [−ρ, ρ]."""
    per_unit: int
    """d: knots in a unit interval."""

    @classmethod
    def uniform(cls, reach: int, per_unit: int) -> "PiecewiseLinear":
        return cls(np.full(2 * reach * per_unit + 1, 0.5 / reach), per_unit)

    @property
    def reach(self) -> int:
        """ρ."""
        return len(self.heights) // (2 * self.per_unit)

    @property
    def knots(self) -> np.ndarray:
        return np.arange(len(self.heights)) / self.per_unit - self.reach

    def _pieces(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Which values are in range, their piece by equation (1), and how far along it."""
        scaled = self.per_unit * np.asarray(values, dtype=float)
        piece = np.floor(scaled) + self.reach * self.per_unit
        inside = (piece >= 0) & (piece < len(self.heights) - 1)
        return inside, piece[inside].astype(int), scaled[inside] % 1

    def __call__(self, values: np.ndarray) -> np.ndarray:
        """Equation (2); the floor outside the range."""
        inside, piece, along = self._pieces(values)
        density = np.full(len(inside), FLOOR)
        density[inside] = self.heights[piece] + along * np.diff(self.heights)[piece]
        return density

    def _squared(self, corrected: bool) -> np.ndarray:
        """The heights that the loss squares: equation (4) leaves out the last."""
        return self.heights if corrected else np.append(self.heights[:-1], 0)

    def _binned(self, values: np.ndarray) -> np.ndarray:
        """Each value shared between its two knots, averaged."""
        _, piece, along = self._pieces(values)
        size = len(self.heights)
        return (np.bincount(piece, 1 - along, size) + np.bincount(piece + 1, along, size)) / len(
            values
        )

    def loss(self, values: np.ndarray, corrected: bool = True) -> float:
        """Equation (5), or (4): the integrated squared error, up to a constant."""
        squares = np.square(self._squared(corrected)).sum() / self.per_unit
        return float(squares - 2 * self.heights @ self._binned(values))

    def descended(
        self, values: np.ndarray, rate: float, corrected: bool = True
    ) -> "PiecewiseLinear":
        """One projected gradient step. At `rate` 1, the corrected loss lands on its minimum."""
        gradient = 2 * self._squared(corrected) / self.per_unit - 2 * self._binned(values)
        return replace(
            self, heights=np.maximum(self.heights - rate * self.per_unit / 2 * gradient, FLOOR)
        )

    def solved(self, values: np.ndarray) -> "PiecewiseLinear":
        """The minimiser of the corrected loss: linear binning."""
        return replace(self, heights=np.maximum(self.per_unit * self._binned(values), FLOOR))

    def grown_to(self, values: np.ndarray) -> "PiecewiseLinear":
        """With whole units added at both ends, until `values` are in range."""
        reach = min(int(np.abs(values).max()) + 1, MAX_VALUES // 2 - 1)
        extra = max(reach - self.reach, 0) * self.per_unit
        return replace(self, heights=np.pad(self.heights, extra, constant_values=FLOOR))

    def table(self) -> Table:
        return table_from_weights(-self.reach, self.heights[:: self.per_unit], escape=FLOOR)


def descend(
    density: PiecewiseLinear,
    latents: np.ndarray,
    steps: int,
    corrected: bool = True,
    grow: bool = True,
    seed: int = 0,
) -> Iterator[PiecewiseLinear]:
    """Stochastic gradient descent on one latent, with fresh noise. Yields after every step."""
    rng = np.random.default_rng(seed)
    for step in range(steps):
        noisy = rng.choice(latents, 512) + rng.uniform(-0.5, 0.5, 512)
        density = density.grown_to(noisy) if grow else density
        density = density.descended(noisy, min(0.03, 3 / (step + 1)), corrected)
        yield density

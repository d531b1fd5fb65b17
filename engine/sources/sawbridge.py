"""X(t) = t − 1(U ≤ t) with a uniform jump time U (Wagner and Ballé, 2021)."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from engine.sources.base import Control, Distribution, Kind
from engine.theory.bound import Bound
from engine.theory.sawbridge import VARIANCE, time_shared

POINTS = 1024
TIMES = ((np.arange(POINTS) + 0.5) / POINTS).astype(np.float32)


class Sawbridge(Distribution):
    name: ClassVar[str] = "sawbridge"
    title: ClassVar[str] = "Sawbridge"
    sample_noun: ClassVar[str] = "path"

    jumps: int = Field(default=1, ge=1, le=64)
    """A sum of this many independent sawbridges, scaled to keep the variance."""
    stationary: bool = False
    """Whether the path is shifted, cyclically, by a random time."""

    @property
    def is_plain(self) -> bool:
        return self.jumps == 1 and not self.stationary

    @property
    def shape(self) -> tuple[int, ...]:
        return (POINTS,)

    @property
    def kind(self) -> Kind:
        return "path" if self.is_plain else "vector"

    def paths(self, jump_times: np.ndarray) -> np.ndarray:
        return TIMES - (jump_times[:, None] <= TIMES)

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        total = self.paths(rng.random(count))
        for _ in range(self.jumps - 1):
            total += self.paths(rng.random(count))
        if self.stationary:
            for path, shift in zip(total, rng.integers(POINTS, size=count), strict=True):
                path[:] = np.roll(path, shift)
        return total if self.jumps == 1 else total / np.float32(self.jumps**0.5)

    def controls(self) -> tuple[Control, ...]:
        return Control("jumps", "Jumps", (1, 2, 3, 4)), Control(
            "stationary", "Stationary", (False, True)
        )

    def ladder(self) -> tuple[float, ...]:
        return tuple(map(float, (8, 17, 26, 40, 50, 60, 70, 100, 140, 200, 280, 400, 560, 800)))

    def bound(self) -> Bound:
        if not self.is_plain:
            return self.gaussian_yardstick()
        # The hull has a corner wherever the cells are all equal; the curve must pass through each.
        cusps = VARIANCE / np.arange(1, 129)
        distortion = np.union1d(np.geomspace(VARIANCE / 512, VARIANCE, 1500), cusps)
        return Bound(
            "hull of H(Δ)", distortion, time_shared(distortion), True, "codec of single paths"
        )

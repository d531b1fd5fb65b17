"""X(t) = t − 1(U ≤ t) with a uniform jump time U (Wagner and Ballé, 2021)."""

from typing import ClassVar

import numpy as np

from engine.sources.base import Distribution, Kind
from engine.theory.bound import Bound
from engine.theory.sawbridge import VARIANCE, entropy_distortion

POINTS = 1024
TIMES = ((np.arange(POINTS) + 0.5) / POINTS).astype(np.float32)


class Sawbridge(Distribution):
    name: ClassVar[str] = "sawbridge"
    title: ClassVar[str] = "Sawbridge"
    sample_noun: ClassVar[str] = "path"

    @property
    def shape(self) -> tuple[int, ...]:
        return (POINTS,)

    @property
    def kind(self) -> Kind:
        return "path"

    def paths(self, jump_times: np.ndarray) -> np.ndarray:
        return TIMES - (jump_times[:, None] <= TIMES)

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return self.paths(rng.random(count))

    def ladder(self) -> tuple[float, ...]:
        return tuple(map(float, (8, 17, 26, 40, 50, 60, 70, 100, 140, 200, 280, 400, 560, 800)))

    def bound(self) -> Bound:
        # H(Δ) has a cusp wherever the cells are all equal; the curve must pass through each.
        cusps = VARIANCE / np.arange(1, 129)
        distortion = np.union1d(np.geomspace(VARIANCE / 512, VARIANCE, 1500), cusps)
        return Bound("H(Δ), exact", distortion, entropy_distortion(distortion))

"""Holding a codec against standard ones that code the same data at the same overall quality.

Thin red lines are hard for every codec, and so is the start of a drumbeat. The controls know that,
so damage counts only where it is far beyond the worst of them. They are tried one at a time, and
only for as long as something still stands out.
"""

from collections.abc import Iterator
from itertools import chain, islice

import numpy as np

from engine.checking.kinds.benches.base import FAR, Bench, Maps, Place, typical

GROSS = 2.5
"""Times the allowance. Beyond it a codec fails, and between 1 and this it gets a warning."""


class Comparison:
    """`ratios` are the damage over what the controls so far allow, and `place` is their worst."""

    def __init__(self, bench: Bench, decoded: np.ndarray | None = None) -> None:
        """Another `decoded` is held against the bench's own too, and at that one's quality."""
        self.bench, self.decoded = bench, bench.decoded if decoded is None else decoded
        self.damage = bench.damage(bench.x, self.decoded)
        usual = self.damage if decoded is None else bench.damage(bench.x, bench.decoded)
        self._floors = {
            lens: 1 + bench.margins.get(lens, FAR) * typical(usual[lens]) for lens in usual
        }
        self._worst: Maps = {lens: np.zeros((), np.float32) for lens in usual}
        self._controls: Iterator[tuple[str, np.ndarray]] = bench.controls()
        if decoded is not None:
            # Some controls take after the output, as one with the same palette does.
            alike = type(bench)(bench.x, decoded, bench.rate).controls()
            self._controls = chain([("the codec itself", bench.decoded)], self._controls, alike)
        self.shown: dict[str, np.ndarray] = {}
        """The first control, to be drawn as evidence."""
        self._judge()

    def _judge(self) -> None:
        self.ratios = {
            lens: damage / (self._floors[lens] + FAR * self._worst[lens])
            for lens, damage in self.damage.items()
        }
        self.ratio = max(float(ratio.max()) for ratio in self.ratios.values())

    @property
    def place(self) -> Place:
        return self.bench.worst_place(self.ratios)

    def consult(self, count: int | None = None) -> "Comparison":
        """Tries more controls: `count` of them, or all that are needed."""
        if self.ratio <= 1:
            return self
        bench = self.bench
        for name, decoded in islice(self._controls, count):
            self.shown = self.shown or {name: decoded}
            # One that cannot be made nearly as good would excuse anything.
            weight = min((1.4 * bench.quality / (bench.overall(decoded) or 1e-30)) ** 2, 1)
            for lens, damage in bench.damage(bench.x, decoded).items():
                if self.ratios[lens].max() > 1:
                    worst = np.float32(weight) * bench.spread(damage)
                    self._worst[lens] = np.maximum(self._worst[lens], worst)
            self._judge()
            if self.ratio <= 1:
                break
        return self

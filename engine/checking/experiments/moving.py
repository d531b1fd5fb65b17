"""Moving the content, to find whatever is tied to a place: seams, clicks, a lost edge or tail.

The same content is coded in four positions. A codec with no such fault errs where the content is
hard, wherever that lies. So each run's error is divided by what the same content got in the other
runs. If that ratio is high at one place in run after run, the place is at fault.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from engine.checking.kinds.benches.base import FAR, Bench, Maps, Shift, Trip, typical

_MOVES = 3


class Run(NamedTuple):
    shift: Shift
    x: np.ndarray
    decoded: np.ndarray


class Moving:
    """`ratios` are above 1 where damage stays put. They are empty if the content cannot move."""

    def __init__(self, bench: Bench, trip: Trip) -> None:
        self.bench, self._trip = bench, trip
        self.runs: list[Run] = []
        self.ratios: Maps = {}
        self.ever: Maps = {}
        """The highest ratios of any run. They prove nothing, but show how a fault recurs."""
        for axes in filter(None, bench.movable):
            first, *others = bench.shifts(axes, _MOVES, seed=0)
            run = self._run(trip, first)
            if not bench.minds(run.x, run.decoded):
                self._axes, self.runs = axes, [run, *(self._run(trip, shift) for shift in others)]
                by_run = self._by_run(bench.decoded, self.runs)
                self.ratios = self._staying(by_run)
                self.ever = {lens: np.max(ratios, 0) for lens, ratios in by_run.items()}
                break

    def _run(self, trip: Trip, shift: Shift) -> Run:
        x = self.bench.moved(self.bench.x, shift)
        return Run(shift, x, trip(x))

    def _staying(self, by_run: dict[str, list[np.ndarray]]) -> Maps:
        if self.bench.is_always_busy:
            return {lens: np.min(ratios, 0) for lens, ratios in by_run.items()}
        return {lens: _second_least(ratios) for lens, ratios in by_run.items()}

    def _by_run(self, unmoved: np.ndarray, moved: Sequence[Run]) -> dict[str, list[np.ndarray]]:
        bench = self.bench
        runs = [Run((0,) * len(moved[0].shift), bench.x, unmoved), *moved]
        maps, found = [bench.damage_of_moved(run.x, run.decoded) for run in runs], {}
        for lens in maps[0]:
            back = [
                bench.moved_map(damage[lens], tuple(-amount for amount in run.shift))
                for damage, run in zip(maps, runs, strict=True)
            ]
            floor = 1 + bench.margins.get(lens, FAR) * typical(np.min(back, 0))
            usual = FAR * bench.spread(_second_least(back)) + floor
            found[lens] = [
                damage[lens] / bench.moved_map(usual, run.shift)
                for damage, run in zip(maps, runs, strict=True)
            ]
        return found

    def stands_out(self) -> bool:
        return any(ratio.max() > 1 for ratio in self.ratios.values())

    @cached_property
    def confirmed(self) -> Maps:
        """Without what standard codecs do there too, or what other moves do not bear out."""
        bench = self.bench
        for _, trip in bench.standard_codecs() if self.stands_out() else ():
            runs = [self._run(trip, run.shift) for run in self.runs]
            theirs = self._staying(self._by_run(trip(bench.x), runs))
            for lens, ratio in self.ratios.items():
                self.ratios[lens] = ratio / np.maximum(3 * bench.spread(theirs[lens]), 1)
            if not self.stands_out():
                break
        if self.stands_out():
            again = [self._run(self._trip, s) for s in bench.shifts(self._axes, _MOVES, seed=1)]
            for lens, ratio in self._staying(self._by_run(bench.decoded, again)).items():
                self.ratios[lens] = np.minimum(self.ratios[lens], 2 * bench.spread(ratio))
        return self.ratios


def _second_least(maps: Sequence[np.ndarray]) -> np.ndarray:
    least, second = np.minimum(maps[0], maps[1]), np.maximum(maps[0], maps[1])
    for damage in maps[2:]:
        least, second = np.minimum(least, damage), np.minimum(second, np.maximum(least, damage))
    return np.asarray(second)

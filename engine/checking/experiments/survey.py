"""A quick look at every stream, and a closer one wherever something stands out."""

from collections.abc import Iterator
from functools import cached_property
from typing import ClassVar, NamedTuple
from weakref import WeakKeyDictionary, proxy

import numpy as np

from engine.checking.experiments.control import Comparison
from engine.checking.experiments.moving import Moving
from engine.checking.isolation.processes import CodecError
from engine.checking.kinds.benches.base import Bench, Index, Trip
from engine.checking.trial import Trial

_MOST_CLEARED = 4
"""Once the controls have explained this many suspects in a row, the lesser ones are left."""


class Piece(NamedTuple):
    stream: int
    part: Index


class Survey:
    """The pieces of a trial's streams, the most suspect first."""

    _made: ClassVar["WeakKeyDictionary[Trial, Survey]"] = WeakKeyDictionary()

    def __init__(self, trial: Trial) -> None:
        self.trial: Trial = proxy(trial)
        suspicion = []
        for stream in range(len(trial.scores)):
            x, decoded, rate = self._stream(stream)
            for part in trial.kind.bench.pieces(x.shape, rate):
                comparison = Comparison(self._bench(x, decoded, rate, part)).consult(1)
                suspicion.append((comparison.ratio, Piece(stream, part)))
        self.suspects = sorted(suspicion, key=lambda pair: -pair[0])
        self.chosen = self.suspects[0][1]
        """The one that experiments are made on."""

    @classmethod
    def of(cls, trial: Trial) -> "Survey":
        """Several checks share one."""
        if trial not in cls._made:
            cls._made[trial] = cls(trial)
        return cls._made[trial]

    def _stream(self, index: int) -> tuple[np.ndarray, np.ndarray, int | None]:
        x, _, decoded = self.trial.stored(index)
        return x, self.trial.kind.as_input(x, decoded), self.trial.subject.sample_rate

    def _bench(self, x: np.ndarray, decoded: np.ndarray, rate: int | None, part: Index) -> Bench:
        origin = tuple(run.start for run in part)
        return self.trial.kind.bench(x[part], decoded[part], rate, origin)

    def bench_of(self, piece: Piece) -> Bench:
        return self._bench(*self._stream(piece.stream), piece.part)

    def damaged(self) -> Iterator[tuple[Piece, Comparison]]:
        """Those with more damage than any control explains."""
        cleared = 0
        for ratio, piece in self.suspects:
            if ratio <= 1 or cleared == _MOST_CLEARED:
                return
            comparison = Comparison(self.bench_of(piece)).consult()
            cleared = 0 if comparison.ratio > 1 else cleared + 1
            if comparison.ratio > 1:
                yield piece, comparison

    def trip_for(self, bench: Bench) -> Trip:
        trial = self.trial

        def trip(x: np.ndarray) -> np.ndarray:
            usual, trial.subject.sample_rate = trial.subject.sample_rate, bench.rate
            try:
                return trial.kind.as_input(x, trial.round_trip(np.ascontiguousarray(x))[1])
            finally:
                trial.subject.sample_rate = usual

        return trip

    def choose(self, piece: Piece) -> None:
        """Before any experiment is made."""
        self.chosen = piece

    @cached_property
    def bench(self) -> Bench:
        """The chosen piece as a stream of its own; or all of its stream, if the codec insists."""
        x, decoded, rate = self._stream(self.chosen.stream)
        bench = self._bench(x, decoded, rate, self.chosen.part)
        if bench.x.shape == x.shape:
            return bench
        try:
            return type(bench)(bench.x, self.trip_for(bench)(bench.x), rate, bench.origin)
        except CodecError as error:
            if error.is_fatal:
                raise
            return type(bench)(x, decoded, rate)

    @cached_property
    def trip(self) -> Trip:
        return self.trip_for(self.bench)

    @cached_property
    def moving(self) -> Moving:
        return Moving(self.bench, self.trip)

"""One codec on one data set: the round trips in its own process, which every check starts from."""

import math
import time
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from cachetools import LRUCache

from engine.checking.comparing import decoy_for, spread_of, squared_error
from engine.checking.isolation.guest import wire
from engine.checking.isolation.processes import CodecError
from engine.checking.kinds.base import sample_errors
from engine.checking.kinds.data import CheckData, Results, Score, mean_of
from engine.checking.outcome import Outcome
from engine.checking.report.model import Mark
from engine.checking.round_trips import RoundTrips
from engine.checking.subjects import Encoded, Forward, Subject

_CLOCK_TICK = 0.02  # seconds, of a file's time of writing


class Trial(RoundTrips):
    """`x`, `stream` and `decoded` are the first stream's. The others wait on disk."""

    forward: Forward | None = None
    lam: float | None = None
    """The λ that the user says it was trained for."""
    cross_decoding: Any = None
    """The other instances that have met it: see `CrossDecoding.of`."""

    def __init__(self, subject: Subject, dataset: CheckData, is_lazy: bool = False) -> None:
        """If it is lazy, go through `running` before anything else."""
        super().__init__(subject, dataset)
        self.scores: list[Score] = []
        self.forward_error: CodecError | None = None
        self.first_decoy: Encoded | None = None
        self.outcomes: dict[str, Outcome] = {}
        """Of the checks so far, by name."""
        self.evidence: dict[str, tuple[np.ndarray, np.ndarray]] = {}
        """By name: pictures of the check's own that raised an alarm, and what came back."""
        self._frames: LRUCache[tuple[Any, ...], bytes | None] = LRUCache(8)
        self._folder = TemporaryDirectory(prefix="ratescope-")
        if not is_lazy:
            list(self.running())

    @property
    def looks_alike(self) -> bool:
        """Whether the output is near enough to the input for blemishes to be worth a search."""
        earlier = (self.outcomes.get(name) for name in ("picture", "collapse"))
        return self.reconstructs and all(one is None or one.status != "failure" for one in earlier)

    @property
    def is_damaged(self) -> bool:
        """Whether some of its streams have a damaged place, which later checks would meet again."""
        return "damage" in self.outcomes and self.outcomes["damage"].status == "failure"

    @property
    def marks(self) -> list[Mark]:
        return [mark for outcome in self.outcomes.values() for mark in outcome.marks]

    def probe(self, x: np.ndarray) -> np.ndarray | None:
        """What comes back for samples of the check's own; None if it cannot take them."""
        try:
            return self.round_trip(x)[1]
        except CodecError as error:
            if error.is_timeout:
                raise
            return None

    def running(self) -> Iterator[int]:
        """Yields each stream's index before coding it."""
        began, index_bits = time.time(), []
        for index, item in enumerate(self.items):
            yield index
            x = self.samples_of(item)
            self.subject.meet(x)
            if index == 0 and self.can_code:
                # Whatever it writes on first use, such as a table, says nothing of the samples.
                self._frame_for(x)
                time.sleep(_CLOCK_TICK)
                began = time.time() - _CLOCK_TICK / 2
            stream, decoded, bits = self.round_trip(x)
            index_bits.append(math.log2(self.codebook_size))
            forward = self._forward_of(x)
            if stream:
                frame = self._frame_for(x) if stream["frame"] else None
                stream["explained"] = frame or stream["frame"]
            score = self.score(item.name, x, stream, decoded, bits)
            if forward:
                loss = self.forward_loss(x, decoded, forward.decoded)
                score = replace(score, forward_loss=loss, estimate=forward.bits)
            self.scores.append(score)
            with Path(self._folder.name, str(index)).open("wb") as file:
                wire.send(file, (stream, decoded, forward and forward.bit_map))
            if index == 0:
                self.x, self.stream, self.decoded, self.forward = x, stream, decoded, forward
        self.encoding_period = (began, time.time())
        # A guess at the codebook's size may have grown since the first streams were counted.
        for index, (score, counted) in enumerate(zip(self.scores, index_bits, strict=True)):
            owed = score.indexes * (math.log2(self.codebook_size) - counted)
            self.scores[index] = replace(score, bits=score.bits + owed)
        time.sleep(_CLOCK_TICK)

    def _frame_for(self, x: np.ndarray) -> bytes | None:
        """What goes with the bytes of other samples of this size: all that the size explains."""
        key = (x.shape, self.subject.sample_rate)
        if key not in self._frames:
            try:
                stream = self.subject.encode(decoy_for(x))
                self._frames[key] = stream["frame"]
                self.first_decoy = self.first_decoy or stream
                self.subject.decode(stream)  # a decoder may count on seeing every stream
            except CodecError as error:
                if error.is_fatal:
                    raise
                self._frames.setdefault(key, None)
        return self._frames[key]

    def _forward_of(self, x: np.ndarray) -> Forward | None:
        if self.forward_error or self.subject.about["is_forward_apart"]:
            return None
        try:
            return self.subject.forward(x)
        except CodecError as error:
            self.forward_error = error
            return None

    def forward_loss(self, x: np.ndarray, decoded: np.ndarray, predicted: np.ndarray) -> float:
        """What decoding loses against the forward pass, in dB."""
        if not self.reconstructs:
            return 10 * math.log10(1 + squared_error(decoded, predicted) / (decoded.var() or 1))
        if predicted.shape not in (decoded.shape, x.shape):
            return -math.inf
        floor = 1e-7 * (spread_of(x) or 1)
        real, promised = (self.error_of(x, one) + floor for one in (decoded, predicted))
        return 10 * math.log10(real / promised) if math.isfinite(promised) else -math.inf

    def stored(self, index: int) -> tuple[np.ndarray, Encoded, np.ndarray]:
        """A stream's samples, the stream, and what it decoded to at home."""
        stream, decoded, _ = self._from_disk(index)
        return self.samples_of(self.items[index]), stream, decoded

    def pair(self, index: int) -> tuple[np.ndarray, np.ndarray]:
        """A stream's samples and what came back, lined up."""
        x, _, decoded = self.stored(index)
        return self.paired(x, decoded)

    def bit_map(self, index: int) -> np.ndarray | None:
        found: np.ndarray | None = self._from_disk(index)[2]
        return found

    def _from_disk(self, index: int) -> Any:
        with Path(self._folder.name, str(index)).open("rb") as file:
            return wire.receive(file)

    @cached_property
    def small(self) -> np.ndarray:
        """A part of the first stream's samples, to spare a slow codec; all, if it takes no less."""
        x = self.samples_of(self.items[0])
        part = self.kind.part(x)
        try:
            return part if part.shape == x.shape or self.round_trip(part) else x
        except CodecError:
            return x

    def mean(self, field: str) -> float:
        return mean_of(self.scores, field)

    @property
    def results(self) -> Results:
        return Results(self.subject.name, self.scores, self.pair, self.bit_map, self.marks)

    @property
    def bits(self) -> float:
        return sum(score.bits for score in self.scores)

    @property
    def rate(self) -> float:
        return self.bits / self.count

    @property
    def count(self) -> int:
        return sum(score.samples for score in self.scores)

    @property
    def variance(self) -> float:
        return self.mean("variance") or 1.0

    @property
    def pieces(self) -> list[bytes]:
        return self.subject.pieces(self.stream) if self.stream else []

    @cached_property
    def errors(self) -> np.ndarray:
        """Of each sample in the first stream."""
        return sample_errors(*self.paired(self.x, self.decoded))

    @property
    def distortion(self) -> float:
        return self.mean("error")

    @property
    def worst_first(self) -> list[int]:
        return self.results.worst_first

    def discrepancy(self, other: np.ndarray) -> float:
        """Squared difference from the first decoded samples, as a share of the distortion."""
        yardstick = self.distortion if self.reconstructs else float(self.decoded.var())
        difference = squared_error(other, self.decoded[: len(other)])
        return difference / max(yardstick, 1e-9 * self.variance)

    def close(self) -> None:
        self._folder.cleanup()

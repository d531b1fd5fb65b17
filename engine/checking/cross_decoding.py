"""Decoding a trial's streams with other instances of its codec, which have seen only the bytes."""

from collections.abc import Iterable, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from engine.checking.comparing import squared_error
from engine.checking.isolation.processes import CodecError, Subprocess
from engine.checking.outcome import Outcome
from engine.checking.report import pictures
from engine.checking.subjects import Encoded, Subject
from engine.checking.trial import Trial
from engine.formats.collection import some

_LOSS, _SAMPLED_LOSS = 1.122, 1.6  # half a decibel; and two, where each decoding is a new draw
_LAST_DIGITS = 1e-6  # of the samples' variance


@dataclass
class Attempt:
    """Some streams, decoded somewhere."""

    tried: int = 0
    broken: list[int] = field(default_factory=list)
    difference: float = 0.0
    """The largest among those that did not break, as a share of the distortion."""
    error: CodecError | None = None
    picture: pictures.Illustration | None = None
    names: Sequence[str] = ()
    """Of all the trial's streams."""

    def counted(self) -> str:
        reason = f" {self.error}." if self.error else ""
        names = some([self.names[index] for index in self.broken]) if self.names else ""
        return f"{len(self.broken)} of {self.tried} streams broke ({names}).{reason}"


def _as_sent(stream: Encoded) -> Encoded:
    return stream | {"frame": stream["explained"]}


class CrossDecoding:
    """Other instances of a trial's codec. Make them early, so that they start up meanwhile."""

    def __init__(self, subject: Subject, stack: ExitStack) -> None:
        self.subject, self._stack = subject, stack
        self.first = self.start_decoder()
        self.older = self.start_decoder(other_kernels=True)
        self.is_lost = False
        """Whether the streams have failed to decode already, so that later checks are moot."""

    def start_decoder(
        self, device: str | None = None, other_kernels: bool = False
    ) -> Subject | None:
        other = self.subject.fresh(device, other_kernels)
        return other and self._stack.enter_context(closing(other))

    @property
    def is_in_subprocess(self) -> bool:
        return self.first is not None and isinstance(self.first.process, Subprocess)

    @staticmethod
    def of(trial: Trial) -> "CrossDecoding":
        assert isinstance(trial.cross_decoding, CrossDecoding)
        return trial.cross_decoding

    def meet(self, trial: Trial) -> None:
        self.trial, self.indexes = trial, range(len(trial.scores))
        trial.cross_decoding = self

    @cached_property
    def is_sampling(self) -> bool:
        """Whether the same bytes decode differently twice, and as well both times."""
        x, stream, home = self.trial.stored(0)
        try:
            again = self.trial.subject.decode(stream)
        except CodecError:
            return False
        is_other = squared_error(again, home) > _LAST_DIGITS * self.trial.variance
        return is_other and not self._is_broken(x, home, again, _SAMPLED_LOSS)

    def _is_broken(self, x: np.ndarray, home: np.ndarray, there: np.ndarray, loss: float) -> bool:
        trial = self.trial
        if not trial.reconstructs:
            return squared_error(there, home) > 0.01 * home.var() + 1e-12
        if there.shape != home.shape:
            return True
        # Clipping could hide what differs in a codec whose output is on another scale.
        errors = [squared_error(*trial.paired(x, one)) for one in (there, home)]
        return max(errors) > loss * min(errors) + _LAST_DIGITS * trial.variance

    def decode(self, decoder: Subject, order: Iterable[int], own_frame: bool = False) -> Attempt:
        trial, attempt = self.trial, Attempt(names=[item.name for item in self.trial.items])
        decoder.asked, decoder.kind = trial.subject.asked, trial.subject.kind
        loss = _SAMPLED_LOSS if self.is_sampling else _LOSS
        for index in order:
            x, stream, home = trial.stored(index)
            attempt.tried += 1
            try:
                decoder.process.call("hide", trial.encoding_period)
                there = decoder.decode(stream if own_frame else _as_sent(stream))
            except CodecError as error:
                attempt.error = attempt.error or error
                attempt.broken.append(index)
                if error.is_timeout:
                    attempt.error = error
                    break
                continue
            if not self._is_broken(x, home, there, loss):
                yardstick = max(trial.scores[index].raw_error, _LAST_DIGITS * trial.variance)
                attempt.difference = max(attempt.difference, squared_error(there, home) / yardstick)
                continue
            attempt.broken.append(index)
            if attempt.picture is None and there.shape == home.shape:
                if trial.kind.has_rows and x.shape == there.shape:
                    trial.evidence[f"{attempt.names[index]}, decoded elsewhere"] = x[0], there[0]
                attempt.picture = trial.kind.drawn({"at home": home, "elsewhere": there})
        return attempt

    def outcome_if_unbroken(self, attempt: Attempt, summary: str) -> Outcome:
        if self.is_sampling:
            return Outcome("pass", f"{summary} The decoder samples, so each decoding differs.")
        if attempt.difference <= 0.1:
            return Outcome("pass", summary, attempt.difference)
        return Outcome(
            "warning",
            f"{summary} They are as good there, but not the same.",
            attempt.difference,
            "The decoder draws random numbers, or rounds coarsely.",
        )

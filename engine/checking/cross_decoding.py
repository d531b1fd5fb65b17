"""Could a stranger, given only the model and the bytes, get the samples back?"""

from collections.abc import Iterable
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from engine.checking.isolation.processes import CodecError, Subprocess
from engine.checking.outcome import Outcome, outcome_of_error
from engine.checking.report import pictures
from engine.checking.subjects import Encoded, Subject
from engine.checking.trial import Trial, squared_error

_LOSS, _SAMPLED_LOSS = 1.122, 1.6  # half a decibel; and two, where each decoding is a new draw
_LAST_DIGITS = 1e-6  # of the samples' variance
_STATE = (
    "The bytes do not hold the picture: decoding leans on state outside the stream, such as a "
    "global, an attribute or a file left by compress, or on this process's hash or random seed."
)
_KERNELS = (
    "Usually the entropy model's scales or tables are computed in floating point, whose last "
    "digits differ between processors, and one changed table garbles the rest. Store the tables "
    "with the weights, and run any network that chooses them on integers."
)


@dataclass
class Attempt:
    """Some streams, decoded somewhere."""

    tried: int = 0
    broken: list[int] = field(default_factory=list)
    difference: float = 0.0
    """The largest among those that did not break, as a share of the distortion."""
    error: CodecError | None = None
    picture: pictures.Illustration | None = None

    def counted(self) -> str:
        reason = f" {self.error}." if self.error else ""
        return f"{len(self.broken)} of {self.tried} streams broke.{reason}"


def _as_sent(stream: Encoded) -> Encoded:
    return stream | {"frame": stream["explained"]}


class CrossDecoding:
    """Other instances of a trial's codec. Make them early, so that they start up meanwhile."""

    def __init__(self, subject: Subject, stack: ExitStack) -> None:
        self.subject, self._stack = subject, stack
        self.first = self._another()
        self.older = self._another(other_kernels=True)
        self.is_lost = False

    def _another(self, device: str | None = None, other_kernels: bool = False) -> Subject | None:
        other = self.subject.fresh(device, other_kernels)
        return other and self._stack.enter_context(closing(other))

    @property
    def is_in_subprocess(self) -> bool:
        return self.first is not None and isinstance(self.first.process, Subprocess)

    def meet(self, trial: Trial) -> None:
        self.trial, self.indexes = trial, range(len(trial.scores))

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

    def _attempt(self, decoder: Subject, order: Iterable[int], framed: bool = False) -> Attempt:
        trial, attempt = self.trial, Attempt()
        decoder.asked, decoder.kind = trial.subject.asked, trial.subject.kind
        loss = _SAMPLED_LOSS if self.is_sampling else _LOSS
        for index in order:
            x, stream, home = trial.stored(index)
            attempt.tried += 1
            try:
                decoder.process.call("hide", trial.encoding_period)
                there = decoder.decode(stream if framed else _as_sent(stream))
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
                is_image = trial.dataset.is_image and home.ndim > 2
                attempt.picture = pictures.samples({"at home": home, "elsewhere": there}, is_image)
        return attempt

    def side_information(self) -> Outcome:
        """Decodes at home with the frame of other samples of the same size."""
        trial, keys = self.trial, self.trial.stream["keys"] if self.trial.stream else []
        place = " and ".join(f"“{key}”" for key in keys) or "what compress returns beside its bytes"
        suspects = []
        for index in self.indexes:
            stream = trial.stored(index)[1]
            suspects += [index] * (stream["explained"] != stream["frame"])
        attempt = self._attempt(trial.subject, suspects) if suspects else Attempt()
        is_changed = bool(attempt.broken) or (attempt.difference > 0.1 and not self.is_sampling)
        if is_changed and not self._attempt(trial.subject, attempt.broken[:1], True).broken:
            self.is_lost = True
            return Outcome(
                "failure",
                f"Data is carried in {place}, beyond what the size explains, and is not counted.",
                len(attempt.broken),
                "With that of other samples of the same size, the streams decode differently. "
                "Write whatever the decoder needs into the counted strings.",
                attempt.picture,
            )
        has_frame = trial.stream and trial.stream["frame"]
        return Outcome(
            "pass", f"The size explains {place}." if has_frame else "Only bytes are sent."
        )

    def portability(self) -> Outcome:
        if self.is_lost:
            return Outcome("not applicable", "The bytes alone do not decode even at home.")
        unchecked = (
            f"Decoding in another process was NOT checked. {self.subject.why_in_process}",
            "Give it as module:factory, to find state that is kept outside the bytes.",
        )
        if self.first is None:
            return Outcome("warning", unchecked[0], None, unchecked[1])
        attempt = self._attempt(self.first, reversed(self.indexes))
        where = "another process" if self.is_in_subprocess else "a fresh instance"
        self.is_lost = bool(attempt.broken)
        if attempt.error and attempt.error.is_timeout:
            return outcome_of_error(attempt.error, "", f"In {where}: ")
        if attempt.broken:
            summary = f"It decodes differently in {where}: {attempt.counted()}"
            return Outcome("failure", summary, len(attempt.broken), self._why(), attempt.picture)
        if not self.is_in_subprocess:
            return Outcome("warning", unchecked[0], None, unchecked[1])
        summary = f"{attempt.tried} of {attempt.tried} streams decode in {where}, last one first."
        return self._alike(attempt, summary)

    def _alike(self, attempt: Attempt, summary: str) -> Outcome:
        if self.is_sampling:
            return Outcome("pass", f"{summary} The decoder samples, so each decoding differs.")
        is_same = attempt.difference <= 0.1
        return Outcome(
            "pass" if is_same else "warning",
            summary + " They are as good there, but not the same." * (not is_same),
            attempt.difference,
            "The decoder draws random numbers, or rounds coarsely.",
        )

    def _why(self) -> str:
        assert self.first
        try:
            weights = self.first.process.call("describe")["weights"]
            if self.subject.about["weights"] not in ("", weights):
                return (
                    "Each instance has other weights: they were not loaded, or some start at "
                    "random. Load them in the factory, or give --checkpoint."
                )
            if follower := self._another():
                follower.process.call("describe")
                if decoy := self.trial.first_decoy:
                    follower.decode(decoy)
                if not self._attempt(follower, self.indexes[:3]).broken and len(self.indexes) > 1:
                    return (
                        "Streams decode only in the order in which they were written: the decoder "
                        "keeps state outside the bytes, from one stream to the next."
                    )
        except CodecError:
            pass
        return _STATE

    def other_hardware(self) -> Outcome:
        if self.is_lost:
            return Outcome("not applicable", "It must first decode on this one.")
        devices = self.subject.devices
        places = {"other CPU kernels and threads": self.older}
        places |= {f"the {name} device": self._another(name) for name in devices[1:]}
        attempts = {name: self._attempt(one, self.indexes) for name, one in places.items() if one}
        for name, attempt in attempts.items():
            if attempt.error and attempt.error.is_timeout:
                return outcome_of_error(attempt.error, "", f"On {name}: ")
            if attempt.broken:
                summary = f"On {name}, {attempt.counted()}"
                return Outcome("failure", summary, len(attempt.broken), _KERNELS, attempt.picture)
        if not attempts:
            return Outcome("not applicable", "That takes another process.")
        summary = f"Every stream decodes on {', and on '.join(attempts)}."
        summary += " There is no second device here." * (len(devices) == 1)
        return self._alike(max(attempts.values(), key=lambda one: one.difference), summary)


def portability(trial: Trial) -> Outcome:
    with ExitStack() as stack:
        cross_decoding = CrossDecoding(trial.subject, stack)
        cross_decoding.meet(trial)
        return cross_decoding.portability()

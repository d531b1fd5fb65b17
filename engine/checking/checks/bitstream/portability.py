"""Can another process, given only the model and the bytes, get the samples back?"""

from contextlib import ExitStack

from engine.checking.cross_decoding import CrossDecoding
from engine.checking.isolation.processes import CodecError
from engine.checking.outcome import Outcome, outcome_of_error
from engine.checking.trial import Trial

_STATE = (
    "The bytes do not hold the picture: decoding leans on state outside the stream, such as a "
    "global, an attribute or a file left by compress, or on this process's hash or random seed."
)


def portability(trial: Trial) -> Outcome:
    if trial.cross_decoding:
        return _judge(trial.cross_decoding)
    with ExitStack() as stack:
        cross = CrossDecoding(trial.subject, stack)
        cross.meet(trial)
        try:
            return _judge(cross)
        finally:
            trial.cross_decoding = None


def _judge(cross: CrossDecoding) -> Outcome:
    if cross.is_lost:
        return Outcome("not applicable", "The bytes alone do not decode even at home.")
    unchecked = Outcome(
        "warning",
        f"Decoding in another process was NOT checked. {cross.subject.why_in_process}",
        cause="Give it as module:factory, to find state that is kept outside the bytes.",
        label="not decoded in another process",
    )
    if cross.first is None:
        return unchecked
    # In reverse order, which exposes a decoder that counts on the order of encoding.
    attempt = cross.decode(cross.first, reversed(cross.indexes))
    where = "another process" if cross.is_in_subprocess else "a fresh instance"
    cross.is_lost = bool(attempt.broken)
    if attempt.error and attempt.error.is_timeout:
        return outcome_of_error(attempt.error, "", f"In {where}: ")
    if attempt.broken:
        summary = f"It decodes differently in {where}: {attempt.counted()}"
        return Outcome("failure", summary, len(attempt.broken), _cause(cross), attempt.picture)
    if not cross.is_in_subprocess:
        return unchecked
    summary = f"{attempt.tried} of {attempt.tried} streams decode in {where}, in reverse order."
    return cross.outcome_if_unbroken(attempt, summary)


def _cause(cross: CrossDecoding) -> str:
    assert cross.first
    try:
        weights = cross.first.process.call("describe")["weights"]
        if cross.subject.about["weights"] not in ("", weights):
            return (
                "Each instance has other weights: they were not loaded, or some start at "
                "random. Load them in the factory, or give --checkpoint."
            )
        if follower := cross.start_decoder():
            follower.process.call("describe")
            if decoy := cross.trial.first_decoy:
                follower.decode(decoy)
            if not cross.decode(follower, cross.indexes[:3]).broken and len(cross.indexes) > 1:
                return (
                    "Streams decode only in the order in which they were written: the decoder "
                    "keeps state outside the bytes, from one stream to the next."
                )
    except CodecError:
        pass
    return _STATE

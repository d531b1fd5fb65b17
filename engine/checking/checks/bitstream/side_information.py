"""Does data reach the decoder beside the counted bytes?

What `compress` returns beside its bytes, such as CompressAI's `shape`, is its frame. A frame is
free only if the size of the input explains it. So each stream is decoded with the frame of other
samples of the same size, and must come back unchanged.
"""

from engine.checking.cross_decoding import Attempt, CrossDecoding
from engine.checking.outcome import Outcome
from engine.checking.trial import Trial


def side_information(trial: Trial) -> Outcome:
    cross = CrossDecoding.of(trial)
    assert trial.stream
    keys = " and ".join(f"“{key}”" for key in trial.stream["keys"])
    place = keys or "what compress returns beside its bytes"
    suspects = []
    for index in cross.indexes:
        stream = trial.stored(index)[1]
        if stream["explained"] != stream["frame"]:
            suspects.append(index)
    attempt = cross.decode(trial.subject, suspects) if suspects else Attempt()
    is_changed = bool(attempt.broken) or (attempt.difference > 0.1 and not cross.is_sampling)
    if is_changed and not cross.decode(trial.subject, attempt.broken[:1], own_frame=True).broken:
        cross.is_lost = True
        return Outcome(
            "failure",
            f"Data is carried in {place}, beyond what the size explains, and is not counted.",
            len(attempt.broken),
            "With that of other samples of the same size, the streams decode differently. "
            "Write whatever the decoder needs into the counted strings.",
            attempt.picture,
        )
    if trial.stream["frame"]:
        return Outcome("pass", f"The size explains {place}.")
    return Outcome("pass", "Only bytes are sent.")

"""Do the streams decode on other CPU kernels, and on every other device that is present?"""

from engine.checking.cross_decoding import CrossDecoding
from engine.checking.outcome import Outcome, outcome_of_error
from engine.checking.trial import Trial

_KERNELS = (
    "Usually the entropy model's scales or tables are computed in floating point, whose last "
    "digits differ between processors, and one changed table garbles the rest. Store the tables "
    "with the weights, and run any network that chooses them on integers."
)


def other_hardware(trial: Trial) -> Outcome:
    cross = CrossDecoding.of(trial)
    if cross.is_lost:
        return Outcome("not applicable", "It must first decode on this one.")
    devices = trial.subject.devices
    places = {"other CPU kernels and threads": cross.older}
    places |= {f"the {name} device": cross.start_decoder(name) for name in devices[1:]}
    attempts = {name: cross.decode(one, cross.indexes) for name, one in places.items() if one}
    for name, attempt in attempts.items():
        if attempt.error and attempt.error.is_timeout:
            return outcome_of_error(attempt.error, "", f"On {name}: ")
        if attempt.broken:
            summary = f"On {name}, {attempt.counted()}"
            return Outcome("failure", summary, len(attempt.broken), _KERNELS, attempt.picture)
    if not attempts:
        return Outcome("not applicable", "That takes another process.")
    summary = f"Every stream decodes on {', and on '.join(attempts)}."
    if len(devices) == 1:
        summary += " There is no second device here."
    worst = max(attempts.values(), key=lambda attempt: attempt.difference)
    return cross.outcome_if_unbroken(worst, summary)

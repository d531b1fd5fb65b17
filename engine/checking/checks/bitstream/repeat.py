"""Does the same input give the same stream twice, or is training's noise still on?"""

from engine.checking.comparing import squared_error
from engine.checking.outcome import Outcome
from engine.checking.trial import Trial

_CAUSE = (
    "Noise or dropout is left on from training. Call eval(), and round instead of adding noise. "
    "If it dithers on purpose, fix its seed so that results can be repeated."
)


def repeatability(trial: Trial) -> Outcome:
    (first, decoded, _), (second, again, _) = (trial.round_trip(trial.small) for _ in range(2))
    if first and second and trial.subject.pieces(first) == trial.subject.pieces(second):
        return Outcome("pass", "Encoding the same input twice gives the same bytes.", 0)
    error = max(trial.distortion if trial.reconstructs else 0, 1e-6 * trial.variance)
    share = squared_error(decoded, again) / error
    if share < 0.05:
        return Outcome("pass", "The same input gives the same output twice.", share)
    what = "other bytes and another output" if trial.can_code else "another output"
    summary = f"The same input gives {what} each time: two differ by {share:.0%} of the distortion."
    return Outcome("warning", summary, share, _CAUSE)

"""Does loud or bright input wrap around? The same content is coded at full level, and at half."""

import numpy as np

from engine.checking.checks.damage import side_by_side
from engine.checking.experiments.control import Comparison
from engine.checking.experiments.survey import Survey
from engine.checking.isolation.processes import CodecError
from engine.checking.outcome import Outcome
from engine.checking.report.model import Status
from engine.checking.trial import Trial


def full_level(trial: Trial) -> Outcome:
    survey = Survey.of(trial)
    usual, span = survey.bench, survey.bench.span
    assert span
    x = usual.at_full_level().astype(np.float32)
    passed = Outcome("pass", "At full level, no value comes back at the other end of the range.")
    if usual.kept(x) is not x:
        return Outcome("not applicable", "It does not keep the values themselves.")
    try:
        decoded = survey.trip(x)
        # An error of most of the range is a jump from one end to the other.
        if not (jumps := int((np.abs(decoded - x) > 0.7 * span).sum())):
            return passed
        halved = usual.at_half_level(survey.trip, x)
    except CodecError as error:
        if error.is_timeout:
            raise
        status: Status = "warning" if error.is_refusal else "failure"
        return Outcome(status, f"At full level: {error}.", label="an error at full level")
    bench = type(usual)(x, halved, usual.rate, usual.origin)
    comparison = Comparison(bench, decoded).consult()
    if comparison.ratio <= 1 or 4 * (np.abs(halved - x) > 0.5 * span).sum() > jumps:
        return passed
    return Outcome(
        "warning",
        f"Raised to full level, {jumps:,} values come back at the other end of the range.",
        jumps,
        "At half that level they do not, so loud input wraps around. Clip before casting.",
        side_by_side(trial, bench, comparison.place, decoded=decoded, at_half_the_level=halved),
    )

"""Does loud or bright input wrap around? The same content is coded at full level, and at half."""

import numpy as np

from engine.checking.checks.damage import side_by_side
from engine.checking.experiments.control import Comparison
from engine.checking.experiments.survey import Survey
from engine.checking.isolation.processes import CodecError
from engine.checking.kinds.benches.base import Bench
from engine.checking.outcome import Outcome
from engine.checking.report.model import Status
from engine.checking.trial import Trial

_EXAMINED = 4


def _share_of_peaks(bench: Bench, decoded: np.ndarray) -> float:
    """How much of its largest values comes back."""
    x, y = bench.x - bench.middle, decoded - bench.middle
    is_peak = np.abs(x) >= 0.7 * np.abs(x).max()
    return float((x * y)[is_peak].sum() / (np.square(x[is_peak]).sum() or 1))


def _cut_off(trial: Trial, survey: Survey) -> Outcome | None:
    """On the user's own samples, since a learned codec may well flatten what it never met."""
    benches = (survey.bench_of(piece) for _, piece in survey.suspects[:_EXAMINED])
    bench = min(benches, key=lambda one: _share_of_peaks(one, one.decoded))
    if (kept := _share_of_peaks(bench, bench.decoded)) > 0.8 or bench.kept(bench.x) is not bench.x:
        return None
    halved = bench.at_half_level(survey.trip_for(bench), bench.x)
    is_harmless = bench.overall(halved) < 3 * bench.quality
    if not is_harmless or _share_of_peaks(bench, halved) < kept + 0.15:
        return None
    place = Comparison(bench).place
    return Outcome(
        "warning",
        f"Its peaks come back at {kept:.0%} of their height.",
        kept,
        "At half the level they come back higher, so its range is smaller than the data's.",
        side_by_side(trial, bench, place, decoded=bench.decoded, at_half_level=halved),
        "clipping",
    )


def full_level(trial: Trial) -> Outcome:
    survey = Survey.of(trial)
    usual, span = survey.bench, survey.bench.span
    assert span
    x = usual.at_full_level().astype(np.float32)
    passed = Outcome("pass", "At full level, no value comes back at the other end of the range.")
    if usual.kept(x) is not x:
        return Outcome("not applicable", "It does not keep the values themselves.")
    try:
        if cut_off := _cut_off(trial, survey):
            return cut_off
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
        side_by_side(trial, bench, comparison.place, decoded=decoded, at_half_level=halved),
    )

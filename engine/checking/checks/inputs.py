"""Does it cope with inputs that its training data may have lacked?

A crash or NaN is a fault anywhere. But a learned codec has never met what the check makes up, so
damage to that only warns. The user's own content at another size is no such thing.
"""

import numpy as np

from engine.checking.checks.damage import side_by_side
from engine.checking.experiments.control import GROSS, Comparison
from engine.checking.experiments.survey import Survey
from engine.checking.isolation.processes import CodecError
from engine.checking.kinds.base import CONSTANT, HARSH
from engine.checking.outcome import Outcome, grade
from engine.checking.report.model import Status
from engine.checking.trial import Trial

_ORDER: tuple[Status, ...] = ("pass", "warning", "not judged", "failure")
_ODD_SIZE = "an odd size"
_PARTIAL_BLOCKS = (
    "The same content is whole at its own size, so partial blocks or unequal sides are mishandled. "
    "Pad to a multiple of the stride, and crop afterwards."
)


def _damage(
    trial: Trial, name: str, found: Comparison, status: Status, **runs: np.ndarray
) -> Outcome:
    bench, place = found.bench, found.place
    label = bench.label(place, found.ratios[place.lens])
    trial.evidence[name] = bench.x[0], found.decoded[0]
    return Outcome(
        status,
        f"With {name}, the output has {label} {bench.where(place)}.",
        picture=side_by_side(trial, bench, place, decoded=found.decoded, **runs),
        label=f"damage on {name}",
        marks=bench.mark(name, label, place),
    )


def _at_an_odd_size(trial: Trial, is_judged: bool) -> Outcome | None:
    survey = Survey.of(trial)
    whole = survey.bench
    if (part := whole.trimmed()) is None:
        return None
    decoded = survey.trip(whole.x[part])
    bench = type(whole)(whole.x[part], whole.decoded[part], whole.rate)
    if not is_judged or (found := Comparison(bench, decoded).consult()).ratio <= 1:
        return Outcome("pass", "")
    status = grade(found.ratio, 1, GROSS)
    outcome = _damage(trial, _ODD_SIZE, found, status, at_its_own_size=bench.decoded)
    return outcome._replace(cause=_PARTIAL_BLOCKS)


def _on_made_up(trial: Trial, name: str, x: np.ndarray, is_judged: bool) -> Outcome:
    decoded = trial.kind.as_input(x, trial.round_trip(x)[1])
    if not is_judged or name in HARSH:
        return Outcome("pass", "")
    if not name.startswith(CONSTANT):
        found = Comparison(trial.kind.bench(x, decoded, trial.subject.sample_rate)).consult()
        if found.ratio > GROSS:
            return _damage(trial, name, found, "warning", **found.shown)
    elif fault := Survey.of(trial).bench.fault_in_nothing(decoded):
        picture = trial.kind.drawn({"original": x, "decoded": decoded})
        summary = f"Silence comes back as {fault}."
        return Outcome("warning", summary, picture=picture, label="sound from silence")
    return Outcome("pass", "")


def awkward_inputs(trial: Trial) -> Outcome:
    trial.samples_of(trial.items[0])  # which sets the sample rate of `small`
    inputs = trial.kind.awkward_inputs(trial.small, trial.variance)
    # Otherwise a fault that is known already would be blamed on each of them.
    is_judged = trial.looks_alike and not trial.is_damaged
    found: dict[str, Outcome] = {}
    for name in [*inputs, *([_ODD_SIZE] if trial.looks_alike else [])]:
        try:
            if name in inputs:
                found[name] = _on_made_up(trial, name, inputs[name], is_judged)
            elif outcome := _at_an_odd_size(trial, is_judged):
                found[name] = outcome
        except CodecError as error:
            status, cause = judge_error(name, error)
            what = "NaN" if error.kind == "Not a number" else "an error"
            found[name] = Outcome(
                status, f"With {name}: {error}.", None, cause, None, f"{what} on {name}"
            )
            if error.is_timeout:
                break
    if alarms := [outcome for outcome in found.values() if outcome.status != "pass"]:
        gravest = max(alarms, key=lambda outcome: _ORDER.index(outcome.status))
        summary = " ".join(outcome.summary for outcome in alarms)
        marks = tuple(mark for outcome in alarms for mark in outcome.marks)
        return gravest._replace(summary=summary, value=len(alarms), marks=marks)
    return Outcome(
        "pass", f"It returns finite values of the right shape for {', '.join(found)}.", 0
    )


def judge_error(name: str, error: CodecError) -> tuple[Status, str]:
    if error.is_timeout:
        return "not judged", "It hangs on this input. If it is only slow, raise --timeout."
    if name == _ODD_SIZE and not error.is_fatal:
        return "warning", "Pad the input to a multiple of the stride, or give --stride."
    if name.startswith(CONSTANT):
        return "failure", "Such input has a scale and a range of zero. Look for a division by one."
    if error.is_refusal or (name == "outliers" and error.kind == "Not a number"):
        return "warning", "It has a limit on its range, which its users should know."
    return "failure", ""

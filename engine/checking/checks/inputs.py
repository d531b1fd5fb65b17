"""Does it cope with inputs that its training data may have lacked?"""

import numpy as np

from engine.checking.isolation.processes import CodecError
from engine.checking.outcome import Outcome
from engine.checking.report.model import Status
from engine.checking.trial import Trial

_ORDER: tuple[Status, ...] = ("pass", "warning", "not judged", "failure")


def awkward_inputs(trial: Trial) -> Outcome:
    x, kind = trial.small, trial.dataset.kind
    inputs = {"constant input": np.full_like(x, 0 if kind == "recording" else np.median(x))}
    if kind == "image":
        inputs["constant black"] = np.zeros_like(x)
        inputs["extremes"] = np.random.default_rng(0).integers(2, size=x.shape).astype(np.float32)
        if trial.dataset.uncut and min(x.shape[1:3]) > 32:
            inputs["an odd size"] = np.ascontiguousarray(x[:, :-7, :-3])
    elif kind != "recording":
        inputs["outliers"] = x + np.float32(100 * trial.variance**0.5)
    found: list[tuple[Status, str, str]] = []
    for name, samples in inputs.items():
        try:
            trial.round_trip(samples)
        except CodecError as error:
            status, cause = judge_error(name, error)
            found.append((status, f"With {name}: {error}.", cause))
            if error.is_timeout:
                break
    if not found:
        return Outcome("pass", f"It survives {', '.join(inputs)}.", 0)
    status, _, cause = max(found, key=lambda one: _ORDER.index(one[0]))
    return Outcome(status, " ".join(text for _, text, _ in found), len(found), cause)


def judge_error(name: str, error: CodecError) -> tuple[Status, str]:
    if error.is_timeout:
        return "not judged", "It hangs on this input. If it is only slow, raise --timeout."
    if name == "an odd size" and not error.is_fatal:
        return "warning", "Pad images to a multiple of the stride, or give --stride."
    if name.startswith("constant"):
        return "failure", "A scale or a range of zero needs a floor above zero."
    if error.is_refusal or (name == "outliers" and error.kind == "Not a number"):
        return "warning", "It has a limit on its range, which its users should know."
    return "failure", "Symbols beyond the tables need an escape path."

"""Checks on samples that the check makes itself: noise, awkward ones, and copies of copies."""

import math

import numpy as np

from engine.checking.isolation.processes import CodecError
from engine.checking.outcome import Outcome, grade
from engine.checking.report import pictures
from engine.checking.report.model import Status
from engine.checking.trial import Trial

_GENERATIONS, _LEVELS = 8, 256
_ORDER: tuple[Status, ...] = ("pass", "warning", "not judged", "failure")


def accounting(trial: Trial) -> Outcome:
    """Noise cannot be compressed, so this catches a side channel of any kind."""
    if not trial.reconstructs:
        return Outcome("not applicable", "It is not meant to give its input back.")
    like = trial.small
    low, span = (0, 1) if trial.dataset.is_image else (like.min(), np.ptp(like) or 1)
    levels = np.random.default_rng(0).integers(_LEVELS, size=like.shape)
    x = (low + span * levels / (_LEVELS - 1)).astype(np.float32)
    try:
        _, decoded, bits = trial.round_trip(x)
    except CodecError as error:
        status, _ = _excuse("noise", error)
        cause = "Symbols beyond the tables need an escape path."
        return Outcome(status, f"With noise: {error}.", None, cause)
    # Shannon's lower bound, for a source of equally likely whole numbers.
    error = trial.error_of(x, decoded) * ((_LEVELS - 1) / span) ** 2
    needed = math.log2(_LEVELS) - math.log2(2 * math.pi * math.e * (error + 1 / 12)) / 2
    spent, needed = bits / x.size, max(needed, 0)
    return Outcome(
        "failure" if spent < 0.9 * needed - 4 / x.size**0.5 else "pass",
        f"On noise it spends {spent:.2f} bits a value; that fidelity needs at least {needed:.2f}.",
        spent - needed,
        "No codec can do that, so this is an accounting error: the bytes do not hold the picture, "
        "and state outside them reaches the decoder."
        if trial.can_code
        else "No codec can do that: the forward pass does not quantize, or its estimate is wrong.",
        pictures.bars({"spent": spent, "needed": needed}, "Bits a value, on noise"),
    )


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
            status, cause = _excuse(name, error)
            found.append((status, f"With {name}: {error}.", cause))
            if error.is_timeout:
                break
    if not found:
        return Outcome("pass", f"It survives {', '.join(inputs)}.", 0)
    status, _, cause = max(found, key=lambda one: _ORDER.index(one[0]))
    return Outcome(status, " ".join(text for _, text, _ in found), len(found), cause)


def _excuse(name: str, error: CodecError) -> tuple[Status, str]:
    if error.is_timeout:
        return "not judged", "It hangs on this input. If it is only slow, raise --timeout."
    if name == "an odd size" and not error.is_fatal:
        return "warning", "Pad images to a multiple of the stride, or give --stride."
    if name.startswith("constant"):
        return "failure", "A scale or a range of zero needs a floor above zero."
    if error.is_refusal or (name == "outliers" and error.kind == "Not a number"):
        return "warning", "It has a limit on its range, which its users should know."
    return "failure", "Symbols beyond the tables need an escape path."


def drift(trial: Trial) -> Outcome:
    if not trial.reconstructs:
        return Outcome("not applicable", "It is not meant to give its input back.")
    x = copy = trial.small
    errors: list[float] = []
    cause = "Analysis does not undo synthesis, so each copy moves on. One copy is still sound."
    for _ in range(_GENERATIONS):
        try:
            decoded = trial.round_trip(copy)[1]
        except CodecError as error:
            return Outcome("warning", f"Generation {len(errors) + 1}: {error}.", None, cause)
        errors.append(trial.error_of(x, decoded))
        back = trial.paired(x, decoded)[1]
        if back.shape != x.shape:  # a delay cut its end off
            start = max(-(trial.delay or 0), 0)
            back = np.hstack([x[:, :start], back, x[:, start + back.shape[1] :]])
        copy = back.clip(0, 1) if trial.dataset.is_image else back
    growth = errors[-1] / max(errors[0], 1e-9 * trial.variance)
    return Outcome(
        grade(growth, 3, math.inf),
        f"After {len(errors)} generations the distortion is {growth:.2f} times the first.",
        growth,
        cause,
        pictures.lines({"error": (np.arange(len(errors)) + 1, errors)}, "Generation", "Distortion"),
    )

"""Whether what comes back is the input, and if not, what was done to it."""

from collections.abc import Iterator
from itertools import permutations
from typing import NamedTuple

import numpy as np
from scipy import fft

from engine.checking.comparing import aligned, delay_of, squared_error
from engine.checking.options import RANGES
from engine.checking.outcome import NO_RECONSTRUCTION, Outcome
from engine.checking.report import pictures
from engine.checking.report.model import Status
from engine.checking.trial import Trial
from engine.formats.collection import some

_EXAMINED = 6
_FAILURE, _WARNING = 0.5, 0.75
_STUDIO_RANGE = (219 / 255, 16 / 255)  # its gain and its offset


class Fault(NamedTuple):
    ratio: float
    """The error once it is undone, over the error as it stands."""
    summary: str
    cause: str
    label: str = ""


def _turns(y: np.ndarray, is_image: bool) -> Iterator[tuple[str, np.ndarray]]:
    if len(y) > 1:
        yield "with its samples in reverse order", y[::-1]
    if not is_image:
        for axis in range(1, y.ndim):
            yield f"reversed (mirrored along axis {axis})", np.flip(y, axis)
        return
    yield "mirrored left to right", y[:, :, ::-1]
    yield "flipped upside down", y[:, ::-1]
    yield "turned by 180° (mirrored and flipped)", y[:, ::-1, ::-1]
    if y.shape[1] == y.shape[2]:
        yield "transposed", y.swapaxes(1, 2)
        yield from (("rotated by 90°", np.rot90(y, turns, (1, 2))) for turns in (1, 3))


def _shift(x: np.ndarray, y: np.ndarray, axes: tuple[int, ...]) -> Iterator[Fault]:
    spectrum = fft.rfftn(y - y.mean(), axes=axes) * fft.rfftn(x - x.mean(), axes=axes).conj()
    summed = spectrum.sum(tuple(axis for axis in range(x.ndim) if axis not in axes))
    sides = [x.shape[axis] for axis in axes]
    peak = np.unravel_index(fft.irfftn(summed, sides).argmax(), sides)
    lags = [int((at + side // 2) % side - side // 2) for at, side in zip(peak, sides, strict=True)]
    if any(lags):
        inner = (slice(None), *(slice(max(-lag, 0), -lag if lag > 0 else None) for lag in lags))
        back = np.roll(y, [-lag for lag in lags], axes)
        ratio = squared_error(x[inner], back[inner]) / (squared_error(x[inner], y[inner]) or 1e-30)
        amount = f"{lags[0]} down and {lags[1]} across" if len(lags) == 2 else str(lags).strip("[]")
        cause = "Padding is put on one side, and cropped from another."
        yield Fault(ratio, f"It comes back shifted by {amount}.", cause, "a shift")


def _channels(x: np.ndarray, y: np.ndarray) -> Iterator[Fault]:
    """Judged on colour alone, which errors in brightness would drown."""
    a, b = ((one - one.mean(3, keepdims=True)).reshape(-1, 3) for one in (x, y))
    errors = np.square(a).mean(0)[:, None] + np.square(b).mean(0) - 2 * a.T @ b / len(a)
    if np.square(a).mean() < 1e-4:
        return
    for order in list(permutations(range(3)))[1:]:
        name = "".join("RGB"[order.index(place)] for place in range(3))
        yield Fault(
            errors[range(3), order].sum() / (errors.trace() or 1e-30),
            f"It comes back in another channel order: {name} for RGB.",
            "The channels are swapped on one side only. (--channels bgr is for a model that takes "
            "and gives BGR.)",
            "swapped channels",
        )


def _only_shrinks(x: np.ndarray, y: np.ndarray, gain: float) -> bool:
    """An undertrained network falls back on the mean, and gives up fine detail first.

    A wrong scaling treats fine and coarse detail alike.
    """
    if not 0 < gain < 1 or abs(y.mean() - x.mean()) > (1 - gain) * 0.35 + 0.02:
        return False
    steps, steps_back = (np.diff(one, axis=2) for one in (x, y))
    fine_gain = float(np.mean(steps * steps_back) / (np.mean(steps * steps) or 1))
    return (
        fine_gain < 0.6 * gain
        and squared_error(x - x.mean(), (y - y.mean()) / gain) > 0.02 * x.var()
    )


def _scale(x: np.ndarray, y: np.ndarray, trial: Trial) -> Iterator[Fault]:
    """Fits the input to the output: a codec that only shrinks towards the mean has a gain of 1."""
    covariance = float(np.mean((x - x.mean()) * (y - y.mean()), dtype=float))
    if not covariance or not np.ptp(y):
        return
    gain = float(y.var(dtype=float)) / covariance
    offset, bias = float(y.mean() - gain * x.mean()), float(y.mean() - x.mean())
    rest = squared_error(x, (y - offset) / gain)
    ratio = rest / (squared_error(x, y) or 1e-30)
    if rest > 0.5 * x.var():
        return
    is_image, form = trial.dataset.is_image, trial.subject.asked
    if is_image and np.allclose((gain, offset), _STUDIO_RANGE, atol=0.012):
        summary = "It comes back in studio range: black is 16 and white is 235."
        cause = "The decoder writes video's limited range, and that is shown as full range."
        yield Fault(max(ratio, _FAILURE), summary, cause, "a limited range")
        return
    if is_image and _only_shrinks(x, y, gain):
        summary = f"It shrinks towards the mean, to {gain:.0%} of the contrast"
        yield Fault(1, f"{summary}, as an undertrained network does.", "")
        return
    is_gross = not 0.8 < gain < 1.25 or abs(bias) > (0.3 if is_image else x.std())
    summary = f"It comes back on another scale: {gain:.3g} × the input {offset:+.3g}."
    cause = "A scaling or an offset is applied on one side only."
    if is_image and is_gross:
        low, high = RANGES[form.output_range or form.range]
        ends = low + (high - low) * np.array([offset, offset + gain])
        for name, (start, stop) in list(RANGES.items())[:3]:
            if np.abs(ends - (start, stop)).max() < 0.2 * (stop - start):
                summary = f"It comes back on another scale: its range is {start} to {stop}."
                cause = (
                    f"Give --output-range {name}; or --range {name}, if it takes that range too."
                )
    yield Fault(ratio if is_gross else max(ratio, _FAILURE), summary, cause, "a wrong scale")


def _faults(trial: Trial, given: np.ndarray, decoded: np.ndarray) -> Iterator[Fault]:
    (x, y), kind = trial.paired(given, decoded), trial.dataset.kind
    error = squared_error(x, y)
    if error <= 1e-4 * trial.variance:
        return
    for name, back in _turns(y, kind == "image"):
        cause = "An axis is reversed or swapped on one side only."
        yield Fault(
            squared_error(x, back) / error, f"It comes back {name}.", cause, "a mirror or a turn"
        )
    yield from _scale(x, y, trial)
    if kind == "recording":
        if (delay := delay_of(given, decoded)) != trial.kind.delay:
            yield Fault(
                squared_error(*aligned(given, decoded, delay)) / error,
                f"It comes back shifted by {delay} samples here, and by {trial.kind.delay} "
                "elsewhere.",
                "A constant delay is allowed. A stranger could not undo one that varies.",
                "a varying delay",
            )
    elif x.ndim > 1 and x.shape[1] >= 4:
        yield from _shift(x, y, (1, 2) if kind == "image" else tuple(range(1, x.ndim)))
    if kind == "image" and x.shape[3:] == (3,):
        yield from _channels(x, y)


def _is_noise(trial: Trial, index: int) -> bool:
    """A decoder that samples may err by twice the variance, but only if it has no bits."""
    score = trial.scores[index]
    excess = score.raw_error / (max(score.variance, trial.variance) or 1)
    if excess < 1.2 or excess > 2.5:
        return excess > 2.5
    x, y = trial.pair(index)
    a, b = (one - (one.mean(0) if len(x) >= 8 else one.mean()) for one in (x, y))
    return bool(np.mean(a * b) < 0.2 * a.std() * b.std()) and score.bits > 4 * score.samples


def resemblance(trial: Trial) -> Outcome:
    if not trial.reconstructs:
        return NO_RECONSTRUCTION

    def shown(index: int) -> pictures.Illustration:
        x, y = trial.pair(index)
        return pictures.samples({"original": x, "decoded": y}, trial.dataset.is_image)

    examined = {*range(min(len(trial.scores), _EXAMINED)), *trial.worst_first[:2]}
    found = [(fault, i) for i in examined for fault in _faults(trial, *trial.stored(i)[::2])]
    fault, index = min(found, default=(Fault(1, "", ""), 0))
    noise = [index for index in trial.worst_first if _is_noise(trial, index)]
    # Noise, too, is a little nearer to the input in one of many positions.
    if fault.ratio < _FAILURE or (fault.ratio < _WARNING and not noise):
        status: Status = "failure" if fault.ratio < _FAILURE else "warning"
        return Outcome(status, fault.summary, fault.ratio, fault.cause, shown(index), fault.label)
    if noise:
        return Outcome(
            "failure",
            f"{len(noise)} of {len(trial.scores)} streams come back further from the input than "
            f"its mean is: {some([trial.scores[index].name for index in noise])}.",
            len(noise),
            "The weights were not loaded, the values overflow, or the output is laid out in "
            "another order than the input.",
            shown(noise[0]),
            "noise for an output",
        )
    gained = max(1 - fault.ratio, 0)
    summary = (
        "Undoing a mirror, a shift, a swap of channels or a scaling removes at most "
        f"{gained:.0%} of the error."
    )
    summary += next((f" {one.summary}" for one, _ in found if not one.cause), "")
    if trial.kind.delay:
        summary += f" It has a constant delay of {trial.kind.delay} samples."
    return Outcome(
        "pass",
        summary,
        picture=None if "border" in trial.kind.checks else shown(0),
    )

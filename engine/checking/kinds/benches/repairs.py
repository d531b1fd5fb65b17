"""Looking for a simple change that turns the output back into the input.

Lossy coding cannot be undone. So if a flip, a shift or a scaling removes most of the error, that
error was no part of the coding.
"""

from collections.abc import Iterator
from itertools import permutations
from typing import NamedTuple

import numpy as np
from scipy import fft

from engine.analysis.artefacts.maps import LEVEL, TO_YCC, as_planes, block_means, brightness
from engine.checking.comparing import squared_error

REPAIRED, HELPED = 0.5, 0.75
"""The shares of the error that are left, below which a codec fails or gets a warning."""


class Fault(NamedTuple):
    ratio: float
    """The error once it is undone, over the error as it stands."""
    summary: str
    cause: str
    label: str = ""


def left_by(x: np.ndarray, y: np.ndarray, repaired: np.ndarray) -> float:
    return squared_error(x, repaired) / (squared_error(x, y) or 1e-30)


def observed(summary: str, label: str, cause: str = "") -> Fault:
    """Something that a codec may do on purpose, and so warns at most."""
    return Fault(REPAIRED, summary, cause, label)


def turned(
    x: np.ndarray, y: np.ndarray, turns: Iterator[tuple[str, np.ndarray]]
) -> Iterator[Fault]:
    """Each of `turns` is what happened, and `y` with that undone."""
    error = squared_error(x, y) or 1e-30
    for words, back in turns:
        cause = "Undoing that repairs it, so one side reverses or reorders what the other does not."
        yield Fault(
            squared_error(x, back) / error, f"It comes back {words}.", cause, "a wrong order"
        )


def pairs_exchanged(y: np.ndarray, axis: int) -> np.ndarray:
    order = np.arange(y.shape[axis]) ^ 1
    return y.take(np.minimum(order, len(order) - 1), axis)


def shifted(x: np.ndarray, y: np.ndarray, axes: tuple[int, ...]) -> Iterator[Fault]:
    spectrum = fft.rfftn(y - y.mean(), axes=axes) * fft.rfftn(x - x.mean(), axes=axes).conj()
    summed = spectrum.sum(tuple(axis for axis in range(x.ndim) if axis not in axes))
    sides = [x.shape[axis] for axis in axes]
    peak = np.unravel_index(fft.irfftn(summed, sides).argmax(), sides)
    lags = [int((at + side // 2) % side - side // 2) for at, side in zip(peak, sides, strict=True)]
    if not any(lags):
        return
    inner = [slice(None)] * x.ndim
    for axis, lag in zip(axes, lags, strict=True):
        inner[axis] = slice(max(-lag, 0), -lag if lag > 0 else None)
    back = np.roll(y, [-lag for lag in lags], axes)
    ratio = left_by(*(one[tuple(inner)] for one in (x, y, back)))
    amount = f"{lags[0]} down and {lags[1]} across" if len(lags) == 2 else str(lags).strip("[]")
    cause = "Shifting it back repairs it. Look at where padding is added and removed."
    yield Fault(ratio, f"It comes back shifted by {amount}.", cause, "a shift")


def gain_and_offset(x: np.ndarray, y: np.ndarray) -> tuple[float, float]:
    """Of the line from input to output, with the gain as near to 1 as the data allows.

    Fitting the output to the input takes shrinkage for a gain, and fitting the input to the output
    takes noise for one. The true gain lies between the two.
    """
    covariance = float(np.mean((x - x.mean()) * (y - y.mean()), dtype=float))
    gain = 1.0
    if covariance:
        fits = covariance / x.var(dtype=float), y.var(dtype=float) / covariance
        gain = float(np.clip(np.sign(covariance), min(fits), max(fits)))
    return gain, float(y.mean(dtype=float) - gain * x.mean(dtype=float))


def scaled(x: np.ndarray, y: np.ndarray, gross_offset: float) -> Iterator[Fault]:
    """It fails only if it is far off, and good once that is undone."""
    gain, offset = gain_and_offset(x, y)
    rest = squared_error(x, (y - offset) / gain)
    ratio = rest / (squared_error(x, y) or 1e-30)
    is_gross = not 0.8 < gain < 1.25 or abs(y.mean() - x.mean()) > gross_offset
    summary = f"It comes back on another scale: {gain:.3g} × the input {offset:+.3g}."
    cause = (
        "Undoing that repairs it, so one side applies a scaling or an offset that the other lacks."
    )
    label = "an offset" if 0.98 < gain < 1.02 else "a wrong scale"
    if rest < 0.25 * x.var() and is_gross:
        yield Fault(ratio, summary, cause, label)
    elif rest < x.var():
        yield Fault(max(ratio, REPAIRED), summary, cause if ratio < REPAIRED else "", label)


def _left_by_fit(x: np.ndarray, terms: list[np.ndarray]) -> float:
    columns = np.column_stack([np.ones(x.size), *(term.ravel() for term in terms)])
    return float(np.square(columns @ np.linalg.lstsq(columns, x.ravel())[0] - x.ravel()).mean())


def bent(x: np.ndarray, y: np.ndarray) -> Iterator[Fault]:
    """Whether a smooth curve, such as a gamma or a compander's, does what a line cannot."""
    step = max(x.size // 50_000, 1)
    x, y = (one.ravel()[::step].astype(float) for one in (x, y))
    y /= np.abs(y).max() or 1
    curved = _left_by_fit(x, [y, np.sign(y) * np.abs(y) ** 0.5, y * np.abs(y), y * y, y**3])
    straight = _left_by_fit(x, [y])
    if len(np.unique(y)) > 32 and straight > max(4 * curved, 0.01 * x.var()):
        summary = "Large and small values come back on different scales."
        yield observed(summary, "a bent curve of values", "One smooth curve repairs most of that.")


def folded(x: np.ndarray, y: np.ndarray) -> Iterator[Fault]:
    """Whether the output follows a curve of the input that turns back, which nothing can undo.

    Rounding, companding and clipping never give a larger input a smaller output.
    """
    x, y = x.ravel(), y.ravel()
    levels = np.rint(64 * (x - x.min()) / (np.ptp(x) or 1)).astype(int)
    counts = np.bincount(levels)
    curve = np.bincount(levels, y) / np.maximum(counts, 1)
    known = curve[counts >= 30] * np.sign(np.mean(x * y))
    if len(known) == 0 or _left_by_fit(y, [x]) <= 4 * squared_error(y, curve[levels]):
        return
    if (np.maximum.accumulate(known) - known).max() > 0.1 * np.ptp(known):
        summary = "Some values come back larger than larger ones do."
        yield observed(summary, "a folded curve of values")


def channels_exchanged(x: np.ndarray, y: np.ndarray) -> Iterator[Fault]:
    """Of images. Judged on colour alone, which errors in brightness would drown."""
    means = (block_means(np.concatenate(one), 8).reshape(-1, 3) for one in (x, y))
    a, b = (one - one.mean(1, keepdims=True) for one in means)
    if (colour := np.square(a).mean(0).sum()) < 3e-4:
        return
    errors = np.square(a).mean(0)[:, None] + np.square(b).mean(0) - 2 * a.T @ b / len(a)
    for order in list(permutations(range(3)))[1:]:
        name = "".join("RGB"[order.index(place)] for place in range(3))
        left = errors[range(3), order].sum()
        yield Fault(
            # A few wrong colours can suit another order by chance, but then most stay wrong.
            max(left / (errors.trace() or 1e-30), 5 * left / colour),
            f"It comes back in another channel order: {name} for RGB.",
            "The channels are swapped on one side only. (--channels bgr is for a model that takes "
            "and gives BGR.)",
            "swapped channels",
        )


def changed_tones(x: np.ndarray, y: np.ndarray) -> Iterator[Fault]:
    """Of one image. It goes by the means of blocks, which a blur or grain leaves as they are."""
    before, after = (block_means(brightness(as_planes(one)), 8).ravel() for one in (x, y))
    shares = np.bincount(np.rint(32 * before).astype(int)) / len(before)
    if (shares > 0.005).sum() < 12:  # a curve could pass through so few tones by chance
        return
    change = np.polyval(np.polyfit(before, after - before, 3), before)
    size = float(np.square(change).mean())
    rest = float(np.square(after - before - change).mean())
    if size > (4 * LEVEL) ** 2 and rest < min(size / 2, (6 * LEVEL) ** 2):
        worst = np.abs(change).argmax()
        levels = f"{before[worst] / LEVEL:.0f} comes back as {(before + change)[worst] / LEVEL:.0f}"
        yield observed(f"Its tones follow another curve: {levels}.", "changed tones")


def slightly_shifted(x: np.ndarray, y: np.ndarray) -> Iterator[Fault]:
    """Of one image's brightness, colour or channels. A small shift's error follows the slope."""
    before, after = (block_means(as_planes(one), 4) for one in (x, y))
    if before.shape[2] != 3 or min(before.shape[:2]) < 8:
        return
    # Standards disagree by half a pixel on where subsampled colour lies.
    parts: list[tuple[str, np.ndarray, float]]
    parts = [("colour", TO_YCC[1:], 0.9), ("brightness", TO_YCC[:1], 0.3)]
    parts += [
        (f"{name} channel", row[None], 0.5) for name, row in zip("RGB", np.eye(3), strict=True)
    ]
    for part, rows, least in parts:
        errors = ((after - before) @ rows.T).ravel()
        slopes = np.reshape(np.gradient((before + after) / 2 @ rows.T, 4, axis=(0, 1)), (2, -1)).T
        down, across = -np.linalg.lstsq(slopes, errors)[0]
        explained = np.square(slopes @ (down, across)).sum() / (np.square(errors).sum() or 1)
        if np.hypot(down, across) > least and explained > 0.3:
            summary = (
                f"Its {part} is shifted by about {down:.1f} pixels down and {across:.1f} across."
            )
            yield observed(summary, f"shifted {part}")

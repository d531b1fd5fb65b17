"""The relatives of local damage in recordings, volumes and batches of small samples."""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from engine.analysis.artefacts.maps import error_of_peers, trimmed_mean

_WINDOW = 64  # samples of a recording
_FRAMES = (32, 8192)  # the shortest and the longest whose borders are looked for


class Flaw(NamedTuple):
    severity: float
    """Above 1, coding does not explain it."""
    kind: str
    place: int
    """Of the sample or the slice where it is worst; for clicks, their period."""


def _powers(signal: np.ndarray) -> np.ndarray:
    whole = len(signal) // _WINDOW * _WINDOW
    return np.square(signal[:whole], dtype=float).reshape(-1, _WINDOW).mean(1)


def worst_moment(x: np.ndarray, y: np.ndarray) -> Flaw:
    """A burst or a dropout, in two recordings of one length."""
    if len(x) < 16 * _WINDOW:
        return Flaw(0, "", 0)
    errors, powers, decoded = _powers(y - x), _powers(x), _powers(y)
    floor = 1e-3 * powers.mean() + 1e-30
    # A transform spreads an attack's error over its whole frame.
    nearby = ndimage.maximum_filter1d(powers, 2048 // _WINDOW + 1)
    bursts = errors / (4 * nearby + 40 * trimmed_mean(errors) + floor)

    hiss = _powers(np.diff(x, prepend=x[0]))  # high notes are the first that a codec gives up
    peers = error_of_peers(errors, hiss, fewest=12)
    is_silenced = decoded < 0.02 * powers
    dropouts = np.where(is_silenced, errors, 0) / (8 * peers + 0.05 * powers.mean() + floor)
    return max(
        Flaw(float(severity.max()), kind, int(severity.argmax()) * _WINDOW)
        for kind, severity in (("a burst of noise", bursts), ("a dropout", dropouts))
    )


def clicks(x: np.ndarray, y: np.ndarray) -> Flaw:
    """Jumps in the error that come at even intervals, as they do at the borders of frames."""
    jumps = np.square(np.diff(y - x), dtype=float)
    if len(jumps) < 8 * _FRAMES[0] or not jumps.any():
        return Flaw(0, "", 0)
    # Against the jumps nearby, so that loud passages do not outvote quiet ones.
    nearby = ndimage.uniform_filter1d(jumps, _FRAMES[0] + 1) + 0.02 * jumps.mean()
    excess = jumps / nearby
    spectrum = fft.rfft(excess - excess.mean(), 2 * len(excess))
    longest = min(_FRAMES[1], len(excess) // 6)
    correlation = fft.irfft(np.abs(spectrum) ** 2)[_FRAMES[0] : longest + 1]
    period = _FRAMES[0] + int(np.argmax(correlation >= 0.7 * correlation.max()))
    folded = excess[: len(excess) // period * period].reshape(-1, period)
    # A periodic voice has periodic errors of its own, but it does not keep one pitch for long.
    usual = np.quantile(folded, 0.4, axis=0)
    return Flaw(float(usual.max() / (5 * excess.mean())), "clicks at the borders of frames", period)


def clipping(x: np.ndarray, y: np.ndarray) -> Flaw:
    """Peaks that are cut off at one level, by much more than the error elsewhere."""
    ceiling = float(np.abs(y).max())
    is_over = np.abs(x) > ceiling
    is_cut = is_over & (np.abs(y) > 0.97 * ceiling)
    if is_cut.sum() < max(8, 0.6 * is_over.sum()) or is_over.all():
        return Flaw(0, "", 0)
    errors = np.square(y - x, dtype=float)
    allowance = 10 * errors[~is_over].mean() + (0.05 * ceiling) ** 2
    return Flaw(float(errors[is_cut].mean() / allowance), "clipping", int(errors.argmax()))


def worst_slice(x: np.ndarray, y: np.ndarray) -> tuple[Flaw, int]:
    """Of two volumes, with the axis along which it is counted."""
    errors, found = np.square(y - x, dtype=float), [(Flaw(0, "", 0), 0)]
    variance = float(x.var(dtype=float))
    for axis, length in enumerate(x.shape):
        if length < 8:
            continue
        others = tuple(other for other in range(x.ndim) if other != axis)
        own = errors.mean(others)
        activity = np.square(np.diff(x, axis=axis), dtype=float).mean(others)
        activity = ndimage.maximum_filter1d(np.append(activity, activity[-1]), 3)
        activity += sum(
            np.square(np.diff(x, axis=o), dtype=float).mean(others)
            for o in others
            if x.shape[o] > 1
        )
        peers = error_of_peers(own, activity, fewest=5)
        severity = own / (20 * np.maximum(peers, np.median(own)) + 0.005 * variance + 1e-30)
        found.append((Flaw(float(severity.max()), "a bad slice", int(severity.argmax())), axis))
    return max(found)


def worst_of_batch(x: np.ndarray, y: np.ndarray) -> Flaw:
    """A sample, or one place in every sample, that the mean sample would have served far better."""
    x, y = x.reshape(len(x), -1), y.reshape(len(y), -1)
    errors = np.square(y - x, dtype=float)
    deviations = np.square(x - x.mean(0), dtype=float)
    floor = 0.05 * deviations.mean() + 1e-30
    found = []
    for axis, kind in ((1, "a ruined sample"), (0, "a ruined place in every sample")):
        own = errors.mean(axis)
        # Few values give a noisy mean, and a sound codec's largest then lies further out.
        margin = 16 + 100 / x.shape[axis]
        severity = own / (3 * deviations.mean(axis) + margin * own.mean() + floor)
        if x.shape[axis] >= 64:
            peers = error_of_peers(own, deviations.mean(axis), fewest=8)
            severity = np.maximum(
                severity, own / (40 * np.maximum(peers, np.median(own)) + 4 * floor)
            )
        found.append(Flaw(float(severity.max()), kind, int(severity.argmax())))
    return max(found)

"""Periodic patterns that a decoder lays over its output: checkerboards, grids and scan lines.

A fixed pattern is a few sharp peaks in the spectrum of the error. Peaks that the original has too
are a fence or a fabric that was blurred, and do not count.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from engine.analysis.artefacts.maps import LEVEL, as_planes, channel_mean

_LARGEST_SIDE, _LONGEST_PERIOD, _SPECTRUM_SIDE = 384, 64, 64
_PEAK_POWER = 40  # over the spectrum around it; noise reaches about 17


class Pattern(NamedTuple):
    name: str
    period: tuple[int, int]
    """In pixels, down and across. It is 0 along an axis on which the pattern does not vary."""
    strength: float
    """Its root mean square, where the whole range of a pixel is 1."""

    def __str__(self) -> str:
        down, across = self.period
        if down and across:
            return f"{self.name} with a period of {across} × {down} pixels"
        return f"{self.name} with a period of {down or across} pixels"


def _power(image: np.ndarray) -> np.ndarray:
    """(h, w // 2 + 1), summed over the channels. It adds up to about half the mean square."""
    window = np.outer(*(np.hanning(side + 2)[1:-1] for side in image.shape[:2])).astype(np.float32)
    planes = np.ascontiguousarray(np.moveaxis(image, 2, 0))
    spectrum = fft.rfft2((planes - planes.mean((1, 2), keepdims=True)) * window)
    power = (spectrum.real**2 + spectrum.imag**2).mean(0)
    return np.asarray(power / (window.size * np.square(window).sum()))


def _middle(image: np.ndarray) -> np.ndarray:
    top, left = (max(side - _LARGEST_SIDE, 0) // 2 for side in image.shape[:2])
    return image[top : top + _LARGEST_SIDE, left : left + _LARGEST_SIDE]


def error_spectrum(original: np.ndarray, decoded: np.ndarray) -> np.ndarray:
    """A small square in dB, with the lowest frequency in the middle. Its peaks are kept."""
    error = _middle(as_planes(decoded)) - _middle(as_planes(original))
    half = _power(error)
    mirrored = np.roll(half[::-1, (error.shape[1] - 1) // 2 : 0 : -1], 1, axis=0)
    power = fft.fftshift(np.hstack([half, mirrored]))
    for axis, side in enumerate(power.shape):
        starts = np.unique(np.linspace(0, side, _SPECTRUM_SIDE, endpoint=False).astype(int))
        power = np.maximum.reduceat(power, starts, axis)
    return 10 * np.log10(power + 1e-14)


def _period_of(frequencies: np.ndarray, length: int) -> int:
    """The shortest period that has all these frequencies, in cycles a pixel, as its harmonics."""
    frequencies = np.abs(frequencies[np.abs(frequencies) > 2 / length])
    if not len(frequencies):
        return 0

    def misfit(period: int) -> float:
        """In steps of the spectrum."""
        cycles = frequencies * period
        return float(np.abs(cycles - np.rint(cycles)).max() * length / period)

    for period in range(2, _LONGEST_PERIOD + 1):
        if misfit(period) <= 0.6:
            # Long periods lie close together in the spectrum, so a neighbour may fit better.
            return min(range(period, period + period // 4 + 1), key=misfit)
    return round(1 / frequencies[0])


def fixed_pattern(original: np.ndarray, decoded: np.ndarray) -> Pattern | None:
    x, y = _middle(as_planes(original)), _middle(as_planes(decoded))
    height, width = x.shape[:2]
    if min(height, width) < 16:
        return None
    power, own = _power(y - x), _power(x)
    down, across = np.meshgrid(fft.fftfreq(height), fft.rfftfreq(width), indexing="ij")
    is_fine = np.hypot(down, across) > max(1 / _LONGEST_PERIOD, 4 / min(height, width)) * 0.95
    # Edges along an axis leave a ridge in the spectrum, so a peak must top its row and its column.
    logs = np.log(power + 1e-16)
    ridges = (ndimage.uniform_filter(logs, size, mode="mirror") for size in ((25, 1), (1, 25)))
    around = np.exp(np.maximum(*ridges))
    is_peak = is_fine & (power == ndimage.maximum_filter(power, 5, mode=("wrap", "mirror")))
    is_peak &= (power > _PEAK_POWER * around) & (power > 4 * own) & (power > (LEVEL / 20) ** 2)
    if not is_peak.any():
        return None
    # Each frequency stands for its mirror image too, but for the first column and the last.
    copies = np.where((across == 0) | (across == 0.5), 1, 2)
    near_peak = ndimage.maximum_filter(is_peak, 3, mode=("wrap", "constant"))
    strength = float((copies * power)[near_peak].sum() ** 0.5)
    order = np.argsort(-power[is_peak])
    strong = order[power[is_peak][order] > 0.1 * power[is_peak].max()][:8]
    period = _period_of(down[is_peak][strong], height), _period_of(across[is_peak][strong], width)
    if not any(period):
        return None
    if all(period):
        return Pattern("a checkerboard" if max(period) <= 4 else "a grid", period, strength)
    return Pattern("scan lines" if period[0] else "vertical stripes", period, strength)


def error_by_distance(original: np.ndarray, decoded: np.ndarray, reach: int = 32) -> np.ndarray:
    """The mean squared error at 0, 1, 2... pixels from the nearest border."""
    errors = channel_mean(np.square(as_planes(decoded) - as_planes(original)))
    rings: list[float] = []
    while len(rings) < reach and min(errors.shape) > 1:
        sides = (errors[0], errors[-1], errors[1:-1, 0], errors[1:-1, -1])
        rings.append(np.concatenate(sides).mean())
        errors = errors[1:-1, 1:-1]
    return np.array(rings)

"""Scores of a decoded recording (channels, length) that do not depend on its phase."""

import warnings
from collections.abc import Iterator
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, signal

MEL_SCALES = ((0.008, 10), (0.032, 40), (0.128, 80))
"""The seconds in a frame, and the number of bands. Short frames see clicks, and long ones pitch."""
_FLOOR = 1e-5  # of the original's mean band, so that hiss 50 dB down hardly counts
_BLOCK = 2**19  # values that are transformed at once, which bounds the memory
_STOI_SECONDS, _STOI_REFUSAL = (0.4, 60), 1e-5


def frame_powers(sound: np.ndarray, length: int, hop: int) -> Iterator[np.ndarray]:
    """Blocks of (channels, frames, frequencies). Frame i is centred on sample i · hop."""
    padded = np.pad(sound, [(0, 0), (length // 2, length - length // 2)])
    frames = sliding_window_view(padded, length, 1)[:, ::hop]
    window = signal.windows.hann(length, sym=False)
    count = max(_BLOCK // length, 1)
    for start in range(0, frames.shape[1], count):
        spectra = fft.rfft(frames[:, start : start + count] * (window / window.sum()))
        yield spectra.real**2 + spectra.imag**2


@cache
def _mel_filters(rate: int, length: int, bands: int) -> np.ndarray:
    """(frequencies, bands): triangles of height 1, evenly spaced in mels up to half the rate."""
    corners = 700 * np.expm1(np.linspace(0, np.log1p(rate / 2 / 700), bands + 2))
    hertz = fft.rfftfreq(length, 1 / rate)
    return np.array([np.interp(hertz, corners[i : i + 3], [0, 1, 0]) for i in range(bands)]).T


def mel_gaps(x: np.ndarray, y: np.ndarray, rate: int, seconds: float, bands: int) -> np.ndarray:
    """For each frame: the mean difference between the levels of the bands, in dB."""
    hop = max(round(seconds * rate / 4), 1)
    filters = _mel_filters(rate, 4 * hop, bands)
    before, after = (
        [block @ filters for block in frame_powers(sound, 4 * hop, hop)] for sound in (x, y)
    )
    mean = sum(block.sum() for block in before) / sum(block.size for block in before)
    floor = max(_FLOOR * mean, 1e-14)
    ratios = ((b + floor) / (a + floor) for a, b in zip(before, after, strict=True))
    return np.concatenate([np.abs(10 * np.log10(one)).mean((0, 2)) for one in ratios])


def mel_distance(x: np.ndarray, y: np.ndarray, rate: int) -> float:
    """In dB. It is 0 for the same sound, and about 6 for one of half the amplitude."""
    return float(np.mean([mel_gaps(x, y, rate, *scale).mean() for scale in MEL_SCALES]))


def stoi(x: np.ndarray, y: np.ndarray, rate: int) -> float | None:
    """Short-time objective intelligibility (Taal et al., 2011), of the mix of the channels.

    None if there is too little sound. A long recording is scored in pieces, to bound the memory.
    """
    import pystoi

    shortest, longest = (round(seconds * rate) for seconds in _STOI_SECONDS)
    if x.shape[1] < shortest:
        return None
    pieces = (np.array_split(one.mean(0), -(-x.shape[1] // longest)) for one in (x, y))
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        found = [pystoi.stoi(a, b, rate) for a, b in zip(*pieces, strict=True) if np.ptp(a)]
    found = [score for score in found if score != _STOI_REFUSAL]
    return float(np.mean(found)) if found else None

"""Comparing two recordings (channels, length): their spectra, their delay, and their phase."""

from collections.abc import Iterable, Sequence
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, signal

USUAL_RATE = 16_000
"""Assumed for an array, which does not state its sample rate."""
BANDS, _FRAME_SECONDS, _HOPS_A_FRAME = 16, 0.016, 4
_LONGEST_DELAY, _FEWEST_VOTERS = 2**14, 150
_SAME_WAVEFORM = 0.7  # a correlation at which the best gain leaves half of the power as error


def as_channels(x: np.ndarray) -> np.ndarray:
    """From a stream: (1, channels, length), or one channel as (1, length) or in frames."""
    return x[0] if x.ndim == 3 else x.reshape(1, -1)


def hop_of(rate: int) -> int:
    return max(round(_FRAME_SECONDS * rate / _HOPS_A_FRAME), 4)


@cache
def _band_starts(rate: int, bins: int) -> np.ndarray:
    """Evenly spaced in mels, and so about as the ear parts them."""
    edges = 700 * np.expm1(np.linspace(0, np.log1p(rate / 2 / 700), BANDS, endpoint=False))
    return np.unique((edges / (rate / 2) * (bins - 1)).astype(int))


def band_powers(sound: np.ndarray, rate: int) -> np.ndarray:
    """(channels, bands, frames), one frame a hop. The bands add up to the mean square."""
    hop = hop_of(rate)
    length = _HOPS_A_FRAME * hop
    padding = (length - hop) // 2
    padded = np.pad(sound, [(0, 0), (padding, length - hop - padding + -sound.shape[1] % hop)])
    window = signal.windows.hann(length, sym=False).astype(np.float32)
    spectra = fft.rfft(sliding_window_view(padded, length, 1)[:, ::hop] * window)
    powers = 2 * (spectra.real**2 + spectra.imag**2) / (length * np.square(window).sum())
    return np.add.reduceat(powers, _band_starts(rate, powers.shape[2]), 2).swapaxes(1, 2)


def correlation(a: np.ndarray, b: np.ndarray) -> float:
    a, b = (one.ravel() - one.mean(dtype=float) for one in (a, b))
    return float(a @ b / (np.sqrt((a @ a) * (b @ b)) or np.inf))


def has_same_waveform(x: np.ndarray, y: np.ndarray) -> bool:
    """If not, the codec may still have kept the spectrum, and invented the phase."""
    return max(abs(correlation(a, b)) for a in x for b in y) > _SAME_WAVEFORM


def _best_lag(a: np.ndarray, b: np.ndarray, reach: int) -> int:
    lags = np.arange(1 - len(a), len(b))
    fits = np.abs(signal.correlate(b - b.mean(), a - a.mean(), method="fft"))
    return int(lags[np.where(np.abs(lags) <= reach, fits, -1).argmax()])


def overlap(x: np.ndarray, y: np.ndarray, delay: int) -> tuple[np.ndarray, np.ndarray]:
    x, y = x[..., max(-delay, 0) :], y[..., max(delay, 0) :]
    return x[..., : y.shape[-1]], y[..., : x.shape[-1]]


def constant_delay(x: np.ndarray, y: np.ndarray, rate: int) -> int:
    """How many samples `y` lags behind `x`; 0 unless that clearly fits better.

    It is found from the waveforms; or if those differ, from the loudness of each band, to a hop.
    """
    x, y = x[:, : 8 * _LONGEST_DELAY], y[:, : 9 * _LONGEST_DELAY]
    reach = min(_LONGEST_DELAY, x.shape[1] // 2 + max(y.shape[1] - x.shape[1], 0))
    best, hop = _best_lag(x.sum(0), y.sum(0), reach), 1
    if not has_same_waveform(*overlap(x, y, best)):
        x, y = ((band_powers(one, rate) ** 0.3).sum((0, 1)) for one in (x, y))
        hop = hop_of(rate)
        best = _best_lag(x, y, reach // hop)
    misfits = [1 - correlation(*overlap(x, y, lag)) ** 2 for lag in (0, best)]
    return best * hop if misfits[1] < 0.8 * misfits[0] else 0


def sure_lag(a: np.ndarray, b: np.ndarray) -> int | None:
    """How far `b` lags behind `a`, if many frequencies agree on it, as those of one note cannot.

    This is the phase transform (Knapp and Carter, 1976), in which every frequency has one vote.
    """
    window, size = signal.windows.tukey(len(a)), 2 * len(a)
    cross = fft.rfft(b * window, size) * fft.rfft(a * window, size).conj()
    ballots = cross / (np.abs(cross) + 1e-5 * np.abs(cross).max() + 1e-30)
    votes, voters = np.abs(fft.irfft(ballots)) * len(ballots), np.abs(ballots).sum()
    lag = int(votes.argmax())
    is_sure = voters > _FEWEST_VOTERS and votes[lag] > 0.5 * voters
    return (lag + len(a)) % size - len(a) if is_sure else None


def mean_spectra(
    pairs: Iterable[Sequence[np.ndarray]], rate: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Frequencies, and the mean power at each in the originals and in the decodings."""
    length, powers = 16 * hop_of(rate), []
    for pair in pairs:
        padded = np.pad(pair, [(0, 0), (0, 0), (0, max(length - pair[0].shape[1], 0))])
        powers.append(signal.welch(padded, rate, nperseg=length)[1].mean(1) * rate / length)
    before, after = np.mean(powers, 0)
    return fft.rfftfreq(length, 1 / rate), before, after


def steady_spectrum(sound: np.ndarray, rate: int) -> np.ndarray:
    """The power that each frequency of `mean_spectra` keeps up for most of the time."""
    length = 16 * hop_of(rate)
    padded = np.pad(sound, [(0, 0), (0, max(length - sound.shape[1], 0))])
    powers = signal.spectrogram(padded, rate, "hann", length)[2] * rate / length
    return np.asarray(np.quantile(powers, 0.2, axis=2).mean(0))


def bandwidth(frequencies: np.ndarray, before: np.ndarray, after: np.ndarray) -> float | None:
    """Where the decoded spectrum falls 15 dB under the original for good; None if it never does.

    What was 40 dB below the whole to begin with is not missed.
    """
    before, after = (np.convolve(one, np.ones(5) / 5, "same") for one in (before, after))
    kept = np.flatnonzero((after > 0.03 * before) & (before > 1e-7 * before.sum()))
    edge = max(kept[-1] - 1, 0) if len(kept) else 0
    return float(frequencies[edge]) if before[edge + 4 :].sum() > 1e-4 * before.sum() else None

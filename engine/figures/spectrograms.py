"""A recording (channels, length) as a picture of time and frequency, and its mean spectrum."""

import numpy as np
from matplotlib import colormaps

from engine.analysis.hearing import frame_powers
from engine.analysis.sound import bandwidth, mean_spectra
from engine.figures.pieces import axis, layout, legend, line, markers, picture
from engine.figures.scene import Chart
from engine.figures.theme import PALETTE, PAPER, SOFT

DEPTH = 80
"""Decibels, from the palest colour to black."""
COLOURS = np.asarray(colormaps["magma"](np.arange(256), bytes=True))[:, :3]
_FRAME_SECONDS, _MOST_ROWS, _COLUMNS = 0.032, 256, 900


def spectrogram(sound: np.ndarray, rate: int) -> np.ndarray:
    """In dB, with the highest frequency in the first row."""
    half = max(round(_FRAME_SECONDS * rate / 2), 4)
    # Frames overlap by half at least, and are then pooled, so that no click falls between them.
    hop = int(np.clip(sound.shape[1] // _COLUMNS, 1, half))
    powers = np.concatenate([block.mean(0) for block in frame_powers(sound, 2 * half, hop)])
    for along, most in enumerate((_COLUMNS, _MOST_ROWS)):
        edges = np.linspace(0, powers.shape[along], min(most, powers.shape[along]) + 1).astype(int)
        powers = np.add.reduceat(powers, edges[:-1], along)
        powers /= np.expand_dims(np.diff(edges), 1 - along)
    return np.asarray(10 * np.log10(powers.T[::-1] + 1e-20))


def shades(levels: np.ndarray, original: np.ndarray) -> np.ndarray:
    """Places in `COLOURS`, on the scale that the original's spectrogram sets."""
    palest = max(original.max(), -100)
    return np.rint(255 * (1 + (levels - palest) / DEPTH).clip(0, 1)).astype(np.uint8)


def spectra(x: np.ndarray, y: np.ndarray, rate: int) -> tuple[np.ndarray, str]:
    """Rows of kHz, the original's dB and the decoded dB; and the bandwidth that is left."""
    hertz, before, after = mean_spectra([(x, y)], rate)
    top, words = bandwidth(hertz, before, after), "All of its bandwidth comes back."
    if top is not None:
        words = f"Nothing above {top / 1000:.2g} kHz comes back."
    levels = 10 * np.log10(np.array([before, after]) + 1e-9 * before.max() + 1e-20)
    return np.vstack([hertz / 1000, levels]), words


def sound_charts(name: str, x: np.ndarray, y: np.ndarray, rate: int) -> list[Chart]:
    before, after = spectrogram(x, rate), spectrogram(y, rate)
    across, up, charts = (0, x.shape[1] / rate), (0, rate / 2000), []
    for heading, levels in ((name, before), ("Decoded, on the same scale", after)):
        axes = {
            "xaxis": axis("Time (s)", across, showgrid=False),
            "yaxis": axis("Frequency (kHz)", up, showgrid=False),
            "images": [picture(COLOURS[shades(levels, before)], across, up)],
        }
        charts.append(Chart([markers(([], []), {})], layout(heading, **axes)))
    (kilohertz, given, kept), words = spectra(x, y, rate)
    data = [
        line((kilohertz, given), SOFT, 2.5, name="original"),
        line((kilohertz, kept), PALETTE[0], 1.5, name="decoded"),
    ]
    axes = {"xaxis": axis("Frequency (kHz)", up), "yaxis": axis("Mean power (dB)")}
    return [*charts, Chart(data, layout(words.rstrip("."), **axes, **legend(bgcolor=PAPER)))]
